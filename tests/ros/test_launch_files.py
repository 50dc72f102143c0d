"""Launch files and parameter files name only what exists."""

import re
import runpy
from importlib.util import find_spec
from xml.etree import ElementTree

import pytest
import yaml
from launch_reader import ROOT, read_launch

LAUNCH_FILES = sorted((ROOT / "launch").glob("*.launch.xml"))
PARAMETER_FILES = sorted((ROOT / "config").glob("*.yaml"))
REFERENCE = runpy.run_path(str(ROOT / "docs/generate_reference.py"))
NODE_CLASSES = REFERENCE["node_classes"]()


def launched(path):
    """List our nodes in a launch file, with a stand-in for each required argument."""
    arguments = ElementTree.parse(path).getroot().findall("arg")
    required = {item.get("name"): "given" for item in arguments if "default" not in item.attrib}
    entries = read_launch(path, namespace="robot", **required)
    return [entry for entry in entries if entry.package == "radioloc"]


def declarations(node_class):
    return {item.name: item for group in node_class.SETTINGS for item in group.declarations()}


@pytest.mark.parametrize("path", LAUNCH_FILES, ids=lambda path: path.name)
def test_a_launch_file_starts_real_nodes_in_its_namespace(path):
    arguments = ElementTree.parse(path).getroot().findall("arg")
    assert {"namespace", "params_file", "use_sim_time"} <= {item.get("name") for item in arguments}
    assert all(item.get("description") for item in arguments)
    entries = launched(path)
    assert entries
    for entry in entries:
        assert entry.namespace == "/robot"
        known = {"use_sim_time", *declarations(NODE_CLASSES[entry.executable])}
        for given in entry.parameters:
            assert set(given) <= known if isinstance(given, dict) else given.is_file(), given


@pytest.mark.parametrize("path", PARAMETER_FILES, ids=lambda path: path.name)
def test_a_parameter_file_names_real_parameters_even_in_its_comments(path):
    classes = {kind.NAME: kind for kind in NODE_CLASSES.values()}
    for entry in (entry for launch in LAUNCH_FILES for entry in launched(launch)):
        classes.setdefault(entry.name, NODE_CLASSES[entry.executable])
    uncommented = re.sub(r"(?m)^(    )# (?=[a-z][a-z0-9_]*: \S+(, \S+)*$)", r"\1", path.read_text())
    for key, section in yaml.safe_load(uncommented).items():
        assert key.startswith("/**/"), "it would not hold in a namespace"
        known = declarations(classes[key.removeprefix("/**/")])
        for name, value in section["ros__parameters"].items():
            assert name in known, f"{key} has no parameter {name!r}"
            if value != "":
                known[name].checked(value)


@pytest.mark.parametrize("executable", NODE_CLASSES)
def test_no_two_settings_of_a_node_share_a_name(executable):
    groups = NODE_CLASSES[executable].SETTINGS
    assert len({item for group in groups for item in group.declarations()}) == len(
        declarations(NODE_CLASSES[executable])
    )


def test_the_reference_lists_the_topics_of_the_running_locator(ros):
    ros.start("locator")
    ros.wait_for_status("locator")
    listed = REFERENCE["interfaces"](NODE_CLASSES["locator_node"])

    def names(query):
        return {name.lstrip("/") for name, _ in query("locator", "/")}

    published = {*listed["Publishes"], "diagnostics", "rosout", "parameter_events"}
    subscribed = {name.lstrip("/") for name in listed["Subscribes"]}
    subscribed -= {"pose"}  # which waits to see its publisher's type
    subscribed -= set() if find_spec("tf2_msgs") else {"tf", "tf_static"}
    ros.wait_for(lambda: names(ros.node.get_publisher_names_and_types_by_node) == published)
    ros.wait_for(lambda: names(ros.node.get_subscriber_names_and_types_by_node) == subscribed)


def test_the_rviz_layout_shows_topics_that_are_published():
    layout = yaml.safe_load((ROOT / "config/locate.rviz").read_text())
    displays = layout["Visualization Manager"]["Displays"]
    shown = {display["Topic"]["Value"] for display in displays if "Topic" in display}
    published = set()
    for entry in launched(ROOT / "launch/search.launch.xml"):
        published |= set(REFERENCE["interfaces"](NODE_CLASSES[entry.executable])["Publishes"])
    assert shown and shown <= published
