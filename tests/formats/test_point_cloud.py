import contextlib
import struct
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from radioloc.core.errors import InputError
from radioloc.core.readings import Labels, Readings
from radioloc.formats.point_cloud import (
    FLOAT32,
    Cloud,
    Field,
    decode_columns,
    decode_readings,
    encode_columns,
    encode_readings,
)

BATCH = Readings(
    time=[1.7e9 + 0.000123, 1.7e9 + 1],
    rss=[-61.25, np.nan],
    emitter=["Café", "a-name-of-more-than-sixteen-bytes"],
    lat=48.123456789,
    lon=11.987654321,
)
CLOUD = encode_readings(BATCH)


def test_readings_come_back_exactly():
    back = decode_readings(CLOUD)
    assert back.columns == BATCH.columns
    assert back.emitter.tolist() == BATCH.emitter.tolist()
    for name in ("time", "rss", "lat", "lon"):
        np.testing.assert_array_equal(getattr(back, name), getattr(BATCH, name))
    assert not CLOUD.is_dense
    assert len(decode_readings(encode_readings(BATCH[:0]))) == 0


def test_a_foreign_cloud_may_be_big_endian_padded_and_in_any_types():
    points = [struct.pack(">bHf", level, 3, 90.0) for level in (-50, -60, -70, -80)]
    data = points[0] + points[1] + b"pad" + points[2] + points[3]
    fields = (Field("RSSI", 0, 1, 1), Field("channel", 1, 4, 1), Field("yaw_deg", 3, 7, 1))
    readings = decode_readings(Cloud(2, 2, fields, True, 7, 17, data, True))
    assert readings.rss.tolist() == [-50, -60, -70, -80]
    assert readings.channel.tolist() == ["3"] * 4
    assert readings.yaw == pytest.approx([np.pi / 2] * 4)


def test_any_columns_can_be_laid_out_for_rviz():
    cloud = encode_columns({"x": np.array([1.5]), "id": Labels.of(["tag"])}, float32="xyz")
    assert cloud.fields[0].datatype == FLOAT32
    columns = decode_columns(cloud)
    assert (columns["x"].tolist(), columns["id"].tolist()) == ([1.5], ["tag"])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"data": CLOUD.data[:-1]}, "holds"),
        ({"width": 2**31}, "limit"),
        ({"point_step": 0}, "point_step"),
        ({"height": 2, "row_step": 1}, "row_step"),
        ({"fields": CLOUD.fields[:1]}, "no 'rss'"),
        ({"fields": CLOUD.fields * 2}, "two fields"),
        ({"fields": (Field("rss", 0, 99, 1),)}, "datatype"),
        ({"fields": (Field("rss", 0, 8, 3),)}, "count"),
        ({"fields": (Field("rss", 0, 2, 8),)}, "one number"),
    ],
)
def test_a_malformed_cloud_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        decode_readings(replace(CLOUD, **changes))


SIZES = st.integers(0, 12)
FIELDS = st.builds(Field, st.sampled_from(["rss", "emitter", "time"]), SIZES, SIZES, SIZES)


@given(SIZES, SIZES, st.lists(FIELDS, max_size=3), SIZES, SIZES, st.binary(max_size=200))
def test_any_cloud_is_either_read_or_refused(height, width, fields, point_step, row_step, data):
    cloud = Cloud(height, width, fields, False, point_step, row_step, data, True)
    with contextlib.suppress(InputError):
        assert len(decode_readings(cloud)) == height * width
