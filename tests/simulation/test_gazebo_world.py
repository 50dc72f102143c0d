import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from matplotlib.path import Path as Polygon
from scipy import ndimage

from radioloc.cli.main import main
from radioloc.floorplan.generate import generate_floor
from radioloc.floorplan.map_files import load_floor_plan, save_floor_plan
from radioloc.floorplan.plan import OCCUPIED, FloorPlan, rotation
from radioloc.simulation.gazebo.boxes import wall_boxes
from radioloc.simulation.scene import SceneSettings, place_mission

OFFICES = Path(__file__).resolve().parents[2] / "maps" / "offices.yaml"
KINDS = [(release, lidar) for release in ("harmonic", "fortress") for lidar in ("map", "gazebo")]


@pytest.fixture(scope="module", params=KINDS, ids="-".join)
def written(request, tmp_path_factory):
    release, lidar = request.param
    folder = tmp_path_factory.mktemp("world")
    words = ["world", str(OFFICES), "--out", str(folder), "--gazebo", release, "--lidar", lidar]
    assert main(words) == 0
    return folder, release, lidar


def world_in(folder):
    return ElementTree.parse(folder / "world.sdf").find("world")


def numbers(element, path):
    return np.array(element.findtext(path).split(), float)


def plugins(element, system):
    return [p for p in element.iter("plugin") if p.get("name").endswith("::" + system)]


def covered(world, points_m):
    """Tell which world points lie in a wall, reading nothing but the file."""
    building = world.find("model[@name='building']")
    pose = numbers(building, "pose")
    local_m = (points_m - pose[:2]) @ rotation(pose[5])
    is_covered = np.zeros(len(points_m), bool)
    for box in building.iterfind("link[@name='walls']/collision[pose]"):
        centre_m, size_m = numbers(box, "pose"), numbers(box, "geometry/box/size")
        assert (size_m > 0).all()
        assert centre_m[2] == pytest.approx(size_m[2] / 2) and size_m[2] > 2
        is_covered |= (np.abs(local_m - centre_m[:2]) < size_m[:2] / 2).all(axis=1)
    for tile in building.iterfind("link[@name='walls']/collision/geometry[polyline]"):
        is_inside = np.zeros(len(points_m), bool)
        for outline in tile:
            assert float(outline.findtext("height")) > 2
            corners_m = [numbers(point, ".") for point in outline.iter("point")]
            is_inside ^= Polygon(corners_m, closed=True).contains_points(local_m)
        is_covered |= is_inside
    return is_covered


def test_sdformat_finds_it_valid_and_a_broken_one_not(written, tmp_path):
    if not shutil.which("ign"):
        pytest.skip("needs ign sdf: apt install ignition-tools libsdformat-dev")

    def check(path):
        return subprocess.run(["ign", "sdf", "-k", path], capture_output=True, text=True)

    path, broken = written[0] / "world.sdf", tmp_path / "broken.sdf"
    outcome = check(path)
    assert (outcome.returncode, outcome.stdout.strip()) == (0, "Valid."), outcome.stderr
    broken.write_text(path.read_text().replace("<child>rotor_0", "<child>rotor_9"))
    assert check(broken).returncode != 0


@pytest.mark.parametrize("release", ["harmonic", "fortress"])
def test_the_wheeled_robot_is_valid_and_its_drive_matches_its_wheels(cli, tmp_path, release):
    flags = ["--vehicle", "wheeled", "--gazebo", release, "--lidar", "gazebo"]
    assert cli("world", OFFICES, "--out", tmp_path, *flags).status == 0
    if shutil.which("ign"):
        subprocess.run(["ign", "sdf", "-k", tmp_path / "world.sdf"], check=True)
    rover = world_in(tmp_path).find("model[@name='rover']")
    (drive,) = plugins(rover, "DiffDrive")
    joints = [drive.findtext(f"{side}_joint") for side in ("left", "right")]
    links = [rover.findtext(f"joint[@name='{joint}']/child") for joint in joints]
    left_m, right_m = (numbers(rover, f"link[@name='{link}']/pose")[1] for link in links)
    assert left_m - right_m == pytest.approx(float(drive.findtext("wheel_separation")))
    bridged = yaml.safe_load((tmp_path / "bridge.yaml").read_text())
    named = {item.text for tag in ("topic", "odom_topic") for item in rover.iter(tag)}
    assert {entry["gz_topic_name"] for entry in bridged[1:]} < named


