"""turtlebot3.launch.xml, with the simulated vehicle on wheels."""

import math

import pytest
from faulty_robots import two_rooms
from geometry_msgs.msg import PoseStamped, TransformStamped, TwistStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import String

from radioloc.floorplan.map_files import save_floor_plan
from radioloc.ros.base import LATCHED
from radioloc.ros.flight_messages import vector


@pytest.fixture
def robot(ros, tmp_path):
    save_floor_plan(two_rooms().plan, tmp_path / "rooms.yaml")
    scene = {"map": tmp_path / "rooms.yaml", "start": "1.2,1.0", "source": "9,4"}
    clock = {"use_sim_time": True, "publish_clock": True}
    ros.start("simulated_uav", drive="differential", stamped=True, **scene, **clock)
    return ros.collect(Odometry, "odom")


def test_it_drives_with_stamped_commands_and_the_watchdog_follows_their_type(ros, robot):
    ros.start("watchdog", use_sim_time=True)
    ros.wait_for_status("watchdog", "has heard nothing on cmd_vel")
    commands = ros.collect(TwistStamped, "cmd_vel")
    ros.launch("turtlebot3.launch.xml", only=["navigator"], stamped=True, use_sim_time=True)
    ros.wait_for(lambda: "TwistStamped is listened to" in ros.call("check").message)
    assert ros.call("start").success
    ros.wait_for(lambda: math.dist(vector(robot[-1].pose.pose.position), (1.2, 1, 0)) > 0.4)
    assert all(command.twist.linear.y == command.twist.linear.z == 0 for command in commands)
    assert 0.1 < max(command.twist.linear.x for command in commands) <= 0.2
    ros.wait_for_status("watchdog", "ok")


def test_for_nav2_it_sends_goals_in_the_map_and_no_velocity(ros, robot):
    messages = pytest.importorskip("tf2_msgs.msg", reason="run scripts/messages")
    goals, statuses = ros.collect(PoseStamped, "goal_pose"), ros.collect(String, "status", LATCHED)
    ros.launch("turtlebot3.launch.xml", only=["navigator"], nav2=True, use_sim_time=True)
    assert ros.call("start").success
    ros.wait_for(lambda: statuses and statuses[-1].data == "hovering: no tf to map")
    link = TransformStamped(child_frame_id="odom")
    link.header.frame_id, link.transform.translation.x = "map", 100.0
    publisher = ros.publisher(messages.TFMessage, "/tf_static", LATCHED)
    publisher.publish(messages.TFMessage(transforms=[link]))
    goal = ros.wait_for(lambda: goals, "a goal")[0]
    assert goal.header.frame_id == "map"
    assert two_rooms().plan.is_free(vector(goal.pose.position)[:2] - (100, 0))
    assert ros.call("stop").success
    ros.wait_for(lambda: math.dist(vector(goals[-1].pose.position), (101.2, 1, 0)) < 0.01)
    assert ros.node.count_publishers("/cmd_vel") == 0
