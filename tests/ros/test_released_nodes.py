"""The nodes keep each release's parameters and topics, and start from its parameter files."""

import os
import runpy

import pytest
import yaml
from launch_reader import ROOT
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from released import RELEASES, offered
from stand_in_links import Port
from stand_in_sdr import RtlTcp

REFERENCE = runpy.run_path(str(ROOT / "docs/generate_reference.py"))
NODE_CLASSES = REFERENCE["node_classes"]()
# A launch file takes the parameter file of its own name. These take another's as well.
ALSO_LAUNCHED_BY = {"locate": {"player": "replay"}, "search": {"radio": "gazebo"}}


@offered("nodes")
def test_a_node_keeps_its_parameters_and_topics(name, had):
    kind = NODE_CLASSES[name]
    parameters = {item.name for group in kind.SETTINGS for item in group.declarations()}
    topics = {topic for role in REFERENCE["interfaces"](kind).values() for topic in role}
    assert set(had["parameters"]) <= parameters
    assert set(had["topics"]) <= topics


@pytest.fixture
def needs(tmp_path, path):
    """The arguments that launch files cannot do without, with stand-ins for the devices."""
    release = path.parents[1]
    os.mkfifo(tmp_path / "capture")
    with Port(tmp_path / "port") as port, RtlTcp(lambda time_s: []) as dongle:
        reader, sdr = f"m100:{port.path}", dongle.address
        yield {
            "gazebo": {"world_dir": tmp_path / "world"},
            "replay": {"log": release / "walk.csv"},
            "rfid": {"device": reader},
            "rfid_tags": {"device": reader},
            "scatter_tags": {"device": sdr, "setup": release / "scatter_field.yaml"},
            "sdr": {"device": sdr},
            "serial": {"device": f"serial:{port.path}"},
            "sweep": {"setup": release / "sweep_room.yaml"},
            "wifi": {"device": f"pipe:{tmp_path / 'capture'}"},
        }


@pytest.mark.parametrize(
    "path",
    [path for release in RELEASES for path in sorted(release.glob("config/*.yaml"))],
    ids=lambda path: f"{path.parents[1].name}-{path.stem}",
)
def test_a_parameter_file_starts_its_nodes_with_its_values(ros, path, needs):
    wanted = {
        key.removeprefix("/**/"): section["ros__parameters"]
        for key, section in yaml.safe_load(path.read_text()).items()
    }
    nodes = {}
    for name in wanted:
        launch = ALSO_LAUNCHED_BY.get(path.stem, {}).get(name, path.stem)
        arguments = needs.get(launch, {}) | {"params_file": path}
        nodes |= ros.launch(f"{launch}.launch.xml", only=[name], **arguments)
    for name, values in wanted.items():
        request = GetParameters.Request(names=list(values))
        answer = ros.call(f"/{name}/get_parameters", GetParameters, request)
        held = [parameter_value_to_python(value) for value in answer.values]
        assert dict(zip(values, held, strict=True)) == values
    for node in nodes.values():
        assert node.stop() == 0 and "not a parameter" not in node.output, node.output
