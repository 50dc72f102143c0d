import json
from pathlib import Path

from radioloc.cli import train

OFFICES = Path(__file__).parents[2] / "maps" / "offices.yaml"
BRIEF = (
    "--map",
    OFFICES,
    "--flights",
    4,
    "--flights-per-round",
    2,
    "--budget-m",
    60,
    "--workers",
    1,
)


def test_an_interrupted_run_resumes_to_the_very_same_policy(cli, tmp_path, monkeypatch):
    whole, broken = tmp_path / "whole.json", tmp_path / "broken.json"
    outcome = cli("train", *BRIEF, "--out", whole, "--report", tmp_path)
    assert [line.split(",")[0] for line in outcome.out.splitlines()] == ["flights", "2", "4"]
    assert "image/png" in (tmp_path / "report.html").read_text()

    def write_then_interrupt(policy, path, write=train.write_policy):
        write(policy, path)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(train, "write_policy", write_then_interrupt)
        assert cli("train", *BRIEF, "--out", broken).status == 130
    assert len(json.loads(broken.read_text())["record"]["curve"]) == 1
    assert "resuming with 2 flights" in cli("train", *BRIEF, "--out", broken).err
    assert broken.read_bytes() == whole.read_bytes()
    assert not list(tmp_path.glob("*.rounds"))
    assert cli("evaluate", broken, "--map", OFFICES, "--episodes", 1, "--budget-m", 20).status == 0


def test_rounds_that_are_damaged_or_from_another_seed_are_flown_again(cli, tmp_path):
    path, words = tmp_path / "policy.json", ("train", *BRIEF, "--flights", 2, "--keep-rounds")
    cli(*words, "--out", path)
    first = path.read_bytes()
    (kept,) = (tmp_path / "policy.json.rounds").iterdir()
    assert "resuming" not in cli(*words, "--out", path, "--seed", 1).err
    assert path.read_bytes() != first
    kept.write_bytes(kept.read_bytes()[:999])
    assert "is damaged" in cli(*words, "--out", path).err
    assert path.read_bytes() == first


def test_a_folder_is_not_a_policy_file(cli, tmp_path):
    assert "is a folder" in cli("train", "--out", tmp_path).refusal()
