"""Run each row beside its peer, on the same data, and print medians and ratios."""

import argparse
import sys

from benchmarks import classifiers, command_line, extractors, labelling, review, waves
from ecgtorch.core.errors import EcgtorchError

GROUPS = {
    "labelling": labelling.rows,
    "waves": waves.rows,
    "extractors": extractors.rows,
    "classifiers": classifiers.rows,
    "batch": command_line.batch_rows,
    "command-line": command_line.rows,
    "review": review.rows,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--device", default="cpu", help="where ecgtorch runs; peers use the CPU")
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=list(GROUPS))
    parser.add_argument("--quick", action="store_true", help="less data, for a first look")
    options = parser.parse_args()
    print("| Work | Peer | Ours | Peer's | Ratio | Target |\n|---|---|---|---|---|---|")
    for group in options.only:
        for row in GROUPS[group](options.device, options.quick):
            costs = " | ".join(f"{value:.3g} {row.unit}" for value in (row.ours, row.theirs))
            verdict = f"{row.target:g}" + ("" if row.ratio <= row.target else ", missed")
            print(
                f"| {row.work} | {row.peer} | {costs} | {row.ratio:.2f} | {verdict} |",
                flush=True,
            )


if __name__ == "__main__":
    try:
        main()
    except EcgtorchError as error:
        sys.exit(f"error: {error}")
