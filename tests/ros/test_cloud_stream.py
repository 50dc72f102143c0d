import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import serialize_message

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.ros.cloud_stream import CloudReader, joined
from radioloc.ros.clouds import pack, unpack

BATCHES = st.tuples(
    st.lists(st.sampled_from([0.0, -61.5, -90.0]), min_size=1, max_size=3),
    st.sampled_from(["", "a", "b", "a longer name"]),
    st.sampled_from(["", "map", "odom", "base"]),
    st.integers(1, 2**31 - 2),
)


@given(st.lists(BATCHES, max_size=20))
def test_the_short_cut_reads_what_a_full_decoding_does(batches):
    reader = CloudReader()
    for rss, emitter, frame, stamp_s in batches:
        message = pack(Readings(rss, emitter=emitter), frame, stamp_s + 0.5)
        piece = reader.read(serialize_message(message))
        readings = joined([piece])
        assert (piece.shape.frame_id, set(readings.time)) == (frame, {stamp_s + 0.5})
        assert readings.rss.tolist() == unpack(message).rss.tolist() == rss
        assert set(readings.emitter.tolist()) == {emitter}


def test_clouds_of_one_layout_join_and_keep_their_own_stamps():
    reader = CloudReader()
    messages = [pack(Readings(np.full(count, -count)), stamp_s=count) for count in (1, 2, 2)]
    pieces = [reader.read(serialize_message(message)) for message in messages]
    assert len({piece.shape.layout for piece in pieces}) == 1
    assert joined(pieces).time.tolist() == (-joined(pieces).rss).tolist() == [1, 2, 2, 2, 2]


def test_text_that_is_not_utf8_is_refused():
    raw = serialize_message(pack(Readings([-50]), "frame")).replace(b"rss", b"\xff\xfe\xfd")
    with pytest.raises(InputError):
        joined([CloudReader().read(raw)])
