"""The public names, and the examples of docs/guides/python.md."""

import math
import re
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from released import RELEASES
from stand_in_links import Port

import radioloc
from radioloc.jobs.setup_files import read_setup
from radioloc.simulation.tags import simulate_readings

GUIDES = Path(__file__).parents[1] / "docs/guides"
FIRST, JOBS, LIVE = re.findall(r"```python\n(.*?)```", (GUIDES / "python.md").read_text(), re.S)[:3]


@pytest.fixture(autouse=True)
def sample_files(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASES[0], tmp_path / "samples"))


def names_after(example):
    names = {"radioloc": radioloc}
    exec(example, names)
    return names


def test_every_public_name_exists_and_is_documented():
    manual = (GUIDES / "python.md").read_text() + (GUIDES / "search.md").read_text()
    assert set(radioloc.__all__) == set(radioloc._HOMES) <= set(dir(radioloc))
    for name in radioloc.__all__:
        assert getattr(radioloc, name).__doc__ and re.search(rf"[`.]{name}\b", manual), name


def test_the_first_example_finds_its_source():
    assert names_after(FIRST)["source"].position_m == pytest.approx([30, 60], abs=4)


def test_the_example_of_each_job_gives_the_right_answer():
    field, rng = read_setup("scatter_field.yaml"), np.random.default_rng(0)
    radioloc.write_readings(simulate_readings(field, {"tag": (30, 60)}, rng), "reads.csv")
    names = names_after(JOBS)
    times_s, *path_m = np.loadtxt("truth.csv", delimiter=",", skiprows=1).T
    misses_m = [
        math.dist([np.interp(point.time, times_s, axis_m) for axis_m in path_m], (point.x, point.y))
        for point in names["points"]
    ]
    assert np.median(misses_m) < 1.5 and Path("site.json").exists()
    assert names["most"] == 1
    assert names["tags"][0].position_m == pytest.approx([30, 60], abs=10)
    assert not names["floor"].is_free([[-1.0, -1.0]]).any()


def test_the_live_example_hears_a_board(tmp_path):
    done = threading.Event()

    def send():
        while not done.wait(0.02):
            port.write(b"02:00:5e:10:00:01 RSSI: -61\n")

    with Port(tmp_path / "port") as port:
        threading.Thread(target=send, daemon=True).start()
        try:
            names = names_after(LIVE.replace("/dev/ttyUSB0", str(port.path)))
        finally:
            done.set()
    assert set(names["batch"].rss) == {-61} and sum(names["locator"].counts().values()) > 0


def test_inputs_in_memory_give_the_same_as_files_and_as_the_command(cli):
    rows = [line.split(",") for line in Path("receivers.csv").read_text().split()[1:]]
    receivers = {name: (float(x), float(y)) for name, x, y in rows}
    walk = radioloc.read_log("walk.csv")
    in_memory = list(radioloc.track([walk[:100], walk[100:]], receivers=receivers))
    assert in_memory == list(radioloc.track("walk.csv", receivers="receivers.csv"))
    printed = cli("track", "walk.csv", "--receivers", "receivers.csv").out.split()[1:]
    assert [float(line.split(",")[2]) for line in printed] == [point.x for point in in_memory]
    counts = list(radioloc.count_people(walk, receivers=receivers))
    assert counts and counts == list(radioloc.count_people("walk.csv", receivers="receivers.csv"))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: radioloc.locate([]), "no log was given"),
        (lambda: radioloc.locate("walk.csv", method="centriod"), "did you mean 'centroid'"),
        (lambda: radioloc.track("walk.csv", receivers={"a": [1]}), "'a' must be at x, y"),
        (lambda: radioloc.track("walk.csv", receivers={"a": "xy"}), "'a' must be at x, y"),
        (lambda: radioloc.track(radioloc.Readings(rss=[-60])), "readings: has no 'time'"),
        (lambda: radioloc.count_people("walk.csv", zones="zones.yaml"), "needs 'receivers'"),
        (lambda: radioloc.listen("serial:port", buad=9600), "did you mean 'baud'"),
    ],
)
def test_bad_input_is_refused_at_the_call(call, cause):
    with pytest.raises(radioloc.InputError, match=cause):
        call()


def test_a_report_that_cannot_be_written_is_refused_before_the_work(cli):
    outcome = cli("track", "walk.csv", "--receivers", "receivers.csv", "--out", "walk.csv/report")
    assert "walk.csv/report" in outcome.refusal() and not outcome.out
