"""Reading a fast stream of serialised `rss` clouds, at little cost for each message."""

import struct
from collections import deque
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sensor_msgs.msg import PointCloud2

from radioloc.core.readings import Readings
from radioloc.formats.point_cloud import Cloud, Field, decode_readings
from radioloc.ros.inbox import decoded
from radioloc.ros.stamps import to_seconds

_LITTLE_ENDIAN_CDR = b"\0\1"
_STAMP = struct.Struct("<4xiI")
_MOST_LENGTHS = 256
_SHAPES_PER_LENGTH = 32


class Shape(NamedTuple):
    """All of a cloud but its stamp and its data."""

    frame_id: str
    cloud: Cloud
    has_time: bool
    layout: Hashable  # what clouds must share to be joined; None if it is not one plain row


class Piece(NamedTuple):
    """One cloud."""

    shape: Shape
    stamp_s: float
    data: bytes


class CloudReader:
    """Decodes each shape once. A publisher's next message repeats it byte for byte."""

    def __init__(self) -> None:
        self._known: dict[int, deque[tuple[bytes, int, Shape]]] = {}

    def read(self, raw: bytes) -> Piece:
        """Split a serialised PointCloud2."""
        for opening, size, shape in self._known.get(len(raw), ()):
            if raw.startswith(opening, _STAMP.size) and raw.startswith(_LITTLE_ENDIAN_CDR):
                seconds, nanoseconds = _STAMP.unpack_from(raw)
                start = _STAMP.size + len(opening)
                return Piece(shape, seconds + nanoseconds / 1e9, raw[start : start + size])
        message = decoded(raw, PointCloud2)
        piece = Piece(_shape_of(message), to_seconds(message.header.stamp), message.data.tobytes())
        self._remember(raw, piece)
        return piece

    def _remember(self, raw: bytes, piece: Piece) -> None:
        size, cloud = len(piece.data), piece.shape.cloud
        before_data = struct.pack("<III", cloud.point_step, cloud.row_step, size)
        start = raw.find(before_data) + len(before_data)
        is_last = 0 < len(raw) - start - size <= 4  # only is_dense and padding follow the data
        if is_last and raw.startswith(_LITTLE_ENDIAN_CDR) and raw.startswith(piece.data, start):
            if len(self._known) >= _MOST_LENGTHS:
                self._known.clear()
            shapes = self._known.setdefault(len(raw), deque(maxlen=_SHAPES_PER_LENGTH))
            shapes.appendleft((raw[_STAMP.size : start], size, piece.shape))


def joined(pieces: Sequence[Piece]) -> Readings:
    """Decode clouds of one layout as a single batch. Those with no time take their stamp."""
    first, data = pieces[0].shape.cloud, b"".join(piece.data for piece in pieces)
    counts = [piece.shape.cloud.width * piece.shape.cloud.height for piece in pieces]
    width = sum(counts) if len(pieces) > 1 else first.width
    readings = decode_readings(replace(first, width=width, data=data))
    if readings.has("time"):
        return readings
    return readings.replace(time=np.repeat([piece.stamp_s for piece in pieces], counts))


def _shape_of(message: PointCloud2) -> Shape:
    fields = tuple(Field(f.name, f.offset, f.datatype, f.count) for f in message.fields)
    height, width, step = message.height, message.width, message.point_step
    cloud = Cloud(height, width, fields, message.is_bigendian, step, message.row_step, b"", False)
    is_plain = height == 1 and len(message.data) == width * step
    layout = repr((fields, step, message.is_bigendian)) if is_plain else None  # text keeps its hash
    has_time = any(field.name == "time" for field in fields)
    return Shape(message.header.frame_id, cloud, has_time, layout)
