"""Parquet tables. They are passed on as text, so that columns mean the same as in a CSV file."""

import io
import json
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
from pyarrow import csv, parquet, types

from ecgtorch.io import limits
from ecgtorch.io.channel import Contents, Request
from ecgtorch.io.formats.general.json import read_tree
from ecgtorch.io.formats.shared.files import parsing
from ecgtorch.io.formats.text.preamble import keyed_rates
from ecgtorch.io.formats.text.reader import read_table

_INDEX = "__index_level_0__"
_ROWS_AT_ONCE = 16_384


def read(request: Request) -> Iterator[Contents]:
    with parquet.ParquetFile(request.path) as file:
        schema, groups = file.schema_arrow, map(file.metadata.row_group, range(file.num_row_groups))
        chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
        size = sum(max(chunk.total_uncompressed_size, 8 * chunk.num_values) for chunk in chunks)
        limits.check_channel_count(len(schema))
        if any(types.is_nested(field.type) for field in schema):  # a row is a recording or a packet
            limits.check_unpacked(size, limits.MAX_DOCUMENT_BYTES)
            return read_tree(json.loads(json.dumps(file.read().to_pylist(), default=str)), request)
        limits.check_unpacked(size, limits.MAX_TEXT_BYTES)
        limits.check_rows(file.metadata.num_rows, request.fs)
    attributes = (schema.metadata or {}).items()
    metadata_lines = [
        (k + b": " + v).decode(errors="replace") for k, v in attributes if k != b"pandas"
    ]
    preamble = "".join(f"# fs={rate}\n" for rate in keyed_rates(metadata_lines))
    return iter([read_table(lambda: _as_text(request.path, preamble), request)])


def _as_text(path: Path, above: str) -> Iterator[str]:
    with parsing("a Parquet file"), parquet.ParquetFile(path) as file:
        fields = [field for field in file.schema_arrow if not types.is_binary(field.type)]
        fields.sort(key=lambda field: field.name != _INDEX)
        above += ",".join(map(_heading, fields)) + "\n"
        for batch in file.iter_batches(_ROWS_AT_ONCE, columns=[field.name for field in fields]):
            text = io.BytesIO()
            csv.write_csv(batch, text, csv.WriteOptions(include_header=False))
            yield above + text.getvalue().decode(errors="replace")
            above = ""


def _heading(field: pa.Field) -> str:
    if types.is_duration(field.type):
        return f"time [{field.type.unit}]"
    return "" if field.name == _INDEX else " ".join(field.name.replace(",", " ").split())
