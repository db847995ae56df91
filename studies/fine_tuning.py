"""The shipped model on a few new patients: untouched, fine-tuned, and trained afresh."""

import numpy as np

import ecgtorch
from ecgtorch.training.job import app
from studies.runs import ROOT, figure, folder_of, markdown, run

SEEDS = 3
_FOLDER = ROOT / "own-data"
_LABELLED_SECONDS = 600


def comparison() -> str:
    patients = app.compose("train", ["protocol=interpatient"])["protocol"]["test_records"]
    few = patients[::3]
    _write_parts([str(record) for record in few])
    data = f"data=folder data.root={_FOLDER} data.fs=360 protocol=interpatient"
    early, later = (",".join(f"{r}_{part}" for r in few) for part in ("early", "later"))
    same_patients = f"{data} protocol.train_records=[{early}] protocol.test_records=[{later}]"
    others = ",".join(str(record) for record in patients if record not in few)
    tests = same_patients, f"data=mitdb protocol=interpatient protocol.test_records=[{others}]"

    def trained(recipe: str) -> list[str]:
        return [str(folder_of(f"{same_patients} {recipe} seed={seed}")) for seed in range(SEEDS)]

    models = {
        "Untouched": ["pretrained"],
        "Fine-tuned: `init=pretrained`": trained("init=pretrained"),
        "Afresh: `method=sequence`": trained("method=sequence"),
    }
    rows = []
    for name, paths in models.items():
        row = [name]
        for test in tests:
            runs = [run(f"model={path} {test} detector=annotated", "evaluate") for path in paths]
            row += [figure(runs, f"classes.{label}.f1") for label in "SV"]
        rows.append(row)
    return markdown(["Model", "Same patients, later: S", "V", "Other patients: S", "V"], rows)


def _write_parts(records: list[str]) -> None:
    """Each record in two files, with tables of labels, as a user's own data would be."""
    database = ecgtorch.open_database("mitdb")
    _FOLDER.mkdir(parents=True, exist_ok=True)
    for record in records:
        recording, beats = database.recording(record), database.annotations(record).beats()
        cut = round(_LABELLED_SECONDS * recording.fs)
        for part, start, stop in (("early", 0, cut), ("later", cut, recording.n_samples)):
            leads = [lead.samples(start, stop) for lead in (recording, *recording.others)]
            np.save(_FOLDER / f"{record}_{part}.npy", np.stack(leads, 1))
            inside = beats.where((beats.samples >= start) & (beats.samples < stop))
            rows = [f"{n - start},{s}" for n, s in zip(inside.samples, inside.symbols, strict=True)]
            (_FOLDER / f"{record}_{part}.labels.csv").write_text("\n".join(["sample,label", *rows]))


TABLES = {"fine-tuning": comparison}
