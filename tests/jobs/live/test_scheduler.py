import numpy as np

from radioloc.estimation.estimate import Estimate
from radioloc.jobs.live.scheduler import Scheduler


def scheduler_and_calls():
    calls = []

    def estimate(name):
        calls.append(name)
        return Estimate.from_samples(name, np.eye(2), 1)

    return Scheduler(estimate), calls


def test_with_no_time_the_source_is_renewed_each_round_and_the_rest_take_turns():
    scheduler, calls = scheduler_and_calls()
    for count in (10, 11, 12):
        estimates = scheduler.renew(
            {"source": count, "a": count, "b": 2 * count, "c": 3}, "source", 0
        )
    assert calls == ["source", "b", "source", "a", "source", "c"]
    assert (len(estimates), scheduler.waiting) == (4, 2)


def test_emitters_with_no_news_are_kept_and_forgotten_ones_dropped():
    scheduler, calls = scheduler_and_calls()
    scheduler.renew({"a": 5, "b": 6}, "", 60)
    assert [estimate.emitter for estimate in scheduler.renew({"a": 5}, "", 60)] == ["a"]
    assert len(calls) == 2


def test_only_the_best_heard_keep_their_particles():
    scheduler, _ = scheduler_and_calls()
    estimates = scheduler.renew({str(count): count for count in range(1, 101)}, "1", 60)
    with_samples = {int(estimate.emitter) for estimate in estimates if len(estimate.samples_m)}
    assert with_samples == {1, *range(81, 101)}
