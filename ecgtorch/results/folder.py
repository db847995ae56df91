"""A folder of results, and the name that each recording has in it.

Results take their file's stem. Recordings that share one get `STEM_2`, `STEM_3` and so on, and
keep those names from then on, whichever files they are later labelled with.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from enum import IntEnum
from functools import cache
from itertools import chain, count
from os.path import realpath
from pathlib import Path

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io.names import stem_of
from ecgtorch.io.reading import openers
from ecgtorch.results.identity import Identity
from ecgtorch.results.origin import Origin, Source
from ecgtorch.results.outputs import SUMMARY
from ecgtorch.results.stored import CORRECTIONS, Stored
from ecgtorch.results.table import Table

_NUMBER = re.compile(r"_\d+b*$")


class Claim(IntEnum):
    """Why results may be a recording's, from the best reason."""

    SAME_SIGNAL_AND_FILE = 0
    SAME_SIGNAL = 1
    SAME_FILE = 2
    """The file now holds another signal, or another of its leads is read."""


class ResultsFolder:
    """Says whose results are whose. It keeps what it has read, so make one for each command."""

    def __init__(self, path: Path) -> None:
        self.path, self.table = path, Table(path)
        self._origin: Callable[[Stored], Origin | None] = cache(Stored.origin)
        self._real: Callable[[str], str] = cache(realpath)
        self._families = self._find_families()
        # In format 1, only the batch table names the files.
        self._listed = {
            row["stem"]: row["file"] or None for row in self.table.rows() if not row["error"]
        }

    def source_file(self, stored: Stored) -> str | None:
        """The file that those results were made from, if that is known."""
        origin = self._origin(stored)
        return origin.source.file if origin and origin.source else self._listed.get(stored.stem)

    def is_from(self, stored: Stored, source: Source) -> bool:
        origin, file = self._origin(stored), self.source_file(stored)
        if file is None or self._real(file) != self._real(source.file):
            return False
        return not (origin and origin.source) or origin.source.number == source.number

    def is_owned_by(self, stored: Stored, identity: Identity) -> bool:
        origin = self._origin(stored)
        return bool(origin and identity.owns(stored, origin, self.is_from(stored, identity.source)))

    def place_for(self, identity: Identity) -> Stored:
        """For a review: the recording's results, or else a name that takes no one else's."""
        if claims := self._claims(identity):
            return min(claims, key=claims.__getitem__)
        name = identity.recording.name
        plain = Stored(self.path, name)
        # With corrections it may be this recording's after all, and is refused if it is not.
        if not plain.has(SUMMARY) or plain.has(CORRECTIONS):
            return plain
        return Stored(self.path, next(self._unused(name)))

    def stems_for(self, files: Sequence[Path], fs: float | None, lead: str | None) -> list[str]:
        """For a batch: a name for each file, no two alike in any case of letters.

        A file keeps the name that it has here. A new one takes its stem, and so replaces another
        recording's results, unless a file of the batch has that name.
        """
        plain = [stem_of(file) for file in files]
        sharers = Counter(stem.casefold() for stem in plain)
        claims = [
            (claim, i, name)
            for i, stem in enumerate(plain)
            if self._is_contested(stem, sharers[stem.casefold()])
            for claim, name in self._file_claims(files[i], fs, lead)
        ]
        stems: dict[int, str] = {}
        taken: set[str] = set()

        def offer(i: int, name: str) -> bool:
            is_anothers = name.casefold() != plain[i].casefold() and name.casefold() in sharers
            if i not in stems and name.casefold() not in taken and not is_anothers:
                stems[i] = name
                taken.add(name.casefold())
            return i in stems

        for _, i, name in sorted(claims):
            offer(i, name)
        unused = cache(self._unused)
        for i, stem in enumerate(plain):
            while not offer(i, stem):
                stem = next(unused(plain[i]))
        return [stems[i] for i in range(len(files))]

    def part_stem(self, stem: str, source: Source, taken: Collection[str]) -> str:
        """The name of one of a file's several recordings. Letters keep it from those `taken`."""
        name = f"{stem}_{source.number}"
        pattern = re.compile(re.escape(name) + "b*")
        kept = [
            s.stem for s in self._kin(stem) if pattern.fullmatch(s.stem) and self.is_from(s, source)
        ]
        names = chain(kept, (name + "b" * n for n in count()))
        return next(name for name in names if name.casefold() not in taken)

    def _is_contested(self, stem: str, sharers: int) -> bool:
        """Only then must a file be opened to name it."""
        return any(sharers > 1 or stored.stem != stem for stored in self._kin(stem))

    def _file_claims(
        self, file: Path, fs: float | None, lead: str | None
    ) -> list[tuple[Claim, str]]:
        """By the first of its recordings that opens. A bad file fails later, in its turn."""
        with suppress(EcgtorchError, OSError, MemoryError):
            parts = openers(file, fs, lead)
            for number, opener in enumerate(parts, 1):
                with suppress(EcgtorchError):
                    claims = self._claims(Identity(opener(), Source.of(file, fs, lead, number)))
                    return [
                        (claim, _NUMBER.sub("", stored.stem) if parts[1:] else stored.stem)
                        for stored, claim in claims.items()
                    ]
        return []

    def _claims(self, identity: Identity) -> dict[Stored, Claim]:
        stem = stem_of(Path(identity.source.file))
        from_file = [stored for stored in self._kin(stem) if self.is_from(stored, identity.source)]
        for stored in from_file:
            if self.is_owned_by(stored, identity):
                return {stored: Claim.SAME_SIGNAL_AND_FILE}
        claims = dict.fromkeys(from_file, Claim.SAME_FILE)
        for stored in self._kin(stem):
            # A copy under another name, such as `ecg_2.csv`, has results of its own.
            named = stem_of(Path(self.source_file(stored) or identity.source.file))
            if named.casefold() == stem.casefold() and self.is_owned_by(stored, identity):
                claims[stored] = Claim.SAME_SIGNAL
        return claims

    def _kin(self, stem: str) -> list[Stored]:
        """The results that are called `stem`, with or without numbers after it."""
        return self._families.get(stem.casefold(), [])

    def _unused(self, stem: str) -> Iterator[str]:
        return (name for name in (f"{stem}_{n}" for n in count(2)) if not self._kin(name))

    def _find_families(self) -> dict[str, list[Stored]]:
        families = defaultdict(list)
        for stem in self.table.stems_on_disk():
            name, cut = stem.casefold(), 1
            while cut:
                families[name].append(Stored(self.path, stem))
                name, cut = _NUMBER.subn("", name)
        return families
