"""Estimates for spreadsheets and map programs: CSV, GeoJSON (RFC 7946) and KML."""

import json
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from radioloc.core.files import write_atomically
from radioloc.estimation.estimate import Estimate
from radioloc.formats.csv_output import csv_row
from radioloc.reports.records import printable, record_of

_CIRCLE_SIDES = 48
_LOCAL_METRES = {"type": "name", "properties": {"name": 'LOCAL_CS["local",UNIT["metre",1]]'}}

Point = list[float]


def write_map_files(estimates: Iterable[Estimate], folder: str | Path) -> list[Path]:
    """Write `sources.csv`, `sources.geojson` and `sources.kml`, and return their paths.

    Estimates in local metres have no place on the earth: they get no KML, and their GeoJSON
    holds those metres and says so. Among geographic estimates they are in the CSV alone.
    """
    listed = list(estimates)
    on_earth = [estimate for estimate in listed if estimate.frame is not None]
    contents = {"sources.csv": _csv(listed), "sources.geojson": _geojson(on_earth or listed)}
    if on_earth:
        contents["sources.kml"] = _kml(on_earth)
    for name, content in contents.items():
        write_atomically(Path(folder) / name, content.encode(errors="replace"))
    return [Path(folder) / name for name in contents]


def _flat_record(estimate: Estimate) -> dict[str, Any]:
    """Keep what fits in one cell of a table."""
    record = record_of(estimate) | {"warnings": "; ".join(estimate.warnings)}
    return {key: value for key, value in record.items() if not isinstance(value, list | dict)}


def _csv(estimates: Sequence[Estimate]) -> str:
    records = [_flat_record(estimate) for estimate in estimates]
    keys = list(dict.fromkeys(key for record in records for key in record)) or ["emitter"]
    return csv_row(keys) + "".join(csv_row(map(record.get, keys)) for record in records)


def _point_and_circle(estimate: Estimate) -> tuple[Point, list[Point]]:
    """Return the position and a closed anticlockwise ring, as (lon, lat) or (x, y)."""
    angles_rad = np.arange(_CIRCLE_SIDES) * 2 * np.pi / _CIRCLE_SIDES
    around_m = estimate.radius95_m * np.column_stack([np.cos(angles_rad), np.sin(angles_rad)])
    points = estimate.position_m + np.vstack([[0, 0], around_m, around_m[0]])
    if estimate.frame is not None:
        lat_deg, lon_deg = estimate.frame.to_degrees(*points.T)
        lon_deg = lon_deg[0] + (lon_deg - lon_deg[0] + 180) % 360 - 180  # whole at the date line
        points = np.column_stack([lon_deg, lat_deg])
    centre, *ring = np.round(points, 4 if estimate.frame is None else 8).tolist()
    return centre, ring if np.isfinite(points).all() else []


def _geojson(estimates: Sequence[Estimate]) -> str:
    features = []
    for estimate in estimates:
        centre, ring = _point_and_circle(estimate)
        features.append(_feature("Point", centre, {"kind": "source", **record_of(estimate)}))
        if ring:
            features.append(
                _feature("Polygon", [ring], {"kind": "circle95", "emitter": estimate.emitter})
            )
    collection: dict[str, Any] = {"type": "FeatureCollection", "features": features}
    if any(estimate.frame is None for estimate in estimates):
        collection["crs"] = _LOCAL_METRES
    # Escaped angle brackets read the same, and cannot end a script that the file is pasted into.
    return json.dumps(collection).replace("<", r"\u003c").replace(">", r"\u003e") + "\n"


def _feature(shape: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _kml(estimates: Sequence[Estimate]) -> str:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add(document, "name", "Sources found by radioloc")
    style = SubElement(document, "Style", id="source")
    _add(style, "LineStyle/color", "ff2040e0")  # alpha, blue, green, red
    _add(style, "PolyStyle/color", "302040e0")
    for estimate in estimates:
        _add_placemark(document, estimate)
    indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, encoding="unicode") + "\n"


def _add_placemark(document: Element, estimate: Estimate) -> None:
    placemark = SubElement(document, "Placemark")
    _add(placemark, "name", printable(estimate.details.get("name") or estimate.emitter))
    # Viewers show a description as HTML, so it is escaped once for that and once more as XML.
    facts = [f"{key}: {value}" for key, value in _flat_record(estimate).items() if value != ""]
    _add(placemark, "description", "<br>".join(escape(printable(fact)) for fact in facts))
    _add(placemark, "styleUrl", "#source")
    shapes = SubElement(placemark, "MultiGeometry")
    centre, ring = _point_and_circle(estimate)
    _add(shapes, "Point/coordinates", _kml_coordinates([centre]))
    if ring:
        _add(shapes, "Polygon/outerBoundaryIs/LinearRing/coordinates", _kml_coordinates(ring))


def _kml_coordinates(points: list[Point]) -> str:
    return " ".join(f"{lon_deg:.8f},{lat_deg:.8f}" for lon_deg, lat_deg in points)


def _add(parent: Element, tags: str, text: str) -> None:
    for tag in tags.split("/"):
        parent = SubElement(parent, tag)
    parent.text = text
