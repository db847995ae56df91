"""From a path to its recordings."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io.assemble import assemble, blaming
from ecgtorch.io.channel import Contents, Lead, Request
from ecgtorch.io.formats.table import format_of, main_file
from ecgtorch.io.limits import checked_fs
from ecgtorch.io.names import stem_of
from ecgtorch.io.recording import Recording

Opener = Callable[[], Recording]


def read(path: str | os.PathLike[str], *, fs: float | None = None, lead: Lead = None) -> Recording:
    """Open the ECG in a file of any known format. Of several recordings, it opens the first.

    Args:
        path: The file. A WFDB record may be named by its header, its signal file or its bare name.
        fs: The sampling rate in Hz, for a file that states none or a wrong one.
        lead: A channel's name, or its index from 0, to read that one alone.

    Returns:
        The main lead, with the other ECG leads in `others`. Its `notes` say what was chosen or
        inferred.

    Raises:
        EcgtorchError: If the file cannot be used. The message names the file and the cause.

    Examples:
        >>> import ecgtorch, numpy as np
        >>> np.save("flat.npy", np.zeros(2500))
        >>> ecgtorch.read("flat.npy", fs=250).duration
        10.0
    """
    return openers(Path(path), fs, lead)[0]()


def read_all(
    path: str | os.PathLike[str], *, fs: float | None = None, lead: Lead = None
) -> list[Recording]:
    """Open every recording in a file. The arguments are those of `read`.

    Returns:
        The recordings. If there are several, they are named `STEM_1`, `STEM_2` and so on.
    """
    return [opener() for opener in openers(Path(path), fs, lead)]


def openers(path: Path, fs: float | None, lead: Lead) -> list[Opener]:
    """A function for each recording in a file, so that a bad one can fail alone."""
    with blaming(path):
        request = Request(main_file(path).absolute(), None if fs is None else checked_fs(fs), lead)
        parts = format_of(request.path).read(request)
        if not parts:
            raise EcgtorchError("is empty: it holds no recording")

    def opened(contents: Contents, number: int) -> Recording:
        name, source = stem_of(request.path), str(path)
        if len(parts) > 1:
            name, source = f"{name}_{number}", f"{path}: recording {number}"
            note = f"recording {number} of the file's {len(parts)}"
            contents = replace(contents, notes=[note, *contents.notes])
        return assemble(contents, request.fs, lead, name=name, source=source)

    return [partial(opened, contents, number) for number, contents in enumerate(parts, 1)]
