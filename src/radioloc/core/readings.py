"""The one data type: a columnar batch of signal-strength readings."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.core.errors import InputError

Rows = slice | Ints | Bools


@dataclass(frozen=True, eq=False)
class Labels:
    """A column of identifiers, held as codes into a list of distinct names. "" is unknown."""

    codes: Ints
    names: tuple[str, ...]

    @classmethod
    def of(cls, values: Iterable[Any]) -> "Labels":
        """Encode values, numbering them in order of first appearance."""
        code_of: dict[str, int] = {}
        codes = [code_of.setdefault(str(value), len(code_of)) for value in values]
        return cls(np.array(codes, dtype=np.int32), tuple(code_of))

    @classmethod
    def repeated(cls, name: str, count: int) -> "Labels":
        """Give every row the same name."""
        return cls(np.broadcast_to(np.int32(0), count), (name,))

    @classmethod
    def concatenate(cls, parts: Sequence["Labels"]) -> "Labels":
        """Join columns, merging their lists of names."""
        code_of: dict[str, int] = {}
        codes = []
        for part in map(Labels.compacted, parts):
            recoded = [code_of.setdefault(name, len(code_of)) for name in part.names]
            codes.append(np.array(recoded, dtype=np.int32)[part.codes])
        return cls(np.concatenate(codes), tuple(code_of))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Rows) -> "Labels":
        return Labels(self.codes[rows], self.names)

    def tolist(self) -> list[str]:
        """Spell out the name of each row."""
        return [self.names[code] for code in self.codes.tolist()]

    def compacted(self) -> "Labels":
        """Drop the names that no row uses."""
        is_used = np.bincount(self.codes, minlength=len(self.names)) > 0
        if is_used.all():
            return self
        new_codes = np.cumsum(is_used, dtype=np.int32) - 1
        names = tuple(self.names[code] for code in np.flatnonzero(is_used))
        return Labels(new_codes[self.codes], names)

    def groups(self) -> Iterator[tuple[str, Ints]]:
        """Yield each name in use with its row numbers, in order of first appearance."""
        for rows in sorted(self.rows_by_code(), key=lambda rows: rows[0]):
            yield self.names[self.codes[rows[0]]], rows

    def rows_by_code(self) -> list[Ints]:
        """List the row numbers of each name in use, in the order of `names`."""
        if len(self) == 0 or len(self.names) == 1:
            return [np.arange(len(self))] if len(self) else []
        # NumPy sorts 16-bit numbers by radix, several times as fast.
        codes = self.codes.astype(np.uint16) if len(self.names) <= 2**16 else self.codes
        order = np.argsort(codes, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)


class _NumberColumn:
    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, readings: "Readings", owner: type) -> Floats:
        if readings is not None and self.name in readings._columns:
            return readings._columns[self.name]
        return np.broadcast_to(np.nan, len(readings or ()))


class _LabelColumn:
    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, readings: "Readings", owner: type) -> Labels:
        if readings is not None and self.name in readings._columns:
            return readings._columns[self.name]
        return Labels.repeated("", len(readings or ()))


class Readings:
    """Readings, one column each. Only `rss` is required; an absent column reads as NaN or "".

    >>> batch = Readings(rss=[-60, -72], x=[0, 5], y=0, emitter="beacon")
    >>> batch.has("x", "y"), batch.has("time"), batch.emitter.tolist()
    (True, False, ['beacon', 'beacon'])
    """

    time = _NumberColumn()  # s
    rss = _NumberColumn()  # dBm, or dB against any fixed reference
    emitter = _LabelColumn()
    receiver = _LabelColumn()
    x = _NumberColumn()  # the receiver's position, m
    y = _NumberColumn()
    z = _NumberColumn()
    lat = _NumberColumn()  # or its WGS 84 position, degrees and m
    lon = _NumberColumn()
    alt = _NumberColumn()
    yaw = _NumberColumn()  # the antenna's heading, rad anticlockwise from x or east
    frequency = _NumberColumn()  # Hz
    channel = _LabelColumn()  # carrier emitter, antenna port or sector
    noise = _NumberColumn()  # the receiver's noise floor, in the unit of rss
    sequence = _NumberColumn()  # 802.11 sequence number
    fingerprint = _LabelColumn()  # digest of a probe request's elements
    randomised = _NumberColumn()  # 1 where the sender's address was locally administered
    name = _LabelColumn()  # what a survey calls the emitter
    site = _LabelColumn()  # emitters of one site share a position

    def __init__(self, rss: Any, **columns: Any) -> None:
        """Take sequences of equal length; a single value stands for every row."""
        levels = np.atleast_1d(np.asarray(rss, dtype=np.float64))
        self._columns: dict[str, Any] = {"rss": levels}
        for name, values in columns.items():
            if name not in COLUMNS:
                raise InputError(f"readings have no column {name!r}; known: {', '.join(COLUMNS)}")
            if values is not None:
                self._columns[name] = _as_column(name, values, len(levels))

    @classmethod
    def concatenate(cls, batches: Iterable["Readings"]) -> "Readings":
        """Join batches in order. A column that some of them lack is unknown in their rows."""
        parts = [batch for batch in batches if len(batch)]
        if len(parts) <= 1:
            return parts[0] if parts else cls(rss=[])
        columns = {}
        for name in {name for part in parts for name in part.columns}:
            join: Any = Labels.concatenate if name in LABEL_COLUMNS else np.concatenate
            columns[name] = join([getattr(part, name) for part in parts])
        return cls(**columns)

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns present, in the native order."""
        return tuple(name for name in COLUMNS if name in self._columns)

    def has(self, *names: str) -> bool:
        """Tell whether all the named columns are present."""
        return all(name in self._columns for name in names)

    def replace(self, **columns: Any) -> "Readings":
        """Return a batch with these columns set, or removed where the value is None."""
        return Readings(**(self._columns | columns))

    def by_emitter(self) -> Iterator[tuple[str, "Readings"]]:
        """Yield each emitter's name and readings, in order of first appearance."""
        for name, rows in self.emitter.groups():
            yield name, self if len(rows) == len(self) else self[rows]

    def in_time_order(self) -> "Readings":
        """Sort by time. Rows with equal or unknown times keep their order."""
        if not self.has("time") or np.all(np.diff(self.time) >= 0):
            return self
        return self[np.argsort(self.time, kind="stable")]

    def __len__(self) -> int:
        return len(self._columns["rss"])

    def __getitem__(self, rows: Rows) -> "Readings":
        return Readings(**{name: column[rows] for name, column in self._columns.items()})

    def __repr__(self) -> str:
        return f"<Readings: {len(self)} rows of {', '.join(self.columns)}>"


COLUMNS = tuple(
    name for name, kind in vars(Readings).items() if isinstance(kind, _NumberColumn | _LabelColumn)
)
LABEL_COLUMNS = tuple(name for name in COLUMNS if isinstance(vars(Readings)[name], _LabelColumn))


def _as_column(name: str, values: Any, row_count: int) -> Floats | Labels:
    column: Floats | Labels
    if name not in LABEL_COLUMNS:
        numbers = np.asarray(values, dtype=np.float64)
        column = np.full(row_count, numbers) if numbers.ndim == 0 else numbers
    elif isinstance(values, Labels):
        column = values
    elif isinstance(values, str | int):
        column = Labels.repeated(str(values), row_count)
    else:
        column = Labels.of(values)
    if len(column) != row_count:
        raise InputError(f"column {name!r} has {len(column)} rows, but 'rss' has {row_count}")
    return column
