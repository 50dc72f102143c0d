"""The page's node, the advice on its topics, and the drivers that a hunt brought."""

import itertools
import math
import re

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from real_peers import Gpsd, Mosquitto, bluez, espresense, private_bus, sentences
from running_hunt import Client
from sensor_msgs.msg import NavSatFix, PointCloud2
from stand_in_links import Port
from std_msgs.msg import String

from radioloc.core.readings import Readings
from radioloc.floorplan.plan import FloorPlan
from radioloc.formats.logs import read_log
from radioloc.ros.base import LATCHED
from radioloc.ros.clouds import header, pack, pack_columns, unpack
from radioloc.ros.flight_messages import map_message, path_message

ROAD_M = np.linspace(-60, 60, 61)
ROAD = Readings(rss=-30 - 25 * np.log10(np.hypot(ROAD_M, 30)), x=ROAD_M, y=0, emitter="fox")


def page_of(ros, tmp_path, **parameters):
    given = tmp_path / "hunt.yaml"
    given.write_text(yaml.safe_dump({"/**": {"ros__parameters": {"port": 0, **parameters}}}))
    node = ros.launch("hunt.launch.xml", params_file=given)["hunt"]
    return Client(ros.wait_for(lambda: re.search(r"http://\S+/", node.output))[0])


def test_the_page_shows_a_vehicle_and_has_no_way_to_move_it(ros, tmp_path):
    page, stamped = page_of(ros, tmp_path, out=str(tmp_path / "heard.csv")), header("map", 0)
    plan = FloorPlan(np.zeros((20, 40), np.int8), 0.5, (1.0, 2.0, math.pi / 2))
    draws_m = dict(zip("xyz", np.random.default_rng(0).normal(30, 2, (3, 200)), strict=True))
    route = ros.publisher(Path, "path")
    route.publish(path_message(np.array([[1.0, 2], [3, 4]]), 1, stamped))
    ros.publisher(PointCloud2, "belief/particles").publish(pack_columns(draws_m, stamped))
    ros.publisher(String, "status", LATCHED).publish(String(data="searching"))
    ros.publisher(OccupancyGrid, "map", LATCHED).publish(map_message(plan, stamped))
    ros.publisher(PointCloud2, "rss").publish(pack(ROAD, "map"))
    ros.wait_for(lambda: page.sources() and page.view()["floor"])
    view = page.view()
    assert view["here"] == [0, 60] and view["floor"]["corners"] == [[2, -9], [22, 1]]
    assert (view["vehicle"]["status"], view["vehicle"]["route"]) == ("searching", [[2, 1], [4, 3]])
    assert np.mean(view["vehicle"]["belief"]["corners"]) == pytest.approx(30, abs=1)
    assert len(read_log(tmp_path / "heard.csv")) == 61

    route.publish(path_message(np.array([[1.0, 2]]), 1, header("odom", 0)))
    ros.wait_for_status("hunt", "path is not shown")
    assert page.ask("api/position", '{"x": 1, "y": 2}')[0] == 400
    published = {name for name, _ in ros.node.get_publisher_names_and_types_by_node("hunt", "/")}
    assert published == {"/diagnostics", "/rosout", "/parameter_events"}
    assert not ros.node.get_client_names_and_types_by_node("hunt", "/")


def test_the_locator_advises_a_robot_to_leave_a_straight_road(ros):
    goals = ros.collect(PoseStamped, "source/next")
    ros.start("locator")
    ros.publisher(PointCloud2, "rss").publish(pack(ROAD, "site"))
    goal = ros.wait_for(lambda: goals)[-1]
    assert goal.header.frame_id == "site" and abs(goal.pose.position.y) > 10


def test_gpsd_and_mosquitto_reach_the_locator_which_advises_in_degrees(ros, tmp_path):
    goals, seconds = ros.collect(NavSatFix, "source/next_fix"), itertools.count()
    with Port(tmp_path / "gps") as port, Gpsd(port) as gpsd, Mosquitto(tmp_path) as broker:
        ros.launch("gps.launch.xml", device=gpsd.address)
        ros.launch("mqtt.launch.xml", device=broker.address)
        ros.start("locator")

        def stand():
            port.write(sentences(48.1, 11.5, next(seconds)))
            broker.publish(espresense(-70))

        goal = ros.wait_for(lambda: goals, meanwhile=stand)[-1]
    assert (goal.latitude, goal.longitude) == pytest.approx((48.1, 11.5), abs=0.05)
    ros.wait_for_status("gps", "is gpsd running?")
    ros.wait_for_status("mqtt", "cannot connect")


def test_bluetooth_levels_are_published(ros, tmp_path_factory):
    clouds = ros.collect(PointCloud2, "rss")
    with private_bus(tmp_path_factory.mktemp("bus")) as bus, bluez(bus):
        ros.environment["DBUS_SYSTEM_BUS_ADDRESS"] = bus
        ros.launch("bluetooth.launch.xml")
        cloud = ros.wait_for(lambda: next((each for each in clouds if each.width), None))
    assert set(unpack(cloud).rss) <= {-60, -62}