def test_a_field_gives_the_world_its_map_and_its_source(cli, tmp_path, shared_data):
    flags = ["--fields", shared_data / "fields/truth.csv", "--case", "floor_a-1"]
    assert "source 15.900,38.300" in cli("world", "--out", tmp_path, *flags).out
    assert "give a map, or --fields" in cli("world", "--out", tmp_path).refusal()


def test_it_needs_no_other_file(written):
    assert not {"include", "uri", "mesh"} & {element.tag for element in world_in(written[0]).iter()}


def test_plugins_have_the_names_of_their_release(written):
    folder, release, lidar = written
    prefix, space = {
        "harmonic": ("gz-sim", "gz::sim"),
        "fortress": ("ignition-gazebo", "ignition::gazebo"),
    }[release]
    systems = {
        "physics": "Physics",
        "contact": "Contact",
        "scene-broadcaster": "SceneBroadcaster",
        "user-commands": "UserCommands",
        "multicopter-motor-model": "MulticopterMotorModel",
        "multicopter-control": "MulticopterVelocityControl",
        "odometry-publisher": "OdometryPublisher",
    } | ({"sensors": "Sensors"} if lidar == "gazebo" else {})
    assert {(p.get("filename"), p.get("name")) for p in world_in(folder).iter("plugin")} == {
        (f"{prefix}-{library}-system", f"{space}::systems::{name}")
        for library, name in systems.items()
    }


def test_every_joint_link_and_collision_that_is_named_exists(written):
    uav = world_in(written[0]).find("model[@name='uav']")
    for tag, kind, count in [
        ("jointName", "joint", 8),
        ("linkName", "link", 4),
        ("comLinkName", "link", 1),
        ("robot_base_frame", "link", 1),
        ("contact/collision", "link/collision", 1),
    ]:
        named = [element.text for element in uav.iterfind(".//" + tag)]
        assert len(named) == count
        assert set(named) <= {element.get("name") for element in uav.iterfind(kind)}


def test_the_controller_and_the_motors_agree_and_can_steer(written):
    uav = world_in(written[0]).find("model[@name='uav']")
    number_tag = {"harmonic": "actuator_number", "fortress": "motorNumber"}[written[1]]
    motors, allocation = plugins(uav, "MulticopterMotorModel"), []
    for number, (motor, rotor) in enumerate(zip(motors, uav.iter("rotor"), strict=True)):
        spin = {"ccw": 1, "cw": -1}[motor.findtext("turningDirection")]
        assert (int(motor.findtext(number_tag)), spin) == (number, int(rotor.findtext("direction")))
        assert motor.findtext("jointName") == rotor.findtext("jointName")
        assert motor.findtext("motorConstant") == rotor.findtext("forceConstant")
        link = uav.findtext(f"joint[@name='{rotor.findtext('jointName')}']/child")
        assert link == motor.findtext("linkName")
        allocation.append([*numbers(uav, f"link[@name='{link}']/pose")[:2], spin, 1])
    assert np.linalg.matrix_rank(allocation) == 4


def test_the_bridge_names_topics_that_exist_and_carries_each_one_way(written):
    folder, release, _ = written
    world = world_in(folder)
    (control,) = plugins(world, "MulticopterVelocityControl")
    (odometry,) = plugins(world, "OdometryPublisher")
    assert odometry.findtext("dimensions") == "3"
    commands = f"/{control.findtext('robotNamespace')}/{control.findtext('commandSubTopic')}"
    expected = {
        ("/clock", f"/world/{world.get('name')}/clock", "Clock", "GZ_TO_ROS"),
        ("odom", odometry.findtext("odom_topic"), "Odometry", "GZ_TO_ROS"),
        ("cmd_vel", commands, "Twist", "ROS_TO_GZ"),
    }
    for lidar in world.iterfind(".//sensor[@type='gpu_lidar']"):
        expected.add(("scan", lidar.findtext("topic"), "LaserScan", "GZ_TO_ROS"))
    assert len(expected) == 3 + (written[2] == "gazebo")
    found = set()
    for entry in yaml.safe_load((folder / "bridge.yaml").read_text()):
        package, _, kind = entry["gz_type_name"].rpartition(".")
        assert package == {"harmonic": "gz.msgs", "fortress": "ignition.msgs"}[release]
        assert entry["ros_type_name"].endswith("/msg/" + kind)
        found.add((entry["ros_topic_name"], entry["gz_topic_name"], kind, entry["direction"]))
    assert found == expected


