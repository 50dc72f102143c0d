from dataclasses import replace

import pytest
from faulty_robots import FAULTS, Fault, FaultyLoop, two_rooms

from radioloc.navigation.control.preflight import PROBLEM, check, check_listeners

MISSION = two_rooms()


def findings(loop):
    for _ in range(50):
        loop.step()
    return check(loop.navigator, loop.time_s)


def test_a_sound_vehicle_has_no_problem():
    found = findings(FaultyLoop(Fault(), MISSION))
    assert PROBLEM not in dict(found)
    assert {("ok", "odom: 20 Hz, 0 ms late"), ("ok", "scan: 10 Hz, 0 ms late")} < set(found)


@pytest.mark.parametrize(
    ("fault", "weight", "words"),
    [
        (FAULTS["blind from the start"], "problem", "the scanner is blind"),
        (FAULTS["attitude absent, autopilot"], "problem", "stream ATTITUDE"),
        (FAULTS["drift of 0.1 m/s"], "problem", "set time_limit_s"),
        (FAULTS["four posts in view"], "note", "-49 to -41, 41 to 49"),
        (FAULTS["a 90 degree wedge of inf"], "note", "no echo ever comes from"),
        (FAULTS["inverted lidar"], "ok", "turned 34 degrees, inverted"),
        (FAULTS["inverted lidar, no TF"], "note", "publish 'base_link' to 'laser' on /tf_static"),
        (Fault(period_s=0.5), "problem", "raise scan_timeout_s"),
        (Fault(delay_s=0.6), "problem", "its stamp is 0.6 s old"),
        (Fault(robot={"frame_id": "map"}), "problem", "nothing links 'odom' to 'map'"),
    ],
)
def test_it_says_what_is_wrong_and_what_to_set(fault, weight, words):
    found = findings(FaultyLoop(fault, MISSION))
    assert any(kind == weight and words in text for kind, text in found), found


def test_a_leg_outside_the_radius_gets_a_radius_that_covers_it():
    class Loop(FaultyLoop):
        def _spoilt(self, ranges_m):
            ranges_m[180:185] = 0.25
            return ranges_m

    assert "set radius_m to 0.27" in findings(Loop(Fault(), MISSION))[0][1]


def test_a_dead_radio_and_another_clock_are_named():
    class Loop(FaultyLoop):
        def odometry(self):
            return replace(super().odometry(), time_s=self.time_s + 500)

    loop = Loop(Fault(), MISSION)
    loop.silenced = {"rss"}
    text = str(findings(loop))
    assert "rss: nothing usable is heard" in text and "odom: its stamps are 500.0 s off" in text


def test_a_robot_that_takes_the_other_twist_is_a_problem():
    assert check_listeners("cmd_vel", "Twist", {"TwistStamped"})[1].endswith("change stamped")
