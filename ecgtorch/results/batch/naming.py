"""The names of a batch's results."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain, count
from os.path import realpath
from pathlib import Path

from ecgtorch.io.names import stem_of
from ecgtorch.results.batch import overview


def stems_of(files: Sequence[Path], table: Path) -> list[str]:
    """A stem that is taken, in any case of letters, gains `_2`, `_3` and so on.

    Files that share one keep the names that the last batch's `table` gave them. Otherwise a new
    file could take over another patient's results, and part them from their corrections.
    """
    own = [stem_of(file) for file in files]
    sharers = Counter(stem.casefold() for stem in own)
    earlier = overview.stems_in(table) if len(sharers) < len(own) else {}
    kept = {
        i: name
        for i, stem in enumerate(own)
        if sharers[stem.casefold()] > 1
        and re.fullmatch(rf"{re.escape(stem)}(_\d+)?", name := earlier.get(realpath(files[i]), ""))
    }
    stems, used = list(own), set()
    for i in sorted(range(len(own)), key=lambda i: i not in kept):
        names = chain([kept.get(i, own[i]), own[i]], (f"{own[i]}_{n}" for n in count(2)))
        free = (name for name in names if name == own[i] or name.casefold() not in sharers)
        stems[i] = next(name for name in free if name.casefold() not in used)
        used.add(stems[i].casefold())
    return stems
