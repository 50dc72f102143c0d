"""Runs gazebo.launch.xml with `ros2 launch`, and listens. Shared by the Gazebo benchmarks."""

import os
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from std_msgs.msg import String

from radioloc.ros.base import LATCHED, best_effort
from radioloc.ros.flight_messages import read_odometry, vector

_PATIENCE_S = 180.0  # of the wall clock, with no odometry


class Probe:
    """Gathers the true states, the navigator's statuses with their times, and the source."""

    def __init__(self, node, launch):
        self.node, self._launch = node, launch
        self.states, self.statuses, self.source_m = [], [], None
        node.create_subscription(Odometry, "odom", self._on_odometry, best_effort(500))
        node.create_subscription(String, "status", self._on_status, LATCHED)
        node.create_subscription(PoseStamped, "truth/source", self._on_source, LATCHED)
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)

    @property
    def time_s(self):
        return self.states[-1].time_s if self.states else 0.0

    @property
    def status(self):
        return self.statuses[-1][1] if self.statuses else ""

    def next_state(self):
        """Wait for more odometry."""
        count, deadline_s = len(self.states), time.monotonic() + _PATIENCE_S
        while len(self.states) == count:
            if self._launch.poll() is not None or time.monotonic() > deadline_s:
                raise SystemExit("Gazebo sends no odometry; see launch.log")
            self._executor.spin_once(timeout_sec=0.5)
        return self.states[-1]

    def states_for(self, duration_s):
        """Yield each state for so many simulated seconds."""
        end_s = self.time_s + duration_s
        while self.time_s < end_s:
            yield self.next_state()

    def _on_odometry(self, message):
        self.states.append(read_odometry(message, 0.0))

    def _on_status(self, message):
        self.statuses.append((self.time_s, message.data))

    def _on_source(self, message):
        self.source_m = vector(message.pose.position)[:2]


def positions_m(states):
    return np.array([state.position_m for state in states])


@contextmanager
def gazebo(folder, **arguments):
    """Launch with these arguments; the world and the log go in the folder."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    arguments |= {"gui": "false", "world_dir": folder}
    words = [f"{name}:={value}" for name, value in arguments.items() if value != ""]
    with Path(folder, "launch.log").open("w") as log:
        command = ["ros2", "launch", "radioloc", "gazebo.launch.xml", *words]
        launch = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
    rclpy.init()
    node = rclpy.create_node("probe")
    try:
        yield Probe(node, launch)
    finally:
        with suppress(ProcessLookupError):  # a launch that fails may leave its nodes running
            os.killpg(launch.pid, signal.SIGINT)
        launch.wait()
        node.destroy_node()
        rclpy.try_shutdown()
