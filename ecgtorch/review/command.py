"""From a file to a page in the browser: the work of `ecgtorch review`."""

import os
import sys
import threading
import webbrowser
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path

from ecgtorch.core.errors import EcgtorchError, require_count, require_positive
from ecgtorch.findings.wording import counted, provenance
from ecgtorch.io.formats.table import main_file
from ecgtorch.io.reading import openers
from ecgtorch.io.recording import Recording
from ecgtorch.results.stored import Labelling, Stored
from ecgtorch.review.server import Server
from ecgtorch.review.session import Session

__all__ = ["Options", "open_session", "review"]

_PAUSE_S, _MOST_GROUPS = 2.0, 100


@dataclass(frozen=True)
class Options:
    """The command's flags. Where `model`, `beats` and `pause` are None, earlier results decide."""

    out: Path
    fs: float | None = None
    lead: str | None = None
    number: int | None = None
    model: str | None = None
    beats: str | None = None
    device: str | None = None
    pause: float | None = None
    groups: int = 12


def review(file: Path, options: Options, port: int, browser: bool) -> None:
    """Serve the page until an interrupt, and leave the outputs up to date."""
    with closing(Server(port)) as server, open_session(file, options) as session:
        print(f"Review it at {server.address}")
        print(
            "Every change is saved as you make it. Press Ctrl-C here when you are done.", flush=True
        )
        if browser and _has_screen():
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.serve(session)
    print(f"\n{session.stored.path('*')}: up to date. {provenance(session.state.beats.summary())}")
    print("This is research software, and not a diagnosis.")


def open_session(file: Path, options: Options) -> Session:
    require_count(**{"--groups": options.groups})
    if options.groups > _MOST_GROUPS:
        raise EcgtorchError(f"--groups must be at most {_MOST_GROUPS}, not {options.groups}")
    if options.pause is not None:
        require_positive(**{"--pause": options.pause})
    recording = _recording(file, options)
    print(f"{file}: lead {recording.lead}, {recording.fs:.6g} Hz", *recording.notes, sep="\n  ")
    stored, earlier = _place(options.out, recording)
    stored.corrections()  # those of another recording are refused before any work
    if earlier and options.model is None and options.beats is None:
        labelling = earlier._replace(pause=options.pause or earlier.pause)
        print(f"  took {counted(len(labelling.beats), 'beat')} from {stored.path('beats.csv')}")
    else:
        labelling = _label(file, stored, options)
        replacing = ", in place of the earlier results" if stored.path("ect").exists() else ""
        print(f"  labelled {counted(len(labelling.beats), 'beat')}{replacing}", flush=True)

    source: dict[str, object] = {
        "file": str(main_file(file).absolute()),
        "fs": options.fs,
        "lead": options.lead,
    }
    source["number"] = options.number or 1
    with suppress(ValueError):  # on another drive
        source["from_here"] = Path(
            os.path.relpath(main_file(file).resolve(), options.out.resolve())
        ).as_posix()
    session = Session(stored, labelling, source, options.groups)
    corrected = session.state.beats
    if labelling != earlier or corrected.corrections or stored.is_corrected:
        stored.write(labelling, corrected)
    if corrected.corrections:
        print(
            f"  kept {counted(corrected.corrections, 'correction')} from {stored.corrections_file}"
        )
    return session


def _recording(file: Path, options: Options) -> Recording:
    if file.is_dir():
        raise EcgtorchError(f"{file}: is a folder; review takes one recording at a time")
    parts = openers(file, options.fs, options.lead)
    number = 1 if options.number is None and len(parts) == 1 else options.number or 0
    if not 1 <= number <= len(parts):
        raise EcgtorchError(
            f"{file}: holds {counted(len(parts), 'recording')}; choose with --number, from 1"
        )
    return parts[number - 1]()


def _place(out: Path, recording: Recording) -> tuple[Stored, Labelling | None]:
    """Its results. `annotate` numbers those of files that share a name."""
    own = Stored(out, recording.name, recording)
    numbered = (Stored(out, f"{recording.name}_{n}", recording) for n in count(2))
    for stored in (own, *takewhile(lambda other: other.path("ect").exists(), numbered)):
        if earlier := stored.read():
            return stored, earlier
    return own, None


def _label(file: Path, stored: Stored, options: Options) -> Labelling:
    from ecgtorch.models.labelling import annotate
    from ecgtorch.results.batch.job import given_beats  # Only labelling needs torch.

    recording, model = stored.recording, options.model or "pretrained"
    marks, given = given_beats(file, recording, options.beats)
    if marks and marks.resolve() in (stored.path(own).resolve() for own in ("beats.csv", "ect")):
        raise EcgtorchError(f"{marks}: is an input; choose another --out")
    beats = annotate(recording, model=model, beats=given, device=options.device)
    return Labelling(beats, Path(model).absolute().name, options.pause or _PAUSE_S)


def _has_screen() -> bool:
    """Without one, Python would start a text browser in this terminal."""
    signs = "DISPLAY", "WAYLAND_DISPLAY", "BROWSER"
    return sys.platform in ("darwin", "win32") or any(map(os.environ.get, signs))
