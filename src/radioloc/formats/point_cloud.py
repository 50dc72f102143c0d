"""The `rss` cloud: readings in the layout of `sensor_msgs/PointCloud2`, with no need of ROS.

Each column is one named field. Numbers are written as float64 and read in any type. Identifiers
are UTF-8 in fixed-length byte fields, padded with zeros.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.readings import COLUMNS, LABEL_COLUMNS, Labels, Readings

INT8, UINT8, FLOAT32, FLOAT64 = 1, 2, 7, 8  # as in sensor_msgs/PointField
MOST_POINTS = 10_000_000
MOST_LABEL_BYTES = 1024

_TYPE_CODES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}
_SYNONYMS = {"rssi": "rss", "timestamp": "time", "latitude": "lat", "longitude": "lon"}
_SYNONYMS |= {"lng": "lon", "altitude": "alt", "mac": "emitter", "tag": "emitter"}


@dataclass(frozen=True)
class Field:
    """The members of a `sensor_msgs/PointField`."""

    name: str
    offset: int
    datatype: int
    count: int


@dataclass(frozen=True)
class Cloud:
    """The members of a `sensor_msgs/PointCloud2`, but for its header."""

    height: int
    width: int
    fields: tuple[Field, ...]
    is_bigendian: bool
    point_step: int
    row_step: int
    data: bytes
    is_dense: bool


def encode_readings(readings: Readings, float32: Collection[str] = ()) -> Cloud:
    """Lay readings out as a cloud that decodes to exactly the same values."""
    return encode_columns({name: getattr(readings, name) for name in readings.columns}, float32)


def encode_columns(columns: Mapping[str, Floats | Labels], float32: Collection[str] = ()) -> Cloud:
    """Lay out any columns of equal length. RViz draws only clouds whose x, y, z are `float32`."""
    arrays = {
        name: _padded_bytes(name, column)
        if isinstance(column, Labels)
        else np.asarray(column, dtype="<f4" if name in float32 else "<f8")
        for name, column in columns.items()
    }
    layout = np.dtype([(name, array.dtype) for name, array in arrays.items()], align=True)
    points = np.zeros(len(next(iter(arrays.values()))), layout)
    fields, is_dense = [], True
    for name, array in arrays.items():
        points[name] = array
        offset = layout.fields[name][1]  # type: ignore[index]
        if array.dtype.kind == "S":
            fields.append(Field(name, offset, UINT8, array.itemsize))
        else:
            fields.append(Field(name, offset, FLOAT32 if name in float32 else FLOAT64, 1))
            is_dense &= bool(np.isfinite(array).all())
    step, data = layout.itemsize, points.tobytes()
    return Cloud(1, len(points), tuple(fields), False, step, len(data), data, is_dense)


def decode_readings(cloud: Any) -> Readings:
    """Read a `Cloud` or a PointCloud2 message. Other fields are ignored; NaN is left as it is."""
    _check_size(cloud)
    if cloud.height * cloud.width == 0 and not len(cloud.fields):
        return Readings(rss=[])
    given = {field.name.lower(): field for field in cloud.fields}
    if len(given) < len(cloud.fields):
        raise InputError("the cloud has two fields of one name")
    fields = {_SYNONYMS[name]: field for name, field in given.items() if name in _SYNONYMS}
    fields |= {name: field for name, field in given.items() if name in COLUMNS}
    if "rss" not in fields:
        raise InputError(f"the cloud has no 'rss' field; it has: {', '.join(given) or 'none'}")
    columns: dict[str, Any] = {
        name: (_labels if name in LABEL_COLUMNS else _numbers)(cloud, field)
        for name, field in fields.items()
    }
    if "yaw" not in columns and "yaw_deg" in given:
        columns["yaw"] = np.radians(_numbers(cloud, given["yaw_deg"]))
    return Readings(**columns)


def decode_columns(cloud: Any) -> dict[str, Floats | Labels]:
    """Read every field of any cloud: byte arrays as identifiers and the rest as numbers."""
    _check_size(cloud)
    return {
        field.name: (_labels if _is_text(field) else _numbers)(cloud, field)
        for field in cloud.fields
    }


def _padded_bytes(name: str, labels: Labels) -> Any:
    used = labels.compacted()
    encoded = [text.encode(errors="replace") for text in used.names]
    longest = max(map(len, encoded), default=0)
    if longest > MOST_LABEL_BYTES:
        raise InputError(f"a name in {name!r} is longer than {MOST_LABEL_BYTES} bytes")
    return np.array(encoded, dtype=f"S{max(-(-longest // 8), 1) * 8}")[used.codes]


def _check_size(cloud: Any) -> None:
    count, row_bytes = cloud.height * cloud.width, cloud.width * cloud.point_step
    if count > MOST_POINTS:
        raise InputError(f"the cloud claims {count} points; the limit is {MOST_POINTS}")
    if cloud.height > 1 and cloud.row_step < row_bytes:
        raise InputError(f"the cloud's row_step is {cloud.row_step}, but a row takes {row_bytes}")
    needed = (cloud.height - 1) * cloud.row_step + row_bytes if count else 0
    if len(cloud.data) < needed:
        raise InputError(
            f"the cloud holds {len(cloud.data)} bytes, but its {count} points take {needed}"
        )


def _is_text(field: Any) -> bool:
    return field.datatype in (INT8, UINT8) and field.count > 1


def _values(cloud: Any, field: Any) -> Any:
    if field.datatype not in _TYPE_CODES:
        raise InputError(f"field {field.name!r} has the unknown datatype {field.datatype}")
    most = MOST_LABEL_BYTES if _is_text(field) else 1
    if field.count > most:
        raise InputError(f"field {field.name!r} has a count of {field.count}; the limit is {most}")
    number = "<>"[bool(cloud.is_bigendian)] + _TYPE_CODES[field.datatype]
    kind = np.dtype(f"S{field.count}" if _is_text(field) else number)
    if field.offset + kind.itemsize > cloud.point_step:
        raise InputError(f"field {field.name!r} ends past the point_step of {cloud.point_step}")
    if cloud.height * cloud.width == 0:
        return np.empty(0, kind)
    shape, strides = (cloud.height, cloud.width), (cloud.row_step, cloud.point_step)
    return np.ndarray(shape, kind, cloud.data, field.offset, strides).ravel()


def _numbers(cloud: Any, field: Any) -> Floats:
    if _is_text(field):
        raise InputError(f"field {field.name!r} must be one number, not {field.count} bytes")
    with np.errstate(invalid="ignore"):  # a signalling NaN
        return _values(cloud, field).astype(np.float64)


def _labels(cloud: Any, field: Any) -> Labels:
    """Read identifiers; a number, such as an antenna port, is spelled out."""
    distinct, codes = np.unique(_values(cloud, field), return_inverse=True)
    if _is_text(field):
        names = [raw.split(b"\0")[0].decode(errors="replace") for raw in distinct.tolist()]
    else:
        names = [f"{value:.15g}" if np.isfinite(value) else "" for value in distinct.tolist()]
    return Labels.of(names)[codes]
