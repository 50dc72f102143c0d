"""Between Arrow and NumPy. Arrow's own conversions import pandas wherever that is installed."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.readings import Labels

Array = Any  # of Arrow: texts with no nulls, or float64
PADDING = ' \t\r\0"'


def is_text(array: Array) -> bool:
    """Tell texts from numbers."""
    return bool(pa.types.is_string(array.type))


def texts_of(texts: Iterable[str]) -> Array:
    """Make an array of texts."""
    encoded = [text.encode(errors="replace") for text in texts]
    bounds = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(
        len(encoded), *map(pa.py_buffer, (bounds, b"".join(encoded)))
    )


def blanks(count: int) -> Array:
    """Make an array of empty texts."""
    bounds = np.zeros(count + 1, np.int32)
    return pa.StringArray.from_buffers(count, pa.py_buffer(bounds), pa.py_buffer(b""))


def values(array: Array, kind: Any) -> NDArray[Any]:
    """View an array's numbers, read-only. A null's is arbitrary."""
    start = array.offset * np.dtype(kind).itemsize
    return np.frombuffer(array.buffers()[1] or b"", kind, len(array), start)


def floats(array: Array) -> Floats:
    """Return an array of float64, with NaN for each null."""
    numbers = values(array, np.float64)
    return np.where(bools(array.is_null()), np.nan, numbers) if array.null_count else numbers


def bools(array: Array) -> Bools:
    """Return an array of truth values."""
    return values(array.cast(pa.uint8()), np.bool_)


def taken(array: Array, rows: Ints) -> Array:
    """Pick rows by their numbers."""
    numbers = pa.py_buffer(np.ascontiguousarray(rows, np.int64))
    return array.take(pa.Array.from_buffers(pa.int64(), len(rows), [None, numbers]))


def bare(array: Array) -> Array:
    """Leave out quotes and blanks at both ends of each text."""
    return pc.ascii_trim(array, PADDING)


def is_blank(array: Array) -> Bools:
    """Tell which cells hold nothing."""
    if is_text(array):
        return values(pc.binary_length(bare(array)), np.int32) == 0
    return bools(array.is_null())


def translated(array: Array, table: bytes) -> Array:
    """Swap bytes in all the texts at once, as `bytes.translate` does."""
    _, bounds, data = array.buffers()
    swapped = pa.py_buffer(data.to_pybytes().translate(table) if data else b"")
    return pa.StringArray.from_buffers(len(array), bounds, swapped, offset=array.offset)


def encoded(parts: Sequence[Array]) -> Labels:
    """Number the distinct texts of a column that comes in parts, in order of first appearance."""
    chunks = pa.chunked_array(parts, pa.string()).dictionary_encode().chunks
    if not chunks:
        return Labels.of([])
    codes = np.concatenate([values(chunk.indices, np.int32) for chunk in chunks])
    return Labels(codes, tuple(chunks[-1].dictionary.to_pylist()))
