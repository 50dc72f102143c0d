import math
import signal

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan, PointCloud2
from std_msgs.msg import String
from transforms3d.euler import euler2mat

from radioloc.core.readings import Readings
from radioloc.floorplan.map_files import save_floor_plan
from radioloc.floorplan.plan import OCCUPIED, FloorPlan
from radioloc.floorplan.rays import cast_rays
from radioloc.navigation.control.measurements import RangeScan, VehicleState
from radioloc.ros.base import LATCHED
from radioloc.ros.clouds import header, pack, unpack_columns
from radioloc.ros.commands import twist_of
from radioloc.ros.flight_messages import odometry_message, scan_message, vector
from radioloc.ros.stamps import to_seconds

NORTHWARD = FloorPlan(np.zeros((200, 10), np.int8), 0.2, (-1.0, -1.0, 0.0))  # the only way is +y
ANGLES = np.radians(np.arange(-180.0, 180))
YAW = 2.5
STEADY = {"use_sim_time": True, "policy": "belief-planner"}


class Stand:
    """A yawed vehicle held in a corridor. It keeps the clock, so that load cannot skew times."""

    def __init__(self, ros, command_type, pitch_rad=0.0):
        self.commands = ros.collect(command_type, "cmd_vel", qos_profile_sensor_data)
        self.statuses = ros.collect(String, "status", LATCHED)
        self.time_s, self.silenced, self.spoil = 100.0, set(), {}
        self.rotation = euler2mat(0, pitch_rad, YAW)
        self._ros = ros
        self._clock = ros.publisher(Clock, "/clock")
        self._publishers = {
            "odom": ros.publisher(Odometry, "odom", qos_profile_sensor_data),
            "scan": ros.publisher(LaserScan, "scan", qos_profile_sensor_data),
            "rss": ros.publisher(PointCloud2, "rss"),
        }

    def tick(self):
        self.time_s = round(self.time_s + 0.05, 2)
        self._clock.publish(Clock(clock=header("", self.time_s).stamp))
        position_m = np.array([0, 0.6 + 0.6 * math.sin(self.time_s), 1.5])  # never quite stuck
        state = VehicleState(self.time_s, position_m, self.rotation, np.zeros(3), "map")
        ranges_m = cast_rays(NORTHWARD, position_m[:2], ANGLES + YAW, 12)
        messages = {
            "odom": odometry_message(state),
            "scan": scan_message(RangeScan(self.time_s, ANGLES, ranges_m, 0, 12)),
            "rss": pack(Readings(rss=[-90.0], time=self.time_s)),
        }
        for name, message in messages.items():
            self.spoil.get(name, id)(message)
            if name not in self.silenced:
                self._publishers[name].publish(message)

    def tick_in_step(self):
        """Tick, and wait for the navigator's stamped commands to catch up."""
        self.tick()
        self._ros.wait_for(
            lambda: (
                self.commands and to_seconds(self.commands[-1].header.stamp) > self.time_s - 0.11
            ),
            "a steady stream of set-points",
        )

    def until(self, condition, what, in_step=True):
        return self._ros.wait_for(
            condition, what, meanwhile=self.tick_in_step if in_step else self.tick
        )

    def says(self, status):
        return bool(self.statuses) and self.statuses[-1].data == status

    @property
    def velocity_mps(self):
        return vector(twist_of(self.commands[-1]).linear)

    def is_moving(self):
        return self.says("searching") and self.commands and math.hypot(*self.velocity_mps) > 0.3


