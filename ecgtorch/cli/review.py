"""`ecgtorch review`."""

import argparse
import signal
import sys
from pathlib import Path

from ecgtorch.cli.annotate import add_labelling_arguments

PURPOSE = "correct the labels of a recording, in a page served on this machine"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("path", type=Path, metavar="RECORDING", help="any file that annotate reads")
    add_labelling_arguments(parser)
    parser.set_defaults(model=None)  # so that results in --out can decide
    add("--number", type=int, metavar="K", help="which one, from 1, if the file holds several")
    add("--groups", type=int, default=12, metavar="N", help="how many at first (default: 12)")
    add("--port", type=int, default=0, help="on 127.0.0.1 (default: any free one)")
    add("--no-browser", action="store_true", help="only print the address")


def run(options: argparse.Namespace) -> int:
    from dataclasses import fields

    from ecgtorch.core.plugins import import_plugins
    from ecgtorch.review.command import Options, review

    # Being told to stop, or losing the terminal, ends the review as Ctrl-C does.
    endings = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    endings = [ending for ending in endings if signal.getsignal(ending) != signal.SIG_IGN]
    previous = {ending: signal.signal(ending, signal.default_int_handler) for ending in endings}
    interval = sys.getswitchinterval()
    sys.setswitchinterval(0.0005)  # a key press must not wait for the thread that writes a report
    try:
        import_plugins(options.plugin)
        flags = Options(**{field.name: vars(options)[field.name] for field in fields(Options)})
        review(options.path, flags, options.port, not options.no_browser)
        return 0
    finally:
        sys.setswitchinterval(interval)
        for ending, handler in previous.items():
            signal.signal(ending, handler)
