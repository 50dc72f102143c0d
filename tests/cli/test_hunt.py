"""`radioloc hunt`, seen through its answers and its recording."""

import json
import math
import time

import pytest
from PIL import Image
from running_hunt import SOURCES_M, RunningHunt, eventually, write_survey
from stand_in_links import Port

from radioloc.core.readings import Readings
from radioloc.estimation.source import SourceLocator
from radioloc.jobs.hunt import intake
from radioloc.jobs.hunt.backdrop import drawing_picture
from radioloc.jobs.hunt.feeds import PlainHost
from radioloc.jobs.hunt.session import Hunt, HuntSettings
from radioloc.jobs.hunt.view import view_of
from radioloc.jobs.hunt.whereabouts import Whereabouts


def test_with_no_input_someone_walks_an_l_and_then_follows_the_advice(tmp_path):
    with RunningHunt("--speed", 60, folder=tmp_path) as hunt:
        eventually(lambda: any(y > 0 and abs(x - 80) > 5 for y, x, _ in hunt.view()["trail"]))
        assert hunt.view()["chosen"]["emitter"] == "fox" and len(hunt.view()["emitters"]) == 3
    assert not list(tmp_path.glob("*.csv"))


def test_the_sources_of_a_replay_are_those_of_locate(cli, tmp_path):
    log = write_survey(tmp_path / "walk.csv")
    with RunningHunt(log, "--speed", 0, folder=tmp_path) as hunt:
        eventually(lambda: [each["readings"] for each in hunt.sources().values()] == [300, 300])
        live = hunt.sources()
    for source in json.loads(cli("locate", log, "--json").out)["sources"]:
        twin = live[source["emitter"]]
        assert twin.keys() == source.keys()
        assert math.dist((twin["x"], twin["y"]), SOURCES_M[twin["emitter"]]) < 10
        assert math.dist((twin["x"], twin["y"]), (source["x"], source["y"])) < 3


def test_all_that_the_page_has_shown_outlives_a_kill(tmp_path):
    words = f"serial:{tmp_path / 'port'}", "--position", "tap", "--tap-s", 600, "--out", "heard.csv"

    def hear(hunt, count):
        eventually(
            lambda: (hunt.view()["chosen"] or {}).get("readings", 0) >= count,
            lambda: port.write(b"02:00:5e:10:00:01 RSSI: -61\n"),
        )
        return hunt.view()["chosen"]["readings"]

    with Port(tmp_path / "port") as port:
        with RunningHunt(*words, folder=tmp_path) as hunt:
            unplaced = hear(hunt, 3)
            hunt.ask("api/position", '{"x": 3, "y": 4}')
            shown = hear(hunt, unplaced + 5)
            hunt.kill()
        with (tmp_path / "heard.csv").open("ab") as torn:
            torn.write(b"17000\0\0\0,-61\n17000")
        with RunningHunt(*words, folder=tmp_path) as hunt:
            assert hunt.view()["chosen"]["readings"] >= shown
            assert hunt.view()["trail"][-1] == [4, 3, -61]
            eventually(hunt.sources)
            shown = hear(hunt, shown + 3)
    assert (tmp_path / "heard.csv").read_text().count(",-61,") >= shown


@pytest.mark.parametrize("place", [{}, {"lat": 48.1, "lon": 11.5}, {"x": 1, "y": 2}], ids=str)
@pytest.mark.parametrize("count", [0, 1, 40])
def test_any_recording_resumes_whole(tmp_path, place, count):
    heard = Readings(rss=[-60] * count, time=1.7e9, emitter="=fox, 1", **place)
    for earlier in (0, count):
        with PlainHost() as host:
            hunt = Hunt(host, HuntSettings())
            assert hunt.record_to(tmp_path / "heard.csv", ["noise", "channel"]) == earlier
            listed = [each["emitter"] for each in view_of(hunt)["emitters"]]
            assert listed == ["=fox, 1"] * bool(earlier)
            hunt.hear(heard)
            hunt.close()


def test_readings_between_fixes_keep_course_and_stale_fixes_place_none():
    where, now_s = Whereabouts(), time.time()
    where.follow(now_s - 1, 48.0, 11.0, 500)
    where.follow(now_s, 48.0001, 11.0, 500)
    placed = where.placed(Readings(rss=[-60] * 3, time=[now_s + 0.5, now_s + 2, now_s + 4]))
    assert placed.lat == pytest.approx([48.00015, 48.0002, math.nan], abs=1e-8, nan_ok=True)


def test_an_image_of_a_floor_is_scaled_by_its_width(tmp_path):
    Image.new("L", (300, 100)).save(tmp_path / "floor.jpg")
    assert drawing_picture(tmp_path / "floor.jpg", 30).corners_m.tolist() == [[0, 0], [30, 10]]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("missing.csv", "missing.csv"),
        ("levels.csv", "no reading has a position"),
        ("walk.csv --out walk.csv", "the file that is being read"),
        ("walk.csv --out levels.csv", "choose a new file"),
        ("walk.csv --position page", "a log takes its positions from track"),
        ("serial:port --position sextant", "position must be"),
        ("serial:port", "no such port"),
        ("walk.csv --map floor.png", "needs map_width_m"),
        ("walk.csv --map walk.csv --map-width-m 9", "is no image"),
        ("walk.csv --certificate walk.csv", "must be a PEM file"),
    ],
)
def test_bad_input_is_refused_and_no_file_is_touched(cli, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    write_survey(tmp_path / "walk.csv")
    (tmp_path / "levels.csv").write_text("time,rss\n1,-60\n2,-61\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cause in cli("hunt", *words.split(), "--port", 0).refusal()
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_in_a_crowd_the_watched_emitter_never_waits_and_no_reading_is_lost(monkeypatch):
    monkeypatch.setattr(intake, "_SHARE_OF_TIME", 1e-12)
    waiting = intake.Intake(SourceLocator())
    for expected in ({"a": 1, "b": 1}, {"a": 2, "b": 1}):
        waiting.add(Readings(rss=[-60, -70], emitter=["a", "b"], x=1, y=2))
        assert waiting.counts("a") == expected
    assert waiting.counts("a") == expected and waiting.is_holding
    assert waiting.counts("b") == {"a": 2, "b": 2} and not waiting.is_holding
