"""What a release offered, every later one offers.

Each `fixtures/released-VERSION.json` is what `surface` gave in that release. To add one:
`python tests/test_released.py > tests/fixtures/released-VERSION.json`.
"""

import contextlib
import importlib
import inspect
import io
import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
import yaml

import ecgtorch
from ecgtorch.cli import main

PACKAGES = ("ecgtorch", "ecgtorch.io", "ecgtorch.features", "ecgtorch.classifiers")
CONF = Path(ecgtorch.__file__).parents[1] / "conf"
RELEASES = sorted((Path(__file__).parent / "fixtures").glob("released-*"))


def signature(name, function):
    """Each argument with its place, or its default, so that a call means what it meant."""
    for place, own in enumerate(inspect.signature(function).parameters.values()):
        yield f"{name}({own.name})"
        if own.kind is own.POSITIONAL_OR_KEYWORD:
            yield f"{name}({own.name} at {place})"
        if own.default is not own.empty:
            yield f"{name}({own.name} optional)"


def names():
    for package in map(importlib.import_module, PACKAGES):
        for own in package.__all__:
            name, value = f"{package.__name__}.{own}", getattr(package, own)
            yield name
            if inspect.isclass(value) and not issubclass(value, Exception):
                yield from signature(name, value)
                ours = [c for c in value.__mro__ if c.__module__.startswith("ecgtorch")]
                for member in {m for c in ours for m in vars(c) if not m.startswith("_")}:
                    yield f"{name}.{member}"
                    if inspect.isroutine(getattr(value, member)):
                        yield from signature(f"{name}.{member}", getattr(value, member))
            elif inspect.isfunction(value):
                yield from signature(name, value)


def printed(*arguments):
    before = list(sys.argv)
    with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
        assert main(list(map(str, arguments))) == 0
    sys.argv[:] = before
    return output.getvalue()


def flags():
    for command in re.findall(r"^    (\w+)\s", printed("--help"), re.MULTILINE):
        yield f"ecgtorch {command}"
        if command not in ("train", "evaluate"):
            for flag in re.findall(r"^  (--[\w-]+)", printed(command, "--help"), re.MULTILINE):
                yield f"ecgtorch {command} {flag}"


def keys(value, path):
    yield path
    if isinstance(value, dict):
        for key, own in value.items():
            if key != "defaults":
                yield from keys(own, f"{path}.{key}")
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield from keys(value[0], f"{path}[]")


def configs():
    for file in CONF.rglob("*.yaml"):
        name = file.relative_to(CONF).as_posix()
        # An experiment only sets keys that are defined elsewhere.
        own = None if name.startswith("experiment") else yaml.safe_load(file.read_text())
        yield from keys(own, name)


def eventful():
    """A pause, an episode and a gap, which a simulated patient lacks, have fields of their own."""
    samples, gap = np.array([0, 1, 5, 6]), np.array([[8, 9]])
    beats = samples, np.full(4, "N"), np.ones(4), gap, 1.0, 10, "II"
    return ecgtorch.LabelledBeats(*beats, episodes=(ecgtorch.Episode("AF", 5, 7, 1.0),))


def outputs():
    yield from keys(eventful().summary(), "summary()")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        printed("simulate", "in/p.hea")
        printed("annotate", "in", "--out", ".")
        printed("score", "in", ".", "--test", "ect", "--json", "scores.json")
        printed("simulate", "more/q.hea", "--duration", 10)
        printed("annotate", "in", "more", "--out", "batch", "--no-report")
        data = "data=simulated", "data.patients=2", "data.duration=60", "protocol=interpatient"
        printed("train", *data, "method=mlp", "detector=engin", "views=false", "output_dir=run")
        validated = "data.patients=4", "protocol.validation=0.5", "trainer.max_epochs=1"
        printed("train", "-m", *data, *validated, "seed=0,1", "views=false", "output_dir=sweep")
        shutil.copy("p.ect", "in/p.atr")  # a reference with rhythm notes
        printed("evaluate", "model=pretrained", "data.root=in", "views=false", "output_dir=rhythms")
        more = "batch/batch.summary.csv sweep/sweep.csv sweep/0/metrics.json rhythms/metrics.json"
        for file in [*Path().glob("*.*"), *Path("run").iterdir(), *map(Path, more.split())]:
            yield file.as_posix()
            if file.suffix == ".json":
                yield from keys(json.loads(file.read_text()), file.as_posix())
            elif file.suffix == ".csv":
                yield f"{file.as_posix()}: {file.read_text().splitlines()[0]}"


def surface():
    return {part.__name__: sorted(set(part())) for part in (names, flags, configs, outputs)}


@pytest.fixture(scope="module")
def offered():
    return surface()


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text())


def test_nothing_released_is_gone(release, offered):
    for part, promised in release.items():
        # The batch table may gain columns after its released ones.
        tables = [line for line in offered[part] if line.startswith("batch/batch.summary.csv: ")]
        grown = {line[: comma.start()] for line in tables for comma in re.finditer(",", line)}
        assert sorted(set(promised) - set(offered[part]) - grown) == [], part


def test_no_released_call_needs_a_new_argument(release, offered):
    known, now = set(release["names"]), set(offered["names"])
    added = [own for own in now - known if re.fullmatch(r".*\(\w+\)", own)]
    required = [own for own in added if own.replace(")", " optional)") not in now]
    assert [own for own in required if own.partition("(")[0] in known] == []


if __name__ == "__main__":
    print(json.dumps(surface(), indent=0))
