"""The `--zones` file: named polygons in YAML, JSON, GeoJSON or CSV."""

from pathlib import Path
from typing import Any

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.geodesy import LocalFrame
from radioloc.core.structured import read_json, read_yaml
from radioloc.core.text import MIB
from radioloc.formats.table import read_table

VERSION = 1
_MOST_BYTES = 4 * MIB
_CORNER_KEYS = ("polygon", "corners", "points", "vertices")
_EXAMPLE = "zones: {lobby: [[0, 0], [8, 0], [8, 5], [0, 5]]}"


def read_zones(path: str | Path, frame: LocalFrame | None = None) -> dict[str, Floats]:
    """Read each zone's corners (count, 2) in metres.

    With a `frame`, the receivers are geographic, and so must the zones be: GeoJSON, or a CSV
    with `lat` and `lon`.
    """
    suffix = Path(path).suffix.lower()
    if suffix in (".csv", ".tsv", ".txt"):
        return _table_zones(path, frame)
    document = read_json(path, _MOST_BYTES) if suffix in (".json", ".geojson") else read_yaml(path)
    if isinstance(document, dict) and document.get("type") == "FeatureCollection":
        zones = _named(_features(document, path), path)
        return {
            name: _projected(corners[:, 1], corners[:, 0], frame, path) if frame else corners
            for name, corners in zones.items()
        }
    if frame:
        raise InputError(
            "the receivers are in degrees, so zones must be GeoJSON, or CSV with lat and lon", path
        )
    return _named(_entries(document, path), path)


def _table_zones(path: str | Path, frame: LocalFrame | None) -> dict[str, Floats]:
    axes = ("lat", "lon") if frame else ("x", "y")
    table = read_table(path, ["zone", *axes], most_bytes=_MOST_BYTES)
    first, second = (table.numbers(axis) for axis in axes)
    corners_m = (
        _projected(first, second, frame, path) if frame else np.column_stack([first, second])
    )
    return {name: corners_m[rows] for name, rows in table.labels("zone").groups()}


def _projected(lat_deg: Floats, lon_deg: Floats, frame: LocalFrame, path: str | Path) -> Floats:
    if not ((np.abs(lat_deg) <= 90) & (np.abs(lon_deg) <= 360)).all():
        raise InputError("the receivers are in degrees, but these corners are not", path)
    return np.column_stack(frame.to_metres(lat_deg, lon_deg))


def _entries(document: Any, path: str | Path) -> list[tuple[Any, Any]]:
    """List names and corners, from a mapping of them or from a list of records."""
    if isinstance(document, dict):
        document = dict(document)
        keys = {str(key).strip().lower(): key for key in document}
        version = document.pop(keys.get("version", "version"), VERSION)
        if str(version).strip() not in (f"{VERSION}", f"{VERSION}.0"):
            raise InputError(
                f"has version {version!r:.20}, and this radioloc reads version {VERSION}", path
            )
        document = document.get(keys.get("zones", "zones"), document)
    if isinstance(document, dict):
        return list(document.items())
    if isinstance(document, list) and all(isinstance(entry, dict) for entry in document):
        return [(_field(entry, ("name", "zone", "id")), entry) for entry in document]
    raise InputError(f"holds no zones; write them as in '{_EXAMPLE}'", path)


def _features(document: dict[str, Any], path: str | Path) -> list[tuple[Any, Any]]:
    features, entries = document.get("features"), []
    for number, feature in enumerate(features if isinstance(features, list) else [], start=1):
        geometry = _field(feature, ("geometry",))
        rings = _field(geometry, ("coordinates",))
        if (
            _field(geometry, ("type",)) == "MultiPolygon"
            and isinstance(rings, list)
            and len(rings) == 1
        ):
            rings = rings[0]
        if not isinstance(rings, list) or len(rings) != 1:
            raise InputError("must be one polygon with no holes", path, f"feature {number}")
        name = _field(_field(feature, ("properties",)), ("name", "zone", "id"))
        entries.append((_field(feature, ("id",)) if name is None else name, rings[0]))
    return entries


def _field(record: Any, names: tuple[str, ...]) -> Any:
    fields = (
        {str(key).strip().lower(): value for key, value in record.items()}
        if isinstance(record, dict)
        else {}
    )
    return next((fields[name] for name in names if name in fields), None)


def _named(entries: list[tuple[Any, Any]], path: str | Path) -> dict[str, Floats]:
    zones = {}
    for number, (key, corners) in enumerate(entries, start=1):
        if not isinstance(key, str | int | float):
            raise InputError("has no name", path, f"zone {number}")
        name = str(key).strip()
        if name in zones:
            raise InputError("is given twice", path, f"zone {name!r}")
        corners = _field(corners, _CORNER_KEYS) if isinstance(corners, dict) else corners
        try:
            zones[name] = np.array([_corner(corner) for corner in corners], float).reshape(-1, 2)
        except (TypeError, ValueError, OverflowError) as error:
            raise InputError(
                "must be a list of corners, each [x, y]", path, f"zone {name!r}"
            ) from error
    return zones


def _corner(corner: Any) -> tuple[float, float]:
    if isinstance(corner, dict):
        corner = [_field(corner, ("x",)), _field(corner, ("y",))]
    if not isinstance(corner, list) or len(corner) > 3:
        raise TypeError(corner)
    x, y = (float(str(value).replace("\N{MINUS SIGN}", "-")) for value in corner[:2])
    return x, y
