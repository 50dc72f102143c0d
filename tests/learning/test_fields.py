import csv
import json
import math

import gymnasium
import numpy as np
import pytest

from radioloc.floorplan.map_files import save_floor_plan
from radioloc.floorplan.plan import FREE, OCCUPIED, FloorPlan
from radioloc.floorplan.rays import clearance_m, in_sight
from radioloc.floorplan.routes import path_length_m
from radioloc.learning.fields import load_mission, read_fields
from radioloc.simulation.scene import FloorSettings, SceneSettings
from radioloc.simulation.surveyed_field import SurveyedField

CELLS = np.full((60, 200), OCCUPIED, np.int8)
CELLS[5:20, 5:195] = CELLS[5:55, 180:195] = FREE
PLAN = FloorPlan(CELLS, 0.2, (100.0, 50.0, 0.0))
GRID_M = np.reshape(np.meshgrid(np.arange(100.25, 140, 0.5), np.arange(50.25, 62, 0.5)), (2, -1)).T
GRID_M = GRID_M[PLAN.is_free(GRID_M)]
SOURCES_M = {"west": (104.0, 52.5), "north": (137.5, 58.0)}


def law_dbm(places_m, source_m):
    ranges_m = np.hypot(*(places_m - source_m).T)
    return -30 - 10 * np.log10(ranges_m**2 + 1) - 2 * ranges_m


@pytest.fixture
def table(tmp_path):
    save_floor_plan(PLAN, tmp_path / "floor.yaml")
    rows = ["case,map,x,y"]
    for name, source_m in SOURCES_M.items():
        survey = np.column_stack([GRID_M, law_dbm(GRID_M, source_m)])
        survey = survey[survey[:, 2] > -100]
        np.savetxt(tmp_path / f"{name}.csv", survey, "%.2f", ",", header="x,y,rss", comments="")
        rows.append(f"{name},floor.yaml,{source_m[0]},{source_m[1]}")
    (tmp_path / "truth.csv").write_text("\n".join(rows))
    return tmp_path / "truth.csv"


def test_a_grid_is_read_cell_by_cell_and_a_missing_cell_is_silent():
    levels_dbm = law_dbm(GRID_M, SOURCES_M["west"])
    field = SurveyedField(PLAN, np.delete(GRID_M, 100, 0), np.delete(levels_dbm, 100))
    levels_dbm[100] = -np.inf
    np.testing.assert_allclose(field.mean_dbm(GRID_M + 0.2), levels_dbm)


@pytest.mark.parametrize("kind", ["walk", "scattered"])
def test_a_sparse_log_is_interpolated_and_far_from_it_is_silence(kind):
    walk_m = np.column_stack([np.arange(102, 120, 0.1), np.full(180, 52.5)])
    scattered_m = np.random.default_rng(0).permutation(GRID_M[GRID_M[:, 0] < 120])[:30]
    places_m, source_m = walk_m if kind == "walk" else scattered_m, SOURCES_M["west"]
    field = SurveyedField(PLAN, places_m, law_dbm(places_m, source_m))
    between_m = GRID_M[(GRID_M[:, 0] > 108) & (GRID_M[:, 0] < 119)]
    assert np.abs(field.mean_dbm(between_m) - law_dbm(between_m, source_m)).mean() < 1.5
    assert np.isneginf(field.mean_dbm(GRID_M[GRID_M[:, 0] > 125])).all()


def test_the_score_can_be_checked_from_the_files_alone(cli, table, tmp_path):
    words = "--episodes", 4, "--workers", 1, "--json", "--out", tmp_path / "out"
    record = json.loads(cli("evaluate", "--fields", table, *words).out)
    with (tmp_path / "out/flights.csv").open() as stream:
        flights = list(csv.DictReader(stream))
    paths = np.loadtxt(tmp_path / "out/paths.csv", delimiter=",", skiprows=1)
    assert [flight["case"] for flight in flights] == ["west", "north"] * 2
    spls = []
    for flight in flights:
        path_m, source_m = (
            paths[paths[:, 0] == int(flight["episode"]), 2:],
            SOURCES_M[flight["case"]],
        )
        assert flight["outcome"] == "arrived" and clearance_m(PLAN, path_m).min() >= 0.2
        assert math.dist(path_m[-1], source_m) <= 3 and in_sight(PLAN, path_m[-1], source_m)
        assert path_length_m(path_m) == pytest.approx(float(flight["flown_m"]), abs=0.01)
        spls.append(float(flight["shortest_m"]) / path_length_m(path_m))
    assert record["spl"] == pytest.approx(np.mean(spls), abs=1e-3)


def test_a_declaration_at_the_wrong_place_ends_the_flight_as_a_false_arrival(cli, table):
    table.write_text("case,map,x,y\nwest,floor.yaml,120,52.5")
    record = json.loads(cli("evaluate", "--fields", table, "--episodes", 2, "--json").out)
    assert (record["success"], record["spl"], record["false_arrivals"]) == (0, 0, 2)


def test_a_deaf_receiver_searches_everything_and_gives_up(cli, table, tmp_path):
    cli("evaluate", "--fields", table, "--episodes", 1, "--sensitivity-dbm", 0, "--out", tmp_path)
    _, _, outcome, flown_m, _ = (tmp_path / "flights.csv").read_text().splitlines()[1].split(",")
    assert outcome == "gave up" and 30 < float(flown_m) < 150


def test_gymnasium_training_and_the_simulators_take_fields(cli, table, tmp_path):
    env = gymnasium.make("radioloc.navigation:radioloc/Search-v1", fields=table).unwrapped
    env.reset(seed=0)
    assert tuple(env.flight.mission.source_m) == SOURCES_M[env.flight.mission.name]
    cli("train", "--fields", table, "--flights", 2, "--workers", 1, "--out", tmp_path / "own.json")
    record = json.loads((tmp_path / "own.json").read_text())["record"]
    assert [field["name"] for field in record["fields"]] == list(SOURCES_M)
    mission = load_mission(FloorSettings(fields=str(table), case="north"), SceneSettings())
    assert tuple(mission.source_m) == SOURCES_M["north"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("east,floor.yaml,104,52.5", "line 2: the field of 'east' is missing"),
        ("west,cellar.yaml,104,52.5", "line 2: the map of 'west' is missing"),
        ("west,floor.yaml,104,58", "line 2: the source (104, 58) is inside a wall"),
        ("west,floor.yaml,4,2.5", "line 2: the source (4, 2.5) is off the map"),
        ("shifted,floor.yaml,104,52.5", "shifted.csv: lies off its map"),
        ("two,floor.yaml,104,52.5", "two.csv: has 2 emitters"),
    ],
)
def test_a_bad_table_gets_one_clear_line(cli, table, row, cause):
    table.with_name("shifted.csv").write_text("x,y,rss\n4,2.5,-40\n5,2.5,-45")
    table.with_name("two.csv").write_text("x,y,rss,emitter\n104,52,-40,a\n105,52,-45,b")
    table.write_text(f"case,map,x,y\n{row}")
    assert cause in cli("evaluate", "--fields", table).refusal()


def test_the_table_names_one_emitter_of_a_survey_and_may_come_from_a_spreadsheet(table):
    table.with_name("two.csv").write_text("x,y,rss,emitter\n104,52,-40,a\n105,52,-45,b")
    table.write_text("Case;Map;X;Y;Emitter\r\ntwo;floor.yaml;104;52,5;B\r\n", "utf-16")
    (case,) = read_fields(table)
    assert tuple(case.source_m) == (104, 52.5)
    assert case.field.mean_dbm(np.array([[104.0, 52]])) == pytest.approx([-45])
