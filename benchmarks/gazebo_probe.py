"""Starts Gazebo and the nodes of gazebo.launch.xml, and listens. The Gazebo benchmarks share it."""

import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from nav_msgs.msg import Odometry
from std_msgs.msg import String

from radioloc.ros.base import LATCHED, best_effort
from radioloc.ros.flight_messages import read_odometry

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from ros_harness import Ros

_PATIENCE_S = 180.0  # of the wall clock, with no odometry
_SERVERS = {"harmonic": ["gz", "sim"], "fortress": ["ign", "gazebo"]}
_OF_THE_WORLD = ("fields", "case", "start", "source", "seed", "vehicle")


class Probe:
    """Gathers the true states and the navigator's statuses."""

    def __init__(self, ros, nodes):
        self.ros, self.nodes, self.states, self.statuses = ros, nodes, [], []
        listen = ros.node.create_subscription
        listen(
            Odometry, "odom", lambda m: self.states.append(read_odometry(m, 0)), best_effort(500)
        )
        listen(String, "status", lambda m: self.statuses.append(m.data), LATCHED)

    @property
    def time_s(self):
        return self.states[-1].time_s if self.states else 0.0

    @property
    def status(self):
        return self.statuses[-1] if self.statuses else ""

    @property
    def wall_contacts(self):
        """What Gazebo's own contact sensor has reported; only the relay carries that."""
        return int(self.ros.status("bridge").get("wall contacts", 0))

    def next_state(self):
        """Wait for more odometry."""
        count = len(self.states)
        self.ros.wait_for(lambda: len(self.states) > count, "odometry", timeout_s=_PATIENCE_S)
        return self.states[-1]

    def until(self, condition, longest_s):
        """Wait for a condition, or for so many simulated seconds."""
        end_s = self.time_s + longest_s
        while not condition() and self.next_state().time_s < end_s:
            pass

    def states_for(self, duration_s):
        """Yield states for so many simulated seconds."""
        end_s = self.time_s + duration_s
        while self.time_s < end_s:
            yield self.next_state()


def positions_m(states):
    return np.array([state.position_m for state in states])


def add_gazebo_options(parser):
    parser.add_argument("--out", type=Path, default=Path("gazebo-report"), help="folder to write")
    parser.add_argument("--policy", default="", help="a policy's name or file")
    parser.add_argument("--gazebo", choices=_SERVERS, default="harmonic")
    parser.add_argument("--lidar", choices=("gazebo", "map"), default="gazebo")
    parser.add_argument("--real-time-factor", default="1.0", help="lower it on a slow computer")
    parser.add_argument("--relay", default="", help="the program to use in place of ros_gz")


@contextmanager
def gazebo(folder, options, **arguments):
    """Launch with these arguments, less the locator; the world and the logs go in the folder."""
    world = {name: value for name, value in arguments.items() if name in _OF_THE_WORLD}
    world |= {name: vars(options)[name] for name in ("gazebo", "lidar", "real_time_factor")}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in world.items()]
    command = [sys.executable, "-m", "radioloc", "world", arguments.get("map", ""), *flags]
    subprocess.run([*command, "--out", folder], check=True, stdout=subprocess.DEVNULL)
    arguments |= {name: vars(options)[name] for name in ("lidar", "policy", "relay")}
    with Ros() as ros:
        try:
            only = ("bridge", "radio", "navigator", "watchdog")
            probe = Probe(ros, ros.launch("gazebo.launch.xml", only=only, **arguments))
            if not options.relay:
                bridge = ["ros2", "run", "ros_gz_bridge", "parameter_bridge", "--ros-args"]
                ros.run("ros_gz", [*bridge, "-p", f"config_file:={folder / 'bridge.yaml'}"])
            for name in ("radio", "navigator"):  # rendering is dear, so Gazebo starts last
                ros.wait_for(lambda name=name: ros.status(name), name, timeout_s=2 * _PATIENCE_S)
            server = [*_SERVERS[options.gazebo], "-r", "-s", "--headless-rendering"]
            ros.run("gazebo", [*server, folder / "world.sdf"])
            yield probe
        finally:
            for process in ros.processes:
                (folder / f"{process.name}.log").write_text(process.output)
