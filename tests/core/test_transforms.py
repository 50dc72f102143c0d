import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from radioloc.core.errors import InputError
from radioloc.core.transforms import TransformBuffer

STILL = (0, 0, 0, 0, 0, 0, 1)


def matrix(position, rotation):
    return np.block([[rotation.as_matrix(), np.reshape(position, (3, 1))], [0, 0, 0, 1]])


def test_a_look_up_across_the_tree_interpolates_as_scipy_does():
    rng, buffer, poses = np.random.default_rng(0), TransformBuffer(), {}
    for parent, child in [("map", "odom"), ("odom", "base"), ("map", "other")]:
        places, turns = rng.normal(0, 5, (2, 3)), Rotation.from_quat(rng.normal(size=(2, 4)))
        for index in (1, 0):  # out of order
            buffer.add(parent, child, 10.0 + index, [*places[index], *turns[index].as_quat()])
        poses[child] = matrix([0.7, 0.3] @ places, Slerp([0, 1], turns)(0.3))
    turn = Rotation.from_euler("xz", [math.pi, 1])
    buffer.add("/base", "laser", None, [0.1, 0, 0.2, *turn.as_quat()])
    wanted = np.linalg.inv(poses["other"]) @ poses["odom"] @ poses["base"]
    wanted = wanted @ matrix([0.1, 0, 0.2], turn)
    found = buffer.lookup("other", "/laser", 10.3)
    assert found.rotation == pytest.approx(wanted[:3, :3])
    assert found.translation_m == pytest.approx(wanted[:3, 3])


def test_a_moving_frame_is_unknown_beyond_its_stamps_but_a_static_one_never():
    buffer = TransformBuffer()
    buffer.add("map", "odom", 10.0, STILL)
    buffer.add("odom", "post", None, STILL)
    assert buffer.lookup("map", "post", 10.5) is None
    assert buffer.lookup("map", "post", 10.5, hold_s=1)
    assert buffer.known_until_s("map", "post") == 10
    buffer.forget_motion()
    assert buffer.known_until_s("map", "post") is None
    assert buffer.lookup("odom", "post", 1e9)


def test_a_loop_of_frames_ends_and_a_new_clock_is_followed():
    buffer = TransformBuffer()
    buffer.add("a", "b", 1000.0, STILL)
    buffer.add("b", "a", 1000.0, STILL)
    assert buffer.lookup("a", "elsewhere", 1000.0) is None
    buffer.add("a", "b", 1.0, (5, *STILL[1:]))
    assert buffer.lookup("a", "b", 1.0).translation_m[0] == 5


@pytest.mark.parametrize("pose", [(math.nan, *STILL[1:]), (0,) * 7])
def test_an_impossible_pose_is_refused(pose):
    with pytest.raises(InputError, match="impossible"):
        TransformBuffer().add("a", "b", None, pose)
