import numpy as np
import pytest

from radioloc.core.positions import has_position, in_metres
from radioloc.core.readings import Readings

METRES = {"x": [3.0, 4.0], "y": 0}
DEGREES = {"lat": [0.999, 1.001], "lon": 2}
BLANK = dict.fromkeys([*METRES, *DEGREES], np.nan)


@pytest.mark.parametrize(
    ("columns", "prefer_metres", "is_projected"),
    [
        (METRES, False, False),
        (BLANK | METRES, False, False),
        (DEGREES, True, True),
        (BLANK | DEGREES, True, True),
        (METRES | DEGREES, False, True),
        (METRES | DEGREES, True, False),
    ],
)
def test_the_preference_decides_only_where_there_are_both(columns, prefer_metres, is_projected):
    readings, frame = in_metres(Readings(rss=[-50, -60], **columns), prefer_metres=prefer_metres)
    assert (frame is not None) == is_projected
    assert readings.y == pytest.approx([-110.6, 110.6] if is_projected else [0, 0], abs=0.1)


def test_half_a_position_is_none():
    readings = Readings(rss=[-50] * 3, x=[1, 1, np.nan], y=[1, np.nan, 1], lat=5)
    assert has_position(readings).tolist() == [True, False, False]