def test_the_launch_files_nodes_wait_and_then_reach_the_source(ros, tmp_path):
    cells = np.zeros((35, 70), np.int8)
    cells[:22, 30] = cells[28:, 30] = OCCUPIED
    save_floor_plan(FloorPlan(cells, 0.2, (-4.0, -3.0, 0.3)), tmp_path / "rooms.yaml")
    poses, paths = ros.collect(Odometry, "/a/odom"), ros.collect(Path, "/a/path")
    statuses = ros.collect(String, "/a/status", LATCHED)
    sources = ros.collect(PoseStamped, "/a/truth/source", LATCHED)
    places = {"map": tmp_path / "rooms.yaml", "start": "-3,-1", "source": "7,2"}
    nodes = ros.launch("search.launch.xml", namespace="a", use_sim_time=True, **places)
    assert set(nodes) == {"simulated_uav", "navigator", "watchdog", "locator"}
    ros.wait_for(lambda: statuses and sources and len(poses) > 25, "the nodes", timeout_s=240)
    assert vector(poses[-1].pose.pose.position).tolist() == [-3, -1, 0]

    assert ros.call("/a/start").success
    ros.wait_for(lambda: statuses[-1].data == "arrived", "arrival", timeout_s=240)
    ros.wait_for(lambda: math.hypot(*vector(poses[-1].twist.twist.linear)) < 0.02, "a hover")
    x, y, z = vector(poses[-1].pose.pose.position)
    assert math.dist((x, y), vector(sources[0].pose.position)[:2]) < 3
    assert z == pytest.approx(1.2, abs=0.05)
    assert any(len(path.poses) >= 2 and path.header.frame_id == "odom" for path in paths)
    assert ros.status("simulated_uav")["collisions"] == "0"
    assert [node.stop() for node in nodes.values()] == [0] * 4


@pytest.mark.timeout(600)
def test_it_starts_in_silence_on_a_ray_traced_field_and_arrives(ros, shared_data, tmp_path):
    clouds, poses = ros.collect(PointCloud2, "rss"), ros.collect(Odometry, "odom")
    beliefs, samples = (ros.collect(PointCloud2, f"belief/{n}") for n in ("estimate", "particles"))
    statuses = ros.collect(String, "status", LATCHED)
    parameters = {  # a fence and a deaf receiver keep the flight short
        "/**/navigator": {"altitude_m": 1.2, "geofence_m": [52.0, 41.0, 70.0, 51.0]},
        "/**/simulated_uav": {"sensitivity_dbm": -60.0},
    }
    path = tmp_path / "parameters.yaml"
    path.write_text(
        yaml.safe_dump({key: {"ros__parameters": own} for key, own in parameters.items()})
    )
    scene = {"fields": shared_data / "fields/truth.csv", "case": "floor_b-0", "start": "54.3,43.7"}
    only = ["simulated_uav", "navigator"]
    ros.launch("search.launch.xml", only=only, params_file=path, use_sim_time=True, **scene)
    ros.wait_for(lambda: statuses and len(clouds) > 5, "the nodes", timeout_s=240)
    assert not any(cloud.width for cloud in clouds) and not beliefs

    assert ros.call("start").success
    ros.wait_for(lambda: statuses[-1].data == "arrived", "arrival", timeout_s=400)
    source_m, belief = (66.3, 47.9), unpack_columns(beliefs[-1])
    assert math.dist(vector(poses[-1].pose.pose.position)[:2], source_m) < 3
    assert math.dist((belief["x"][0], belief["y"][0]), source_m) < max(belief["radius95_m"][0], 3)
    assert samples[-1].width > 100 and samples[-1].header.frame_id == "odom"
    assert ros.status("simulated_uav")["collisions"] == "0"


@pytest.fixture
def flying(ros):
    """A navigator that sends stamped commands in the world's frame, and its watchdog."""
    nodes = {
        "navigator": ros.start("navigator", stamped=True, command_frame="world", **STEADY),
        "watchdog": ros.start("watchdog", use_sim_time=True),
    }
    stand = Stand(ros, TwistStamped)
    stand.until(lambda: len(stand.commands) > 10, "set-points before the start", in_step=False)
    assert all(command.twist == Twist() for command in stand.commands)
    assert ros.call("start").success
    stand.until(stand.is_moving, "flight")
    return stand, nodes


def test_commands_come_in_a_steady_stream_in_the_world_frame(ros, flying):
    stand, nodes = flying
    stand.until(lambda: stand.velocity_mps[1] > 0.9 * math.hypot(*stand.velocity_mps) > 0, "north")
    first, end_s = len(stand.commands), stand.time_s + 2
    stand.until(lambda: stand.time_s > end_s, "two seconds")
    gaps_s = np.diff([to_seconds(command.header.stamp) for command in stand.commands[first:]])
    assert gaps_s.max() < 0.21 and gaps_s.mean() < 0.1  # PX4 asks for 0.5
    assert stand.commands[-1].header.frame_id == "map"

    stand.until(stand.is_moving, "flight")
    assert nodes["watchdog"].stop(signal.SIGKILL)
    assert nodes["navigator"].stop() == 0
    ros.wait_for(lambda: not stand.velocity_mps.any(), "a hover on exit")


