"""Numbers in cells: plain decimals in bulk, and whatever else people type one by one."""

import contextlib
import math
import re
from collections.abc import Callable, Iterable

import numpy as np

from radioloc.arrays import Bools, Floats, Ints
from radioloc.formats.delimited.cells import Bytes, Cells

# Turns a number, and the unit typed after it, into the column's unit; NaN for a foreign unit.
CellUnit = Callable[[float, str], float]

_LONGEST = 32
_MOST_DECIMALS = 22  # higher powers of ten are not exact in float64
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_LONGEST + 1)])
_DASHES = str.maketrans("\u2212\u2013\u2014\u2010\u2011\xa0\u202f\u2009\u2019", "-----   '")
_NUMBER = re.compile(r"'?([-+]?) ?([.,]?\d[\d.,' ]*?)(e[-+]?\d+)?(-?) ?([^\W\d]+|[°%])?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])(?:\d{2,3}\1)*\d{3}")
_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"([-+nsew]?) ?{_PART} ?(?:[°º ] ?(?:{_PART} ?['\u2032] ?(?:{_PART} ?(?:\"|''|\u2033)?)?)?)?"
    r" ?([nsew]?)"
)


def decimal_mark(texts: Iterable[str]) -> str:
    """Return the decimal mark that most cells prove, or nothing: `1,234` proves neither."""
    votes = {".": 0, ",": 0}
    for text in texts:
        found = _NUMBER.fullmatch(text[: 2 * _LONGEST].translate(_DASHES).lower())
        digits = found[2] if found else ""
        last = max(digits.rfind("."), digits.rfind(","))
        if last >= 0 and not _GROUPED.fullmatch(digits):
            votes[digits[last]] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else ""


def plain_numbers(cells: Cells, mark: str) -> Floats:
    """Parse cells such as `-12.5` and `1e9`, each to the nearest float64. Others become NaN."""
    width = min(max(cells.longest, 1), _LONGEST)
    lengths = np.minimum(cells.lengths, _LONGEST + 1).astype(np.uint8)
    place_numbers = np.arange(width, dtype=np.uint8)[:, None]
    places = np.ascontiguousarray(cells.windows(width).T)  # a row for each place in the cells
    places *= place_numbers < lengths
    digits = places - np.uint8(ord("0"))
    is_digit, is_mark = digits < 10, places == ord(mark)
    digit_count, mark_count = is_digit.sum(0, np.uint8), is_mark.sum(0, np.uint8)
    is_negative = places[0] == ord("-")
    is_plain = digit_count + mark_count + (is_negative | (places[0] == ord("+"))) == lengths
    mark_place = (is_mark * place_numbers).sum(0, np.uint8)
    decimals = (lengths - 1 - mark_place) * (is_plain & (mark_count == 1))
    is_plain &= (digit_count > 0) & (mark_count <= 1) & (decimals <= _MOST_DECIMALS)
    is_plain &= digit_count <= 19  # fits 64 bits

    values = _quotient(_whole_numbers(digits, is_digit), _POWERS_OF_TEN.take(decimals))
    values *= 1 - 2 * is_negative.view(np.int8)
    if not is_plain.all():
        values[~is_plain] = np.nan
        rows = np.flatnonzero(~is_plain & (digit_count > 0) & (lengths <= _LONGEST))
        values[rows] = _scientific(cells[rows].matrix(width), mark)
    return values


def _scientific(matrix: Bytes, mark: str) -> Floats:
    """Leave exponents and very long numbers to NumPy's own parser, which is slower."""
    is_float = np.isin(matrix, list(f"\x000123456789+-eE{mark}".encode())).all(axis=1)
    texts = np.where(matrix == ord(mark), np.uint8(ord(".")), matrix)[is_float]
    values = np.full(len(matrix), np.nan)
    with contextlib.suppress(ValueError), np.errstate(over="ignore"):
        values[is_float] = texts.view(f"S{matrix.shape[1]}")[:, 0].astype(float)
    return values


def typed_number(text: str, mark: str, in_unit: CellUnit) -> float:
    """Parse a number with a unit, grouped digits, another minus sign, or degrees and minutes."""
    if len(text) > 2 * _LONGEST:
        return math.nan
    text = text.translate(_DASHES).lower().strip()
    angle = _SEXAGESIMAL.fullmatch(text)
    if angle and (angle[3] or angle[5] or angle[1].isalpha()):
        parts = [float((part or "0").replace(",", ".")) for part in angle.group(2, 3, 4)]
        sign = -1 if {angle[1], angle[5]} & {"-", "s", "w"} else 1
        value = in_unit(sign * (parts[0] + parts[1] / 60 + parts[2] / 3600), "°")
        if not math.isnan(value):
            return value
    found = _NUMBER.fullmatch(re.sub(r"^\((.*)\)$", r"-\1", text))
    if not found:
        return math.nan
    whole, _, fraction = found[2].partition(decimal_mark([found[2]]) or mark)
    if _GROUPED.fullmatch(found[2]) and found[2].count(mark) > 1:
        whole, fraction = found[2], ""
    if _GROUPED.fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    try:
        value = float(f"{found[1] or found[4]}{whole}.{fraction}{found[3] or ''}")
    except ValueError:
        return math.nan
    return in_unit(value, found[5]) if found[5] else value


def _whole_numbers(digits: Ints, is_digit: Bools) -> Ints:
    """Read the digits down each column as one number, merging neighbouring places in pairs."""
    values: Ints = digits * is_digit
    scales: Ints = is_digit.view(np.uint8) * np.uint8(9) + np.uint8(1)
    for kind in (np.uint8, np.uint16, np.uint32, np.uint64, np.uint64):
        if len(values) > 1:
            values, scales, pairs = values.astype(kind), scales.astype(kind), len(values) // 2
            values[: 2 * pairs : 2] *= scales[1::2]
            values[: 2 * pairs : 2] += values[1::2]
            scales[: 2 * pairs : 2] *= scales[1::2]
            values, scales = values[::2], scales[::2]
    return values[0].astype(np.uint64)


def _quotient(whole: Ints, divisor: Floats) -> Floats:
    """Divide with one rounding, even where the whole number has more than 53 bits."""
    if whole.max(initial=0) <= 2**53:
        return whole.view(np.int64) / divisor
    low = np.where(whole > 2**53, whole & np.uint64(2047), np.uint64(0))
    high = (whole - low).astype(np.float64)
    rough = high / divisor
    # Dekker's exact product gives the remainder, which corrects the last bit.
    (rough_high, rough_low), (divisor_high, divisor_low) = _halves(rough), _halves(divisor)
    product = rough * divisor
    lost = rough_high * divisor_high - product + rough_high * divisor_low
    lost = lost + rough_low * divisor_high + rough_low * divisor_low
    return rough + (high - product - lost + low) / divisor


def _halves(values: Floats) -> tuple[Floats, Floats]:
    scaled = values * (2.0**27 + 1)
    high = scaled - (scaled - values)
    return high, values - high