def test_boxes_cover_the_walls_and_leave_the_doors_of_a_turned_map(cli, tmp_path):
    plan = FloorPlan(generate_floor(4, (24, 18), "offices").cells, 0.2, (-7.0, 3.0, 2.1))
    save_floor_plan(plan, tmp_path / "turned.yaml")
    assert cli("world", tmp_path / "turned.yaml", "--out", tmp_path, "--seed", 3).status == 0
    world = world_in(tmp_path)
    assert covered(world, plan.centres_m(plan.cells == OCCUPIED)).mean() > 0.95
    assert covered(
        world, plan.centres_m(plan.blocked & ndimage.binary_dilation(~plan.blocked))
    ).all()
    assert not covered(world, plan.centres_m(~plan.blocked)).any()
    assert len(world.findall(".//link[@name='walls']/collision")) < 60

    mission = place_mission(load_floor_plan(tmp_path / "turned.yaml"), SceneSettings(seed=3))
    assert numbers(world, "model[@name='uav']/pose")[:2] == pytest.approx(mission.start_m)
    assert numbers(world, "model[@name='source']/pose")[:2] == pytest.approx(mission.source_m)


def test_a_ragged_map_becomes_a_few_exact_outlines_with_no_corners_in_line(cli, tmp_path):
    is_solid = np.random.default_rng(2).random((70, 90)) < 0.4
    is_solid[20:50, 20:70] = False
    plan = FloorPlan((is_solid * OCCUPIED).astype(np.int8), 0.1, (-7.0, 3.0, 2.1))
    save_floor_plan(plan, tmp_path / "ragged.yaml")
    assert cli("world", tmp_path / "ragged.yaml", "--out", tmp_path).status == 0
    world = world_in(tmp_path)
    assert len(world.findall(".//link[@name='walls']/collision")) == 4
    rows, columns = np.indices(np.add(is_solid.shape, 2)).reshape(2, -1) - 1
    for inside in ((0.05, 0.05), (0.95, 0.05), (0.05, 0.95), (0.95, 0.95)):
        points_m = plan.to_world(np.column_stack([columns, rows]) + inside)
        assert (covered(world, points_m) == np.pad(is_solid, 1, constant_values=1).ravel()).all()
    for tile in world.iterfind(".//collision/geometry[polyline]"):
        corners_m = [numbers(point, ".") for outline in tile for point in outline[2:]]
        assert all(len(set(values)) == len(values) for values in np.transpose(corners_m))


def assert_exact_cover(plan):
    solid = np.zeros(np.add(plan.cells.shape, 2), bool)
    for left, bottom, right, top in wall_boxes(plan) + 1:
        solid[bottom:top, left:right] = True
    free = np.pad(~plan.blocked, 1)
    assert not (solid & free).any()
    assert (solid | free)[ndimage.maximum_filter(free, 3)].all()


@pytest.mark.parametrize("share", [0.0, 0.1, 0.5, 0.9])
def test_boxes_close_any_free_space_exactly_even_at_the_edge(share):
    is_solid = np.random.default_rng(1).random((30, 40)) < share
    assert_exact_cover(FloorPlan((is_solid * OCCUPIED).astype(np.int8), 0.05))


def test_boxes_cover_the_real_buildings(shared_data):
    paths = list(shared_data.glob("maps/*/map.yaml"))
    assert paths
    for path in paths:
        assert_exact_cover(load_floor_plan(path))


@pytest.mark.parametrize("text", ["3,4", "3 4", "[3.0, 4.0]", "(3;4)"])
def test_a_place_may_be_spelt_in_several_ways(cli, tmp_path, text):
    assert "start 3.000,4.000" in cli("world", OFFICES, "--out", tmp_path, "--start", text).out


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--start=0.1,0.1", "inside a wall"),
        ("--source=-5,3", "off the map"),
        ("--start=3", "two numbers"),
        ("--source=nan,3", "two numbers"),
        ("--gazebo=classic", "harmonic, fortress"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(cli, tmp_path, flag, cause):
    assert cause in cli("world", OFFICES, "--out", tmp_path, flag).refusal()
    assert not list(tmp_path.iterdir())
