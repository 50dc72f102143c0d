"""The calibration file: JSON that `radioloc calibrate` writes and the estimators read."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.files import write_atomically
from radioloc.core.settings import refuse_unknown
from radioloc.core.structured import read_json
from radioloc.core.text import MIB
from radioloc.radio.calibration import Calibration, ShadowMap, remove_offsets

__all__ = ["Calibration", "read_calibration", "remove_offsets", "write_calibration"]

FORMAT = "radioloc-calibration"
VERSION = 1
_LIMITS = {"exponent": (0.5, 8.0), "power_at_1m_dbm": (-300.0, 300.0), "spread_db": (0.0, 100.0)}
_LARGEST_OFFSET_DB = 200.0
_MOST_PLACES = 2000


def read_calibration(path: str | Path) -> Calibration:
    """Read a calibration file of at most 16 MiB."""
    document = read_json(path, 16 * MIB)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError("is not a calibration; 'radioloc calibrate' writes one", path)
    version = document.get("version")
    if not isinstance(version, int | float) or not version >= 1:
        raise InputError(f"must be a whole number from 1, not {version!r:.40}", path, "version")
    if version > VERSION:
        raise InputError(f"has version {version}, and this radioloc reads up to {VERSION}", path)
    try:
        refuse_unknown(document, ["format", "version", "offsets_db", "shadowing", *_LIMITS], "key")
    except InputError as error:
        raise InputError(str(error), path) from error
    offsets = document.get("offsets_db")
    if not isinstance(offsets, dict):
        raise InputError("must give each receiver's name and offset", path, "offsets_db")
    limits = -_LARGEST_OFFSET_DB, _LARGEST_OFFSET_DB
    return Calibration(
        {name: _number(db, limits, path, f"offset of {name!r}") for name, db in offsets.items()},
        **{key: _number(document.get(key), _LIMITS[key], path, key) for key in _LIMITS},
        shadowing=_shadow_map(document["shadowing"], path) if "shadowing" in document else None,
    )


def calibration_text(calibration: Calibration) -> str:
    """Spell a calibration as its file does."""
    document = {
        "format": FORMAT,
        "version": VERSION,
        **{key: round(float(getattr(calibration, key)), 3) for key in _LIMITS},
        "offsets_db": {name: round(float(db), 2) for name, db in calibration.offsets_db.items()},
    }
    text = json.dumps(document, indent=2, ensure_ascii=False)
    if calibration.shadowing:  # on one line: it is long, and not for reading
        shadowing = json.dumps(vars(calibration.shadowing), ensure_ascii=False)
        text = text.removesuffix("\n}") + f',\n  "shadowing": {shadowing}\n}}'
    return text + "\n"


def write_calibration(calibration: Calibration, path: str | Path) -> None:
    """Write the file, or leave an earlier one whole."""
    write_atomically(path, calibration_text(calibration))


def _shadow_map(record: Any, path: str | Path) -> ShadowMap:
    try:
        shadowing = ShadowMap(**record)
        places_m = np.array(shadowing.places_m)
        weights_db = np.array(list(shadowing.weights_db.values()))
        is_sound = (
            0.01 <= shadowing.reach_m <= 1e4
            and places_m.shape == (weights_db.shape[1], 2)
            and weights_db.ndim == 2
            and len(places_m) <= _MOST_PLACES
            and np.abs(places_m).max() < 1e9
            and np.abs(weights_db).max() < _LARGEST_OFFSET_DB
        )
    except (TypeError, ValueError, AttributeError, IndexError):
        is_sound = False
    if not is_sound:
        raise InputError("is damaged; remove it, or calibrate again", path, "shadowing")
    return shadowing


def _number(value: Any, limits: tuple[float, float], path: str | Path, place: str) -> float:
    low, high = limits
    if type(value) not in (int, float) or not low <= value <= high:
        given = "it is missing" if value is None else f"not {value!r:.40}"
        raise InputError(f"must be a number from {low:g} to {high:g}; {given}", path, place)
    return float(value)
