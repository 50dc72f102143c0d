"""Measure how the quadrotor stops in Gazebo: when told to, and when a node freezes or dies.

Start it with scripts/gazebo --braking.
"""

import argparse
import math
import signal

import numpy as np
import yaml
from gazebo_probe import add_gazebo_options, gazebo
from geometry_msgs.msg import Twist

from radioloc.floorplan.map_files import save_floor_plan
from radioloc.floorplan.plan import FloorPlan
from radioloc.navigation.control.safety import SafetySettings, climb_mps

ALTITUDE_M = 1.2
STILL_MPS = 0.1


def speed_mps(state):
    return math.hypot(*state.velocity_mps[:2])


def hold(probe, publisher, east_mps, duration_s):
    """Command a level velocity for a while, and return the states."""
    states = []
    for state in probe.states_for(duration_s):
        twist = Twist()
        wanted_mps = [east_mps, 0.0, climb_mps(state, ALTITUDE_M, SafetySettings())]
        twist.linear.x, twist.linear.y, twist.linear.z = (wanted_mps @ state.rotation).tolist()
        publisher.publish(twist)
        states.append(state)
    return states


def report(cause, states):
    first = states[0]
    still = next(state for state in states if speed_mps(state) < STILL_MPS)
    distance_m = math.dist(first.position_m[:2], states[-1].position_m[:2])
    print(f"{cause},{speed_mps(first):.3f},{distance_m:.3f},{still.time_s - first.time_s:.2f}")


def signal_in_cruise(probe, node, how):
    """Signal one of the launch's nodes at full speed."""
    probe.until(lambda: speed_mps(probe.states[-1]) > 1.37, 120)
    probe.nodes[node].was_stopped = True
    probe.nodes[node].popen.send_signal(how)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_gazebo_options(parser)
    options = parser.parse_args()
    hall, parameters = options.out / "hall.yaml", options.out / "parameters.yaml"
    save_floor_plan(FloorPlan(np.zeros((30, 600), np.int8), 0.2), hall)
    quiet = {"altitude_m": ALTITUDE_M, "idle_commands": False}
    parameters.write_text(yaml.safe_dump({"/**/navigator": {"ros__parameters": quiet}}))
    scene = {"map": hall, "start": "2,3", "source": "118,3", "params_file": parameters}
    with gazebo(options.out, options, autostart="false", **scene) as probe:
        publisher = probe.ros.publisher(Twist, "cmd_vel", 1)
        probe.next_state()
        hold(probe, publisher, 0.0, 5)
        print("cause,speed_mps,distance_m,time_s")
        for command_mps in (0.5, 1.0, 1.5, 2.0, 3.0):
            hold(probe, publisher, command_mps, 4)
            report(f"zero after {command_mps} m/s", hold(probe, publisher, 0.0, 3))
        probe.ros.call("start")
        signal_in_cruise(probe, "radio", signal.SIGSTOP)
        states = list(probe.states_for(3))
        probe.nodes["radio"].popen.send_signal(signal.SIGCONT)
        report(f"radio frozen ({probe.status})", states)
        signal_in_cruise(probe, "navigator", signal.SIGKILL)
        report("navigator killed", list(probe.states_for(5)))


if __name__ == "__main__":
    main()
