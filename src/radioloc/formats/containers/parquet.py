"""Parquet, through Arrow."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from radioloc.core.errors import InputError
from radioloc.core.structured import MOST_DEPTH
from radioloc.core.text import MIB
from radioloc.formats.tables import arrays
from radioloc.formats.tables.arrays import Array
from radioloc.formats.tables.block import (
    LONGEST_TEXT,
    MOST_COLUMNS,
    MOST_RECORD_VALUES,
    MOST_ROWS,
    Block,
    Records,
    records_of,
    refuse_past,
)
from radioloc.protocols.records import flat_rows

MOST_VALUES, MOST_TEXT_BYTES = 200_000_000, 512 * MIB
_ROWS_AT_ONCE = 65_536
_TICKS_PER_S = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def read(path: str | Path, most_bytes: int) -> Records:
    """Read a file's columns. Nested ones are flattened as in JSON."""
    from pyarrow import parquet  # slow to import

    try:
        schema = parquet.read_metadata(pa.OSFile(str(path))).schema
        leaves = [schema.column(at) for at in range(len(schema))]
        texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
        with parquet.ParquetFile(pa.OSFile(str(path)), read_dictionary=texts) as file:
            is_nested = any(pa.types.is_nested(kind) for kind in file.schema_arrow.types)
            _check_size(file.metadata, most_bytes, is_nested, path)
            batches = file.iter_batches(256 if is_nested else _ROWS_AT_ONCE, use_threads=False)
            if is_nested:
                records = (record for batch in batches for record in batch.to_pylist())
                rows = (row for record in records for row in flat_rows(record))
                return records_of(enumerate(rows, 1), path, "Parquet", "row")
            blocks = list(_blocks(batches, most_bytes, path))
            return Records(tuple(file.schema_arrow.names), blocks, "Parquet")
    except InputError:
        raise
    except RecursionError as error:
        raise InputError(f"is nested more than {MOST_DEPTH} deep", path) from error
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        cause = str(error).partition("\n")[0][:200]
        raise InputError(f"is a damaged or unfinished Parquet file: {cause}", path) from error


def _check_size(metadata: Any, most_bytes: int, is_nested: bool, path: str | Path) -> None:
    """Go by what the file says of itself, since a few bytes can stand for any number of rows."""
    refuse_past(metadata.num_rows, MOST_ROWS, "rows", path)
    refuse_past(metadata.num_columns, MOST_COLUMNS, "columns", path)
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    values = sum(group.column(at).num_values for group in groups for at in range(group.num_columns))
    refuse_past(values, MOST_RECORD_VALUES if is_nested else MOST_VALUES, "values", path)
    size = sum(group.total_byte_size for group in groups)
    refuse_past(size // MIB, most_bytes // MIB, "MiB, unpacked", path)


def _blocks(batches: Any, most_bytes: int, path: str | Path) -> Iterator[Block]:
    first = size = 0
    for batch in batches:
        columns = []
        for column in batch.columns:
            columns.append(_plain(column))
            size += columns[-1].nbytes if arrays.is_text(columns[-1]) else 0
            refuse_past(size // MIB, min(most_bytes, MOST_TEXT_BYTES) // MIB, "MiB of text", path)
        yield _block(batch.columns, columns, first)
        first += len(batch)


def _block(stored: list[Array], columns: list[Array], first: int) -> Block:
    def texts(index: int) -> Array:
        return columns[index] if arrays.is_text(columns[index]) else _as_text(stored[index])

    is_overlong = np.zeros(len(stored[0]) if stored else 0, bool)
    return Block(columns, texts, lambda row: f"row {first + row + 1}", is_overlong)


def _plain(column: Array) -> Array:
    """Reduce any type to numbers or text. Times become seconds."""
    kind = column.type
    if pa.types.is_timestamp(kind) or pa.types.is_duration(kind):
        whole_s, rest = np.divmod(arrays.values(column, np.int64), _TICKS_PER_S[kind.unit])
        times_s = whole_s + rest / _TICKS_PER_S[kind.unit]
        times_s[arrays.bools(column.is_null())] = np.nan
        return pa.Array.from_buffers(pa.float64(), len(column), [None, pa.py_buffer(times_s)])
    if pa.types.is_floating(kind) or pa.types.is_integer(kind):
        return column.cast(pa.float64(), safe=False)
    return _as_text(column)


def _as_text(column: Array) -> Array:
    if pa.types.is_dictionary(column.type):
        column = pc.utf8_slice_codeunits(_as_text(column.dictionary), 0, LONGEST_TEXT).take(
            column.indices
        )
    elif "binary" in str(column.type):  # addresses and EPCs, as bytes
        return arrays.texts_of((cell or b"").hex() for cell in column.to_pylist())
    texts = pc.coalesce(column.cast(pa.string()), arrays.blanks(len(column)))
    texts.validate(full=True)
    return texts
