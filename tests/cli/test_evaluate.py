import json
import re
from pathlib import Path

import pytest
from PIL import Image
from scipy import stats

from radioloc.learning.evaluation import mean_interval, wilson_interval

OFFICES = Path(__file__).parents[2] / "maps" / "offices.yaml"


def test_the_shipped_policy_beats_itself_untrained_on_unseen_floors(cli):
    words = "--episodes", 8, "--seed", 9, "--budget-m", 400, "--workers", 1, "--json"
    result = json.loads(cli("evaluate", "--against", "untrained", *words).out)
    assert result["success"] >= 0.75 and result["spl"] > 0.3 and result["collisions"] == 0
    assert result["spl_interval"][0] < result["spl"] < result["spl_interval"][1]
    assert 50 < result["median_time_s"] < 300
    assert result["against"][0]["spl_behind_interval"][0] > 0


def test_worker_processes_give_the_same_answer(cli):
    words = "evaluate", "--map", OFFICES, "--episodes", 3, "--until-declared", "--json"
    alone = cli(*words, "--workers", 1).out
    assert cli(*words, "--workers", 2).out == alone
    assert json.loads(alone)["declared_near"] == 3


def test_the_report_has_the_table_the_paths_and_an_animation(cli, tmp_path):
    outcome = cli(
        "evaluate", "belief-planner", "--map", OFFICES, "--episodes", 2, "--out", tmp_path
    )
    assert outcome.out.splitlines()[1].startswith("belief-planner  100.0")
    page = (tmp_path / "report.html").read_text()
    assert page.count("image/png") == 2 and "image/gif" in page and "<table>" in page


def test_the_guides_own_policy_flies_from_python_and_from_the_command(cli, tmp_path, monkeypatch):
    guide = (OFFICES.parents[1] / "docs/guides/search.md").read_text()
    own, use, environment = re.findall(r"```python\n(.*?)```", guide, re.S)[:3]
    (tmp_path / "mine.py").write_text(own)
    monkeypatch.chdir(OFFICES.parents[1])
    exec(own + use + environment, names := {})
    words = "--map", OFFICES, "--episodes", 3, "--workers", 2, "--json"
    printed = json.loads(cli("evaluate", f"{tmp_path}/mine.py:Nearest", *words).out)
    assert printed == names["mine"] and printed["success"] > 0 and names["reward"] < 0.5
    assert "has no class Farthest" in cli("evaluate", f"{tmp_path}/mine.py:Farthest").refusal()


def test_bad_input_gets_one_clear_line(cli, tmp_path):
    Image.new("L", (20, 20), 0).save(tmp_path / "solid.png")
    (tmp_path / "solid.yaml").write_text("image: solid.png\nresolution: 0.1")
    (tmp_path / "cut.json").write_text('{"format": "radioloc-policy", "ver')
    assert "no free space" in cli("evaluate", "--map", tmp_path / "solid.yaml").refusal()
    assert "cut.json: line 1" in cli("evaluate", tmp_path / "cut.json").refusal()
    assert "episodes must be" in cli("evaluate", "--episodes", 0).refusal()


def test_intervals_agree_with_scipy():
    wilson = stats.binomtest(197, 200).proportion_ci(method="wilson")
    assert wilson_interval(197, 200) == pytest.approx(tuple(wilson), abs=1e-4)
    values = [0.2, 0.9, 0.5, 0.6]
    student = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_interval(values)[1:] == pytest.approx(tuple(student))
