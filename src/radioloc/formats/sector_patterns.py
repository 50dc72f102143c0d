"""Measured sector patterns: one CSV with a column for each sector, or a folder of CSV files."""

import re
from pathlib import Path
from typing import TypeVar

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.text import MIB
from radioloc.formats.table import Table, read_table

Pattern = tuple[Floats, Floats]  # bearings in radians, and levels in dB
Item = TypeVar("Item")

MOST_SECTORS = 256
_MOST_BYTES = 64 * MIB
_WORDS = ("pan", "azimuth", "bearing", "angle")
_HEADINGS = [f"{word}_{unit}" for word in _WORDS for unit in ("rad", "deg")]
_HEADINGS += ["snr", "snr_mean", "gain", "level", "s0", "s1", "s00", "s01"]  # they mark the header
_BEARING = re.compile(rf"(?i)\W*(?:{'|'.join(_WORDS)})[\W_]*(rad|deg)")
_GAPS = ("nan", "na", "n/a")
_TILT = re.compile(r"(?i)\W*(?:tilt|elevation)")
_SECTOR = re.compile(r"(?i)\W*(?:s|.*sector)?[\W_]*(\d+)\W*")


def read_sector_patterns(path: Path) -> dict[str, Pattern]:
    """Return each sector's pattern, by its number.

    In a folder, a file named like `sector_07.csv` has a bearing, and the level in the next
    column. A single file has a bearing and columns named like `s07`. Empty cells are gaps.
    """
    patterns = _from_folder(path) if path.is_dir() else _from_columns(path)
    if not 2 <= len(patterns) <= MOST_SECTORS:
        wanted = "files named like sector_07.csv" if path.is_dir() else "columns named like s07"
        raise InputError(f"needs 2 to {MOST_SECTORS} {wanted}, and has {len(patterns)}", path)
    return patterns


def _from_folder(folder: Path) -> dict[str, Pattern]:
    files = [path for path in sorted(folder.iterdir()) if path.suffix.lower() == ".csv"]
    patterns = {}
    for number, path in _numbered({path.stem: path for path in files}, folder).items():
        table = read_table(path, optional=_HEADINGS, most_bytes=_MOST_BYTES)
        headings = list(table.layout.header)
        following = headings[headings.index(_bearing_heading(table)[0]) + 1 :]
        levels = [heading for heading in following if not _TILT.match(heading)]
        if not levels:
            raise InputError("needs the level in the column after the bearing", path)
        patterns[number] = _pattern(table, levels[0])
    return patterns


def _from_columns(path: Path) -> dict[str, Pattern]:
    table = read_table(path, optional=_HEADINGS, most_bytes=_MOST_BYTES)
    headings = _numbered({heading: heading for heading in table.layout.header}, path)
    return {number: _pattern(table, heading) for number, heading in headings.items()}


def _numbered(named: dict[str, Item], path: Path) -> dict[str, Item]:
    numbered = {}
    for name, item in named.items():
        if match := _SECTOR.fullmatch(name):
            number = match[1].lstrip("0") or "0"
            if number in numbered:
                raise InputError(f"has sector {number} twice", path)
            numbered[number] = item
    if len(numbered) > MOST_SECTORS:
        raise InputError(f"has more than the limit of {MOST_SECTORS} sectors", path)
    return numbered


def _bearing_heading(table: Table) -> tuple[str, bool]:
    """Find the bearing's column, and tell whether it is in degrees."""
    for heading in table.layout.header:
        if match := _BEARING.match(heading):
            return heading, match[1].lower() == "deg"
    raise InputError("needs a column of bearings: pan_rad or pan_deg", table.path)


def _pattern(table: Table, heading: str) -> Pattern:
    """Read one column. Of several tilts, take the cut nearest to level."""
    bearing_heading, is_in_degrees = _bearing_heading(table)
    bearings, levels_db = table.numbers(bearing_heading), table.numbers_or_nan(heading)
    if any(
        table.cell(row, heading).lower() not in _GAPS
        for row in np.flatnonzero(np.isnan(levels_db) & ~table.is_blank(heading)).tolist()
    ):
        table.numbers(heading, blank=np.nan)  # refuses the cell by its line
    is_kept = np.isfinite(levels_db)
    for tilt_heading in filter(_TILT.match, table.layout.header):
        tilts = table.numbers(tilt_heading)
        is_kept &= tilts == tilts[np.abs(tilts).argmin()]
    if is_kept.sum() < 3:
        raise InputError(f"column {heading!r} needs levels at three bearings or more", table.path)
    if not is_in_degrees and np.abs(bearings).max() > 2 * np.pi + 0.01:
        raise InputError(f"{bearing_heading!r} exceeds a full turn; is it in degrees?", table.path)
    return (np.radians(bearings) if is_in_degrees else bearings)[is_kept], levels_db[is_kept]
