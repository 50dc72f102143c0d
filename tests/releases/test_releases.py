"""Programs written against a release still run, and files stored by one still open."""

import importlib
import inspect
import io
import json
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from released import RELEASES, offered

from radioloc import write_readings
from radioloc.cli.main import main
from radioloc.core.old_paths import MOVED
from radioloc.formats.calibration import calibration_text, read_calibration
from radioloc.jobs.setup_files import read_setup
from radioloc.simulation.tags import simulate_readings

ROOT = Path(__file__).parents[2]


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def stored(request, tmp_path, monkeypatch):
    """Work in a copy of a release's folder."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "release"))


def table(text):
    return np.genfromtxt(io.StringIO(text), delimiter=",", names=True, dtype=None, encoding=None)


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_is_the_same_module_as_the_new(old):
    moved = importlib.import_module(f"radioloc.{old}")
    assert moved is importlib.import_module(f"radioloc.{MOVED[old]}")


@offered("calls")
def test_a_call_takes_the_same_arguments_and_needs_no_more(name, had):
    if name.startswith("radioloc.ros"):
        pytest.importorskip("rclpy")
    signature = inspect.signature(pkgutil.resolve_name(name))
    by_place = signature.bind(*had["positional"], **dict.fromkeys(had["keyword"])).arguments
    assert [by_place[argument] for argument in had["positional"]] == had["positional"]
    signature.bind(**dict.fromkeys(had["required"]))


@offered("commands")
def test_a_command_keeps_its_flags(name, had, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help-all"])
    assert set(had) <= set(capsys.readouterr().out.replace(",", " ").split())


@offered("launch")
def test_a_launch_file_keeps_its_arguments(name, had):
    arguments = ElementTree.parse(ROOT / "launch" / name).getroot().findall("arg")
    assert set(had) <= {argument.get("name") for argument in arguments}


def test_the_program_runs(stored):
    command = [sys.executable, "program.py"]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr


def test_a_calibration_opens_whole_and_still_helps_tracking(stored, cli):
    written = json.loads(Path("calibration.json").read_text())
    opened = json.loads(calibration_text(read_calibration("calibration.json")))
    assert all(opened[key] == value for key, value in written.items() if key != "version")
    words = "track walk.csv --receivers receivers.csv --calibration calibration.json"
    points, truth = table(cli(*words.split()).out), table(Path("truth.csv").read_text())
    misses_m = [
        points[axis] - np.interp(points["time"], truth["time"], truth[axis]) for axis in "xy"
    ]
    assert np.median(np.hypot(*misses_m)) < 1.5


def test_zones_are_still_counted_in(stored, cli):
    words = "count walk.csv --receivers receivers.csv --zones zones.yaml --window 60"
    assert set(table(cli(*words.split()).out)["zone"]) == {"all", "lobby", "office"}


@pytest.mark.parametrize(
    ("command", "setup", "place_m", "within_m"),
    [
        ("tag", "scatter_field.yaml", (30, 60), 10),
        ("tag", "rfid_room.yaml", (3, 5), 1.5),
        ("sweep", "sweep_room.yaml", (3, 5), 1.5),
    ],
)
def test_a_set_up_still_locates_and_plans(stored, cli, command, setup, place_m, within_m):
    reads = simulate_readings(read_setup(setup), {"tag": place_m}, np.random.default_rng(0))
    write_readings(reads, "reads.csv")
    (found,) = json.loads(cli(command, "reads.csv", "--setup", setup, "--json").out)["sources"]
    assert (found["x"], found["y"]) == pytest.approx(place_m, abs=within_m)
    assert json.loads(cli("plan", setup, "--trials", 0, "--json").out)["given"]["antennas"]


def test_a_policy_still_finds_the_source(stored, cli):
    words = "evaluate policy.json --map offices.yaml --episodes 6 --workers 1 --json"
    assert json.loads(cli(*words.split()).out)["success"] > 0.8
