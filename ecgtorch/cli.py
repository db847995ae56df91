"""The `ecgtorch` command. Each subcommand imports what it needs only when it runs."""

import argparse
import gc
import io
import json
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from ecgtorch import __version__
from ecgtorch.errors import EcgtorchError, require_choice

__all__ = ["main"]

_HYDRA_COMMANDS = {
    "train": "train and test a model: method=lvq features=xspec ...",
    "evaluate": "score trained models: model=FILE|RUN_DIR|pretrained ...",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a file's name may not fit the console's encoding
    try:
        if arguments and arguments[0] in _HYDRA_COMMANDS:
            from ecgtorch.training import app

            app.main(arguments[0], arguments[1:])
            return 0
        options = _parser().parse_args(arguments)
        return options.run(options)
    except EcgtorchError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt as interrupt:
        print("; ".join(["interrupted", *interrupt.args]), file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ecgtorch",
        description="Label and score ECG heartbeats. Research software, not a medical device.",
    )
    parser.add_argument("--version", action="version", version=f"ecgtorch {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    annotate = command("annotate", "label the beats of recordings and write a report")
    annotate.set_defaults(run=_annotate)
    add = annotate.add_argument
    add(
        "paths",
        nargs="+",
        type=Path,
        metavar="PATH",
        help="WFDB, EDF, BDF, text, WAV, .npy or .mat files, or folders",
    )
    add("--out", required=True, type=Path, metavar="DIR", help="where the results go")
    add("--fs", type=float, metavar="HZ", help="the sampling rate, if the file does not give it")
    add("--lead", metavar="NAME|INDEX", help="the channel, from 0 (default: the ECG is chosen)")
    add("--model", default="pretrained", metavar="FILE", help="a beat model or its run folder")
    add("--beats", metavar="EXT", help="take the positions from the annotation file STEM.EXT")
    add("--device", metavar="D", help="cpu (default), cuda, cuda:1 or mps")
    add("--pause", type=float, default=2.0, metavar="S", help="the shortest pause (default: 2 s)")
    add(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE",
        help="Python file that defines parts of --model",
    )
    add("--no-report", action="store_true", help="write no HTML report")

    score = command("score", "compare annotation files with references, by EC57")
    score.set_defaults(run=_score)
    add = score.add_argument
    add("reference_dir", metavar="REFERENCE_DIR")
    add("test_dir", metavar="TEST_DIR")
    add("--test", required=True, metavar="EXT", help="extension of the files to score")
    add(
        "--reference",
        default="atr",
        metavar="EXT",
        help="extension of the references (default: atr)",
    )
    add("--records", nargs="+", metavar="NAME", help="default: all that have a reference")
    add(
        "--learning-period",
        type=float,
        default=300.0,
        metavar="S",
        help="left out at the start (default: 300 s)",
    )
    add(
        "--window",
        type=float,
        default=0.15,
        metavar="S",
        help="within which beats pair (default: 0.15 s)",
    )
    add("--json", type=Path, metavar="FILE", help="also write every matrix and figure here")

    simulate = command("simulate", "write a simulated recording to try things on")
    simulate.set_defaults(run=_simulate)
    add = simulate.add_argument
    add("path", type=Path, metavar="FILE", help="NAME.csv, or NAME.hea for WFDB with true labels")
    add("--duration", type=float, default=600.0, metavar="S", help="default: 600 s")
    add("--seed", type=int, default=0, help="chooses the patient")

    for name, purpose in _HYDRA_COMMANDS.items():
        command(name, purpose)
    return parser


def _annotate(options: argparse.Namespace) -> int:
    # Importing torch makes a million objects and no garbage; not tracking them saves a fifth.
    gc.disable()
    from ecgtorch.holter.batch import Options, annotate_files
    from ecgtorch.plugins import import_plugins

    gc.freeze()
    gc.enable()
    # Being told to stop unwinds like Ctrl-C, which removes half-written files.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        import_plugins(options.plugin)
        shared = {
            key: vars(options)[key]
            for key in ("out", "fs", "lead", "model", "beats", "device", "pause")
        }
        return (
            1
            if annotate_files(options.paths, Options(**shared, report=not options.no_report))
            else 0
        )
    finally:
        signal.signal(signal.SIGTERM, previous)


def _score(options: argparse.Namespace) -> int:
    from ecgtorch.io.atomic import atomic
    from ecgtorch.scoring.folders import score

    scores = score(
        **{key: value for key, value in vars(options).items() if key not in ("run", "json")}
    )
    print(scores)
    if options.json:
        with atomic(options.json) as scratch:
            scratch.write_text(json.dumps(scores.to_dict()) + "\n", encoding="utf-8")
    return 0


def _simulate(options: argparse.Namespace) -> int:
    from ecgtorch.data.simulator import simulate, write_csv, write_record

    path = options.path
    require_choice("file type", path.suffix, (".csv", ".hea"))
    for extension in (".csv",) if path.suffix == ".csv" else (".hea", ".dat", ".atr"):
        if path.with_suffix(extension).exists():
            raise EcgtorchError(f"{path.with_suffix(extension)}: exists; choose another name")
    simulation = simulate(options.seed, options.duration)
    if path.suffix == ".csv":
        write_csv(path, simulation)
    else:
        write_record(path.with_suffix(""), simulation)
    print(f"Wrote {options.path}: {options.duration:g} s of a simulated patient")
    return 0