def test_it_hovers_within_a_second_and_says_why_and_the_watchdog_stands_in(ros, flying):
    stand, nodes = flying
    for name in ("rss", "odom", "scan"):
        stand.silenced, stopped_s, first = {name}, stand.time_s, len(stand.commands)
        stand.until(lambda: stand.time_s > stopped_s + 1.2, "the second to pass")  # noqa: B023
        moving = [c for c in stand.commands[first:] if abs(c.twist.linear.y) > 0.41]  # not a hold
        assert all(to_seconds(command.header.stamp) < stopped_s + 0.9 for command in moving)
        ros.wait_for_status("navigator", f"hovering: no {name}")
        stand.silenced = set()
        stand.until(stand.is_moving, "flight again")

    ros.wait_for_status("watchdog", "ok", meanwhile=stand.tick_in_step)
    stand.until(stand.is_moving, "flight")
    nodes["navigator"].stop(signal.SIGKILL)
    assert stand.velocity_mps.any()
    for _ in range(12):
        stand.tick()
    ros.wait_for(lambda: not stand.velocity_mps.any(), "the watchdog's stop")
    ros.wait_for_status("watchdog", "stopped the vehicle")


def test_bad_input_makes_it_hover_and_say_why_but_never_die_or_send_nan(ros, flying):
    stand, nodes = flying
    for name, spoil, cause in [
        ("odom", lambda m: setattr(m.pose.pose.position, "x", math.nan), "position or velocity"),
        ("odom", lambda m: setattr(m.pose.pose.orientation, "w", math.inf), "no rotation"),
        ("scan", lambda m: setattr(m, "ranges", [math.nan] * 360), "no beam holds a range"),
        ("scan", lambda m: setattr(m, "angle_increment", math.nan), "angle_increment"),
        ("scan", lambda m: setattr(m.header.stamp, "sec", 99), "s old"),
        ("scan", lambda m: setattr(m.header, "frame_id", "rear"), "wrong frame 'rear'"),
        ("rss", lambda m: setattr(m, "data", b"x"), "malformed clouds"),
    ]:
        stand.spoil = {name: spoil}
        stand.until(lambda: stand.says(f"hovering: no {name}"), cause)  # noqa: B023
        ros.wait_for_status("navigator", cause, meanwhile=stand.tick_in_step)
        stand.spoil = {}
        stand.until(lambda: stand.says("searching"), "flight again")

    walls = OccupancyGrid(data=[100] * 4)
    walls.info.width, walls.info.height, walls.info.resolution = 2, 2, 0.1
    maps = ros.publisher(OccupancyGrid, "map", LATCHED)
    maps.publish(walls)
    ros.wait_for_status("navigator", "the map has no free space")
    stand.time_s = 10.0
    stand.until(lambda: stand.says("idle: the clock jumped back"), "the jump", in_step=False)
    assert np.isfinite([vector(command.twist.linear) for command in stand.commands]).all()
    assert nodes["navigator"].stop() == 0
    assert "Traceback" not in nodes["navigator"].output


def test_body_frame_commands_allow_for_tilt_and_idle_ones_can_be_withheld(ros):
    ros.start("navigator", idle_commands=False, **STEADY)
    stand = Stand(ros, Twist, pitch_rad=0.03)
    stand.until(lambda: stand.says("idle") and stand.time_s > 101, "idling", in_step=False)
    assert not stand.commands
    assert ros.call("start").success
    stand.until(stand.is_moving, "flight", in_step=False)
    stand.until(lambda: (stand.rotation @ stand.velocity_mps)[1] > 0.9, "north", in_step=False)
    body_mps = stand.velocity_mps
    up_mps = (stand.rotation @ body_mps)[2]
    assert abs(up_mps) < 1e-6 < abs(body_mps[2])
    assert ros.call("stop").message == "idle"
    ros.wait_for(lambda: not stand.velocity_mps.any(), "a stop")


@pytest.mark.parametrize(
    ("node", "parameters", "cause"),
    [
        ("navigator", {"policy": "absent.json"}, "absent.json"),
        ("simulated_uav", {"start": "0.05,0.05"}, "inside a wall"),
    ],
)
def test_a_node_that_cannot_start_says_why_in_a_line(ros, node, parameters, cause):
    process = ros.start(node, **parameters)
    assert process.wait() == 2
    assert cause in process.output and "Traceback" not in process.output
