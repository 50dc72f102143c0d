import pytest

from radioloc.formats.logs import LogSettings
from radioloc.jobs.live.replay import Replay


def replay_of(folder, text, speed):
    (folder / "walk.csv").write_text(text)
    return Replay(folder / "walk.csv", LogSettings(), speed)


def test_readings_fall_due_at_the_speed_and_a_long_pause_is_cut(tmp_path):
    replay = replay_of(tmp_path, "time,rss\n100,-50\n104,-51\n900,-52\n", speed=2)
    taken = [replay.take(elapsed_s) for elapsed_s in (0, 1, 2.1, 11.9, 12.1)]
    assert [batch.rss.tolist() for batch, _ in taken] == [[-50], [], [-51], [], [-52]]
    assert taken[1][1] == pytest.approx(102) and taken[-1][1] == 900
    assert replay.played == len(replay)


def test_a_log_with_no_times_or_names_plays_at_ten_a_second_under_its_own_name(tmp_path):
    batch, _ = replay_of(tmp_path, "rss\n" + "-50\n" * 30, speed=1).take(0.95)
    assert batch.emitter.tolist() == ["walk"] * 10
