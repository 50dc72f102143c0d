import pytest
from hypothesis import given
from hypothesis import strategies as st

from radioloc.core.geodesy import LocalFrame, ground_distance_m

METRES = st.floats(-20_000, 20_000)


@given(st.floats(-89, 89), st.floats(-180, 180), METRES, METRES)
def test_metres_survive_the_trip_through_degrees(lat, lon, east_m, north_m):
    frame = LocalFrame(lat, lon)
    back = frame.to_metres(*frame.to_degrees(east_m, north_m))
    assert back == pytest.approx((east_m, north_m), abs=0.01)


def test_a_minute_of_latitude_is_a_nautical_mile():
    assert ground_distance_m((45, 7), (45 + 1 / 60, 7)) == pytest.approx(1852.2, abs=0.2)


def test_a_survey_across_the_date_line_stays_together():
    frame = LocalFrame.around([0, 0, 0], [179.999, -179.999, -179.998])
    assert frame.to_metres([0, 0], [179.999, -179.998])[0] == pytest.approx(
        [-222.6, 111.3], abs=0.1
    )
