"""What a dozen decisions are worth: a simulated reviewer, on beats found in the raw signal."""

from collections.abc import Iterable, Iterator

import numpy as np

import ecgtorch
from ecgtorch.core import labels
from ecgtorch.core.pairing import SAME_BEAT_S, partners
from ecgtorch.findings.annotations import to_annotations
from ecgtorch.io.annotations import Annotations
from ecgtorch.scoring import ec57
from ecgtorch.training.job import app
from studies.runs import figure, folder_of, markdown

GROUPS, SEEN, DRAWS = (6, 12, 24), 9, 5
_CLASSES = {**labels.AAMI, "N": "NLRB", "S": "AaJSnej"}  # EC57 counts escape beats as S
_NO_BEAT = "no beat"

Case = tuple[ecgtorch.Recording, ecgtorch.LabelledBeats, Annotations]


def decided(case: Case, groups: np.ndarray, rng: np.random.Generator) -> ecgtorch.LabelledBeats:
    """Each group gets the commonest reference label of a few random beats. A tie keeps its own."""
    recording, beats, reference = case
    marks = reference.beats()
    found = partners(beats.samples, marks.positions_on(recording), SAME_BEAT_S * beats.fs)
    names = np.array([*_CLASSES, _NO_BEAT])
    truth = names[np.append(labels.encode(marks.symbols, _CLASSES), -1)[found]]
    corrections = ecgtorch.Corrections(recording)
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        seen = truth[rng.permutation(members)[:SEEN]].tolist()
        verdict = max([beats.labels[members[0]], *seen], key=seen.count)
        if verdict == _NO_BEAT:
            corrections.delete(beats.samples[members])
        else:
            corrections.label(beats.samples[members], verdict)
    return corrections.apply(beats)


def table(cases: Iterable[Case]) -> str:
    rngs = [np.random.default_rng(draw) for draw in range(DRAWS)]
    pooled = {n: [ec57.pool([]) for _ in rngs] for n in (0, *GROUPS)}
    for case in cases:
        recording, beats, reference = case
        for n, matrices in pooled.items():
            groups = ecgtorch.group_beats(recording, beats, n) if n else None
            for matrix, rng in zip(matrices, rngs, strict=True):
                marks = to_annotations(beats if groups is None else decided(case, groups, rng))
                matrix += ec57.match(reference, marks, beats.fs, length=beats.n_samples)
    keys = [f"{kind}_{name}" for kind in ("sveb", "veb") for name in ("f1", "sensitivity", "ppv")]
    rows = [
        [n or "None", *(figure(list(map(ec57.figures, matrices)), key) for key in keys)]
        for n, matrices in pooled.items()
    ]
    return markdown(["Groups decided", "S F1", "S Se", "S +P", "V F1", "V Se", "V +P"], rows)


def labelled(model: ecgtorch.Model, records: list[str]) -> Iterator[Case]:
    database = ecgtorch.open_database("mitdb")
    database.fetch(records)
    for record in records:
        recording = database.recording(record)
        yield recording, ecgtorch.annotate(recording, model=model), database.annotations(record)


def left_out(models: Iterable[ecgtorch.Model]) -> Iterator[Case]:
    """The recipe's svdb records, each labelled by a model that has not trained on it."""
    recipe = _records("experiment=pretrained", "train_records")
    for model in models:
        unseen = [record for record in recipe if record not in model.provenance["trained_on"]]
        yield from labelled(model, [record for record in unseen if record.startswith("svdb/")])


def ds2() -> str:
    return table(labelled(ecgtorch.load(), _records("protocol=interpatient", "test_records")))


def svdb() -> str:
    folds = (f"experiment=pretrained protocol.folds=3 protocol.fold={k}" for k in (1, 2, 3))
    return table(left_out(ecgtorch.load(folder_of(fold)) for fold in folds))


def _records(override: str, side: str) -> list[str]:
    return [str(record) for record in app.compose("train", [override])["protocol"][side]]


TABLES = {"review-ds2": ds2, "review-svdb": svdb}
