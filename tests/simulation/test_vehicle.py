import numpy as np
import pytest

from radioloc.navigation.control.safety import SafetySettings
from radioloc.simulation.vehicle import Vehicle

# Our quadrotor in Gazebo Fortress, from benchmarks/gazebo_braking.py: the command, the speed
# that it settles at, and then, after a zero, the distance covered and the time to 0.1 m/s.
MEASURED = [
    (0.5, 0.464, 0.146, 0.48),
    (1.0, 0.927, 0.297, 0.60),
    (1.5, 1.391, 0.495, 0.72),
    (2.0, 1.854, 0.772, 0.88),
    (3.0, 2.782, 1.478, 1.12),
]


@pytest.mark.parametrize(("command", "speed", "distance", "duration"), MEASURED)
def test_it_flies_and_brakes_as_the_quadrotor_does_in_gazebo(command, speed, distance, duration):
    vehicle = Vehicle([0, 0, 1])
    vehicle.command([command, 0, 0])
    vehicle.advance(4)
    assert vehicle.velocity_mps[0] == pytest.approx(speed, rel=0.01)
    braked_at, elapsed = vehicle.position_m[0], 0
    vehicle.command([0, 0, 0])
    while vehicle.velocity_mps[0] > 0.1:
        vehicle.advance(0.02)
        elapsed += 0.02
    vehicle.advance(3)
    assert elapsed == pytest.approx(duration, abs=0.1)
    assert vehicle.position_m[0] - braked_at == pytest.approx(distance, rel=0.05)


@pytest.mark.parametrize(("speed", "distance"), [row[1:3] for row in MEASURED])
def test_the_safety_layer_allows_for_that_braking_after_a_late_scan(speed, distance):
    assert SafetySettings().stopping_distance_m(speed) > distance + 0.25 * speed


def test_commands_are_in_its_own_frame_and_last_for_ever():
    vehicle = Vehicle([0, 0, 1], yaw_rad=np.pi / 2)
    vehicle.command([1, 0, 0])
    vehicle.advance(20)
    assert vehicle.velocity_mps == pytest.approx([0, 0.93, 0], abs=0.01)


def test_it_does_not_sink_through_the_ground():
    vehicle = Vehicle([0, 0, 0.5])
    vehicle.command([0, 0, -1])
    vehicle.advance(3)
    assert vehicle.position_m[2] == 0
