import numpy as np
import pytest
from scipy import stats

from radioloc.learning import belief_fitting
from radioloc.navigation.belief.clusters import MOST_CLUSTERS, Clusters
from radioloc.navigation.belief.evidence import EVIDENCE
from radioloc.navigation.belief.explanations import _regress
from radioloc.navigation.belief.posterior import shipped_network
from radioloc.navigation.belief.search_state import PilotSettings, SearchState
from radioloc.navigation.belief.signal_log import SignalLog
from radioloc.navigation.policies import load_policy

ANGLES = np.linspace(-np.pi, np.pi, 360, endpoint=False)


def flown_along_x(length_m, level_dbm=None):
    """Cross an open hall from the origin, hearing what `level_dbm` says of each place."""
    state = SearchState(PilotSettings(), np.zeros(2), 0.0)
    for x in range(length_m):
        state.move_to(np.array([x, 0.0]))
        state.add_scan(np.array([x, 0.0]), ANGLES, np.full(360, np.inf), 12.0)
        places_m = np.column_stack([x + np.arange(10) / 10, np.zeros(10)])
        if level_dbm:
            state.add_readings(level_dbm(places_m), places_m)
    assert state.update_belief(shipped_network())
    return state


def test_the_regression_gives_the_marginal_likelihood_of_a_normal_model():
    rng = np.random.default_rng(0)
    losses, variances = rng.uniform(0, 20, (2, 9, 4)).astype("f4"), rng.uniform(2, 30, (9, 4))
    levels, means, spreads = rng.normal(-10, 6, 9), np.array([2, 0.5]), np.array([60, 0.5, 0.3])
    as_floats = (part.astype("f4") for part in (variances, means, spreads))
    _, misfits, volumes = _regress(levels.astype("f4"), tuple(losses), *as_floats)
    exact = []
    for at in range(4):
        design = np.column_stack([np.ones(9), *-losses[..., at]])
        covariance = design * spreads**2 @ design.T + np.diag(variances[:, at])
        exact.append(stats.multivariate_normal(design[:, 1:] @ means, covariance).logpdf(levels))
    assert np.ptp(-(misfits + np.log(volumes)) / 2 - exact) < 0.01


def test_lost_packets_do_not_raise_a_spots_level():
    log, rng = SignalLog(100), np.random.default_rng(0)
    for x, mean_db in ((10.5, -3), (20.5, 20)):
        rss_dbm = -92 + mean_db + 10 * np.log10(rng.exponential(size=4000))
        rss_dbm = rss_dbm[rss_dbm > -92]
        log.add(rss_dbm, x + 0.4 * rng.uniform(-1, 1, (len(rss_dbm), 2)))
    assert log.spots()[:, 2] == pytest.approx([-3, 20], abs=0.5)


@pytest.mark.parametrize(("sensitivity_dbm", "has_met"), [(-80, True), (-200, False)])
def test_a_receivers_limit_is_told_from_the_tail_of_the_fades(sensitivity_dbm, has_met):
    log, rng = SignalLog(100), np.random.default_rng(0)
    rss_dbm = -70 + 10 * np.log10(rng.exponential(size=500))
    rss_dbm = rss_dbm[rss_dbm > sensitivity_dbm]
    log.add(rss_dbm, rng.uniform(10, 20, (len(rss_dbm), 2)))
    assert log.has_met_sensitivity == has_met


def test_a_long_hover_in_a_fade_does_not_outweigh_the_flight_through_it():
    log = SignalLog(100)
    log.add(np.full(10, -50.0), np.column_stack([np.linspace(5, 5.9, 10), np.full(10, 5)]))
    log.add(np.full(1000, -80.0), np.full((1000, 2), (5.9, 5)))
    assert log.spots()[0, 2] == pytest.approx(30, abs=1)


def test_any_number_of_spots_pools_into_few_clusters_that_are_fine_at_the_peak():
    places_m = np.reshape(np.meshgrid(np.arange(80.0), np.arange(60.0)), (2, -1)).T
    levels_db = 60 - np.hypot(*(places_m - (20, 30)).T)
    clusters = Clusters.of(np.column_stack([places_m, levels_db, np.full(len(places_m), 10)]))
    ranges_m = np.hypot(*(clusters.places_m - (20, 30)).T)
    assert len(ranges_m) <= MOST_CLUSTERS and ranges_m[0] == 0 and ranges_m[1] <= 2


def test_silence_rules_out_what_is_near():
    state = flown_along_x(40)
    x, y = state.to_odometry(state.samples.draws_m).T
    assert np.mean(np.hypot(x - x.clip(0, 40), y) < 12) < 0.03


def test_a_peak_that_is_passed_gathers_the_belief_whatever_the_power():
    def heard(offset_db):
        return lambda at_m: offset_db - 9 * np.log10((at_m[:, 0] - 25) ** 2 + 1)

    weak, strong = flown_along_x(40, heard(-70)), flown_along_x(40, heard(10))
    assert np.mean(np.hypot(*(weak.to_odometry(weak.samples.draws_m) - (25, 0)).T) < 3) > 0.8
    np.testing.assert_allclose(weak.posterior.chances, strong.posterior.chances, atol=1e-4)


def test_fitting_finds_the_evidence_that_marks_the_true_candidate():
    rng = np.random.default_rng(0)
    evidence = rng.normal(size=(3000, 8, len(EVIDENCE))).astype(np.float16)
    evidence[:, 0, 5] += 3
    network = belief_fitting.fit(belief_fitting.Examples(evidence[:2500], np.zeros((2500, 8))), 0)
    scores = network.activations(evidence[2500:].astype(np.float32))[-1][..., 0]
    assert np.mean(scores.argmax(axis=1) == 0) > 0.8


def test_the_shipped_belief_beats_the_first_guess_on_flights_it_was_not_fitted_to():
    policy, shipped = load_policy("belief-planner"), shipped_network()
    flights = [belief_fitting.fly(policy, shipped, 99, number) for number in range(4)]
    evidence, log_weights = map(np.concatenate, zip(*flights, strict=True))

    def surprise(network):
        scores = network.activations(evidence.astype(np.float32))[-1][..., 0] + log_weights
        return -np.log(belief_fitting.softmax(scores)[:, 0] + 1e-9).mean()

    assert surprise(shipped) < surprise(belief_fitting.first_guess()) - 0.3
