"""`ecgtorch score`."""

import argparse
import json
from pathlib import Path

PURPOSE = "compare annotation files with references, by EC57"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("reference_dir", metavar="REFERENCE_DIR")
    add("test_dir", metavar="TEST_DIR")
    add("--test", required=True, metavar="EXT", help="extension of the files to score, such as ect")
    add(
        "--reference",
        default="atr",
        metavar="EXT",
        help="extension of the references, such as labels.csv (default: atr)",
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


def run(options: argparse.Namespace) -> int:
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
