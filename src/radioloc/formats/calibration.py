"""The calibration file: JSON that `radioloc calibrate` writes and the estimators read."""

import json
from pathlib import Path
from typing import Any

from radioloc.calibration import Calibration, remove_offsets
from radioloc.errors import InputError
from radioloc.files import write_atomically
from radioloc.formats.structured import read_json
from radioloc.formats.text import MIB
from radioloc.settings import refuse_unknown

__all__ = ["Calibration", "read_calibration", "remove_offsets", "write_calibration"]

FORMAT = "radioloc-calibration"
VERSION = 1
_LIMITS = {"exponent": (0.5, 8.0), "power_at_1m_dbm": (-300.0, 300.0), "spread_db": (0.0, 100.0)}
_LARGEST_OFFSET_DB = 200.0


def read_calibration(path: str | Path) -> Calibration:
    """Read a calibration file of at most 1 MiB."""
    document = read_json(path, MIB)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError("is not a calibration; 'radioloc calibrate' writes one", path)
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"must be a whole number from 1, not {version!r:.40}", path, "version")
    if version > VERSION:
        raise InputError(f"has version {version}, and this radioloc reads up to {VERSION}", path)
    try:
        refuse_unknown(document, ["format", "version", "offsets_db", *_LIMITS], "key")
    except InputError as error:
        raise InputError(str(error), path) from error
    offsets = document.get("offsets_db")
    if not isinstance(offsets, dict):
        raise InputError("must give each receiver's name and offset", path, "offsets_db")
    limits = -_LARGEST_OFFSET_DB, _LARGEST_OFFSET_DB
    return Calibration(
        {name: _number(db, limits, path, f"offset of {name!r}") for name, db in offsets.items()},
        **{key: _number(document.get(key), _LIMITS[key], path, key) for key in _LIMITS},
    )


def calibration_text(calibration: Calibration) -> str:
    """Spell a calibration as its file does."""
    document = {
        "format": FORMAT,
        "version": VERSION,
        **{key: round(float(getattr(calibration, key)), 3) for key in _LIMITS},
        "offsets_db": {name: round(float(db), 2) for name, db in calibration.offsets_db.items()},
    }
    return json.dumps(document, indent=2, ensure_ascii=False) + "\n"


def write_calibration(calibration: Calibration, path: str | Path) -> None:
    """Write the file, or leave an earlier one whole."""
    write_atomically(path, calibration_text(calibration))


def _number(value: Any, limits: tuple[float, float], path: str | Path, place: str) -> float:
    low, high = limits
    if type(value) not in (int, float) or not low <= value <= high:
        given = "it is missing" if value is None else f"not {value!r:.40}"
        raise InputError(f"must be a number from {low:g} to {high:g}; {given}", path, place)
    return float(value)
