"""Numbers in cells: plain decimals in bulk, and whatever else people type one by one."""

import contextlib
import math
import re
from collections.abc import Callable, Iterable

import numpy as np

from radioloc.core.arrays import Bools, Floats, Ints
from radioloc.formats.delimited.cells import Bytes, Cells

# Turns a number, and the unit typed after it, into the column's unit; NaN for a foreign unit.
CellUnit = Callable[[float, str], float]

_LONGEST = 32
_MOST_DIGITS = 19  # fit 64 bits
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_MOST_DIGITS + 1)])
_PLAIN_FORMS = str.maketrans("\u2212\u2013\u2014\u2010\u2011\xa0\u202f\u2009\u2019", "-----   '")
_PLAIN_FORMS |= {0xFEE0 + code: code for code in range(0x21, 0x7F)}  # full-width forms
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
        found = _NUMBER.fullmatch(text[: 2 * _LONGEST].translate(_PLAIN_FORMS).lower())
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
    places *= _ones(place_numbers < lengths)
    is_negative, is_mark = places[0] == ord("-"), _ones(places == ord(mark))
    sign_count = _ones(is_negative | (places[0] == ord("+")))
    places -= np.uint8(ord("0"))
    is_digit = _ones(places < 10)
    digit_count, mark_count = is_digit.sum(0, np.uint8), is_mark.sum(0, np.uint8)
    decimals = (lengths - 1 - (is_mark * place_numbers).sum(0, np.uint8)) * mark_count
    is_plain = (digit_count + mark_count + sign_count == lengths) & (mark_count <= 1)
    is_plain &= (digit_count > 0) & (digit_count <= _MOST_DIGITS)

    places *= is_digit
    divisors = _POWERS_OF_TEN.take(decimals.astype(np.intp), mode="clip")
    values = _quotient(_whole_numbers(places, is_digit * np.uint8(9) + np.uint8(1)), divisors)
    is_plain &= ~np.isnan(values)
    if is_negative.any():
        values *= 1 - 2 * is_negative.view(np.int8)
    if not is_plain.all():
        values[~is_plain] = np.nan
        rows = np.flatnonzero(~is_plain & (digit_count > 0) & (lengths <= _LONGEST))
        values[rows] = _scientific(cells[rows].matrix(width), mark)
    return values


def _ones(is_true: Bools) -> Bytes:
    return is_true.view(np.uint8)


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
    text = text.translate(_PLAIN_FORMS).lower().strip()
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


def _whole_numbers(values: Ints, scales: Ints) -> Ints:
    """Read the digits down each column as one number. A place that holds none has a scale of 1.

    Neighbouring places are merged in pairs, in the narrowest type that holds the result.
    """
    for kind in (np.uint8, np.uint16, np.uint32):
        (pairs, odd), count = divmod(len(values), 2), values.shape[1]
        merged = np.empty((2, pairs + odd, count), kind)
        np.multiply(values[:-1:2], scales[1::2], out=merged[0, :pairs], dtype=kind)
        np.multiply(scales[:-1:2], scales[1::2], out=merged[1, :pairs], dtype=kind)
        merged[0, :pairs] += values[1::2]
        merged[0, pairs:], merged[1, pairs:] = values[2 * pairs :], scales[2 * pairs :]
        values, scales = merged
    whole = values[0].astype(np.uint64)
    for value, scale in zip(values[1:], scales[1:], strict=True):
        whole *= scale
        whole += value
    return whole


def _quotient(whole: Ints, divisors: Floats) -> Floats:
    """Divide with one rounding, even past 53 bits. NaN where the result is too near a tie."""
    if whole.max(initial=0) <= 2**53:
        return whole.view(np.int64) / divisors
    # Cut to 26 bits, a quotient multiplies either half of its divisor exactly. That gives the
    # remainder, whose own quotient supplies the other bits.
    low = (whole.view(np.int64) & 2047).astype(np.float64)
    rest = (whole >> np.uint64(11)).view(np.int64) * 2048.0
    quotient, divisor_high = _top_bits((rest + low) / divisors), _top_bits(divisors)
    rest -= quotient * divisor_high
    rest += low
    rest -= quotient * (divisors - divisor_high)
    rest /= divisors
    result = quotient + rest * (1 - 2.0**-49)
    result[result != quotient + rest * (1 + 2.0**-49)] = np.nan
    return result


def _top_bits(values: Floats) -> Floats:
    return (values.view(np.int64) & np.int64(-(1 << 27))).view(np.float64)
