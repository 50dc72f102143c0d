import numpy as np

from radioloc.estimation.estimate import Estimate
from radioloc.ros.rota import Rota


def rota_and_calls():
    calls = []

    def estimate(name):
        calls.append(name)
        return Estimate.from_samples(name, np.eye(2), 1)

    return Rota(estimate), calls


def test_with_no_time_the_source_is_renewed_each_round_and_the_rest_take_turns():
    rota, calls = rota_and_calls()
    for count in (10, 11, 12):
        estimates = rota.renew({"source": count, "a": count, "b": 2 * count, "c": 3}, "source", 0)
    assert calls == ["source", "b", "source", "a", "source", "c"]
    assert (len(estimates), rota.waiting) == (4, 2)


def test_emitters_with_no_news_are_kept_and_forgotten_ones_dropped():
    rota, calls = rota_and_calls()
    rota.renew({"a": 5, "b": 6}, "", 60)
    assert [estimate.emitter for estimate in rota.renew({"a": 5}, "", 60)] == ["a"]
    assert len(calls) == 2


def test_only_the_best_heard_keep_their_particles():
    rota, _ = rota_and_calls()
    estimates = rota.renew({str(count): count for count in range(1, 101)}, "1", 60)
    with_samples = {int(estimate.emitter) for estimate in estimates if len(estimate.samples_m)}
    assert with_samples == {1, *range(81, 101)}
