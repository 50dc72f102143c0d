import numpy as np
import pytest

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings


def test_joined_batches_keep_names_and_mark_what_one_lacks():
    first = Readings(rss=[-50, -51], emitter=["a", "b"], x=1)
    second = Readings(rss=[-60, -61], emitter=["c", "a"], receiver="roof")
    joined = Readings.concatenate([first, second])
    assert joined.emitter.tolist() == ["a", "b", "c", "a"]
    assert joined.receiver.tolist() == ["", "", "roof", "roof"]
    np.testing.assert_array_equal(joined.x, [1, 1, np.nan, np.nan])


def test_emitters_come_in_order_of_first_appearance():
    readings = Readings(rss=[1, 2, 3, 4], emitter=["z", "a", "z", "m"])[1:]
    groups = [(name, batch.rss.tolist()) for name, batch in readings.by_emitter()]
    assert groups == [("a", [2]), ("z", [3]), ("m", [4])]


def test_a_column_can_be_replaced_or_removed():
    readings = Readings(rss=[1, 2], time=[9, 3], x=0).replace(x=None, y=[5, 6]).in_time_order()
    assert readings.columns == ("time", "rss", "y")
    assert readings.y.tolist() == [6, 5]


@pytest.mark.parametrize(("columns", "cause"), [({"x": [1]}, "1 rows"), ({"rssi": 1}, "no column")])
def test_a_wrong_column_is_refused(columns, cause):
    with pytest.raises(InputError, match=cause):
        Readings(rss=[1, 2], **columns)
