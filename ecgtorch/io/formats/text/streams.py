"""Long tables, where a column of words says which stream each row belongs to."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import filterfalse
from typing import NamedTuple

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io import names
from ecgtorch.io.formats.text.dialect import Dialect
from ecgtorch.io.formats.text.layout import Opening

MOST_STREAMS = 32
_MOST_LINES_ABOVE = 400


class StreamColumn(NamedTuple):
    dialect: Dialect
    position: int

    def stream_of(self, line: str) -> str:
        separator = self.dialect.separator
        is_plain = separator != " " and '"' not in line  # which is several times faster
        cells = line.split(separator) if is_plain else self.dialect.split(line)
        return cells[self.position].strip(" \t'") if self.position < len(cells) else ""

    def ecg_streams(self, blocks: Iterable[str]) -> list[str]:
        """The streams that are ECG leads, from the whole file, since one may start late."""
        counts: Counter[str] = Counter()
        for block in blocks:
            counts.update(map(self.stream_of, block.split("\n")))
            counts = Counter(dict(counts.most_common(8 * MOST_STREAMS)))
        streams = sorted(stream for stream, count in counts.items() if count > 1)
        if leads := [stream for stream in streams if names.is_ecg(stream)]:
            return leads
        kinds = sorted(set(filter(None, map(names.kind_of, streams))))
        raise EcgtorchError(f"holds no ECG waveform, only rows of {', '.join(kinds)}")

    def rows_of(self, stream: str, blocks: Callable[[], Iterable[str]]) -> Iterator[str]:
        """The lines above the table, and then the rows of one stream."""
        kept: list[str] = []
        is_above = True
        for block in blocks():
            for line in block.split("\n"):
                is_above = is_above and not self.is_row(line)
                if is_above or (stream in line and self.stream_of(line) == stream):
                    kept.append(line)
            if len(kept) > 20_000:  # the first block is what the layout is judged by
                yield "\n".join(kept) + "\n"
                kept = []
        if kept:
            yield "\n".join(kept) + "\n"

    def is_row(self, line: str) -> bool:
        cells = self.dialect.split(line)
        has_number = any(cell.lstrip("+-")[:1].isdigit() for cell in cells)
        return has_number and self.stream_of(line)[:1].isalpha()


def find_stream_column(opening: Opening) -> StreamColumn | None:
    """A column that holds a few words in every row, and names signals with them."""
    lines, body, dialect = opening
    rows = [dialect.split(line) for line in body[:: len(body) // 50 | 1]]
    for position in range(min(max(map(len, rows)), 16)):
        cells = [row[position] for row in rows if position < len(row)]
        words = Counter(cell for cell in cells if cell[:1].isalpha())
        if words.total() < max(0.95 * len(rows), 10) or len(words) > MOST_STREAMS:
            continue
        column = StreamColumn(dialect, position)
        words = Counter(map(column.stream_of, filter(column.is_row, lines)))  # with the rare ones
        # V alone is more often a beat's label than a lead.
        leads = [word for word in words if names.is_ecg(word) and word != "V"]
        others = [word for word in words if names.is_other_signal(word)]
        above = filterfalse(column.is_row, lines[:_MOST_LINES_ABOVE])
        has_ecg_column = any(names.is_ecg(cell) for line in above for cell in dialect.split(line))
        # Beside a column of ECG values, the words are more often a state, such as "ECG on".
        if (leads and others) if has_ecg_column else (leads or len(others) == len(words)):
            return column
    return None
