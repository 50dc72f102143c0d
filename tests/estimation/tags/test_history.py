import numpy as np

from radioloc.core.readings import Readings
from radioloc.estimation.tags.history import MOST_READINGS, MOST_TAGS, History


def test_readings_and_tags_leave_with_the_window():
    history = History(window_s=10)
    history.add(Readings(rss=[-50, -51], time=[0, 8], emitter=["old", "new"]))
    history.add(Readings(rss=[-52], time=15, emitter="new"))
    assert history.readings().rss.tolist() == [-51, -52]
    assert history.totals() == {"new": 2}


def test_a_talkative_tag_is_thinned_evenly_and_a_quiet_one_is_kept():
    history = History()
    history.add(Readings(rss=[-70] * 5, time=0, emitter="quiet"))
    for second in range(30):
        history.add(
            Readings(rss=np.zeros(10_000), time=second, emitter="loud", receiver=list("12") * 5000)
        )
    kept = dict(history.readings().by_emitter())
    assert len(kept["quiet"]) == 5
    assert MOST_READINGS / 2 < len(kept["loud"]) <= MOST_READINGS
    assert 0.45 < kept["loud"].receiver.compacted().codes.mean() < 0.55
    assert history.totals()["loud"] == 300_000


def test_only_the_latest_tags_are_kept():
    history = History()
    history.add(Readings(rss=np.zeros(MOST_TAGS + 9), time=0, emitter=range(MOST_TAGS + 9)))
    assert set(history.totals()) == set(map(str, range(9, MOST_TAGS + 9)))
