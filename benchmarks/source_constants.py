"""Choose the locator's constants on real surveys, and again with each makers' sets left out.

It prints the choice on all sets, which is `blend.Trust`, and writes every choice to a JSON file
for `source_accuracy.py --left-out`. The constants make the truth probable and the error small.
Sweeps of simulated open ground count as two more sets, so that clean data keep a sharp answer.
"""

import argparse
import json
import pickle
from dataclasses import asdict, astuple, dataclass, replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from surveys import CUTS, Case, best_simple_m, cases_of, locator_of, makers_of, set_names

from radioloc.estimation.source import blend, jobs
from radioloc.estimation.source.blend import Evidence, Ground, Peers, Trust, Witness
from radioloc.estimation.source.grid import Grid
from radioloc.estimation.source.posterior import ground_of
from radioloc.estimation.source.strays import split_strays
from radioloc.simulation.survey import OutdoorChannelSettings, OutdoorSource, lawnmower_path_m

# Each constant is held loosely to a plain guess: zero, or one of these.
GUESS = replace(
    Trust(*np.zeros(len(astuple(Trust())))),
    temper=-0.7,
    log_doubt_nats=2.0,
    log_doubt_by_enclosure=2.0,
    temper_by_enclosure=0.7,
    footprint=0.5,
    passed_scale=-1.0,
    passed_tail=1.5,
    beyond_outside=4.0,
    odds_by_evidence=1.0,
    odds_by_enclosure=2.0,
    odds_by_site=3.0,
)
HOLD = 0.005
ERROR_WEIGHT = 3.0  # of the log of the error, against the log density at the truth
ALONE_WEIGHT = 0.3  # of the same case with no peers
LOST_NATS = 10.0  # a truth less probable than this is a wrong record, and teaches nothing
STRAY_EXTENTS = 4.0  # readings this far from the truth are another transmitter's
HEAVIEST = 0.02


def simulated_cases(cut):
    rng, cases = np.random.default_rng(0), []
    for _ in range(30):
        source_m = np.append(rng.uniform(20, 180, 2), 2)
        exponent, shadowing_db, correlation_m = rng.uniform([2, 2, 5], [3.5, 8, 30])
        channel = OutdoorChannelSettings(
            exponent=exponent, shadowing_db=shadowing_db, correlation_m=correlation_m
        )
        survey = OutdoorSource(source_m, channel, rng).survey(lawnmower_path_m(200, 6, 1000))
        cases.append(Case(survey, source_m[:2]))
    return cases if cut == CUTS[0] else [case.from_one_side() for case in cases]


def jobs_of(cases, **settings):
    """Run a locator up to the point where it would locate each emitter."""
    found = []

    def mapper(function, sites, _):
        if function is jobs.locate_site:
            found.extend(site[0] for site in sites)
            return []
        return map(function, sites)

    locator = locator_of(cases, **settings)
    try:
        locator.estimates(mapper=mapper)
    except KeyError:  # there are no estimates
        return found


def surfaces_of(name, cut):
    """Yield each case's ground, evidence, witness and peers. The first place is the truth."""
    cases = simulated_cases(cut) if name == "simulated" else cases_of(name, cut)
    scale_m = best_simple_m(cases)
    for case, job in zip(cases, jobs_of(cases, alone=name == "simulated"), strict=True):
        job = replace(job, patches=split_strays(job.patches)[0])
        truth_m = case.truth_m(job.frame)
        if jobs.never_moved([job]):
            continue
        posterior, _ = jobs.posterior_of([job], HEAVIEST)
        heard, outline = posterior.heard[0], posterior.outline
        nearest_m = np.hypot(*(job.patches.position_m[:, :2] - truth_m).T).min()
        if nearest_m > STRAY_EXTENTS * outline.reach_m:
            continue
        grid = Grid(truth_m[None], np.array([1e-9])).joined(posterior.grid)
        yield {
            "ground": ground_of(grid, outline, posterior.heard),
            "evidence": heard.fit.evidence(grid.xy_m, None),
            "witness": heard.witness,
            "peers": job.peers,
            "place": (grid.xy_m - truth_m) @ [1, 1j] / scale_m,
            "blur": grid.side_m / scale_m / 3,
            "log_scale_m2": 2 * np.log(scale_m),
            "peak": (outline.peak_m - truth_m) @ [1, 1j] / scale_m,
            "set": name,
            "cut": cut,
        }


def stacked(values, places, filler=None):
    """Stack like tuples, arrays or numbers, so that cases lie along the last axis but one."""
    if isinstance(values[0], tuple):
        return type(values[0])(*(stacked(column, places) for column in zip(*values, strict=True)))
    arrays = [np.atleast_1d(value) for value in values]
    if arrays[0].shape[-1] > 1:
        how = {"mode": "edge"} if filler is None else {"constant_values": filler}
        pads = [[(0, 0)] * (one.ndim - 1) + [(0, places - one.shape[-1])] for one in arrays]
        arrays = [np.pad(one, pad, **how) for one, pad in zip(arrays, pads, strict=True)]
    joined = np.stack(arrays, axis=-2)
    return joined.astype(np.complex64 if np.iscomplexobj(joined) else np.float32)


@dataclass
class Batch:
    """The cases of one set under one cut."""

    makers: str
    ground: Ground
    evidence: Evidence
    witness: Witness
    peers: Peers
    place: np.ndarray
    peak: np.ndarray
    blur: np.ndarray
    log_scale_m2: np.ndarray
    others: np.ndarray  # each case's share in the peers of each

    @classmethod
    def of(cls, rows):
        places = max(len(row["place"]) for row in rows)
        names = "ground", "evidence", "witness", "peers", "place", "peak", "blur", "log_scale_m2"
        parts = {name: stacked([row[name] for row in rows], places) for name in names}
        log_area = stacked([row["ground"].log_area for row in rows], places, filler=-60)
        parts["ground"] = parts["ground"]._replace(log_area=log_area)
        others = (1 - np.eye(len(rows), dtype=np.float32)) / max(len(rows) - 1, 1)
        return cls(makers_of(rows[0]["set"]), **parts, others=others)

    def log_densities(self, trust):
        """Return the posteriors with the peers' word on passing, and without."""
        blended = blend.blend(self.ground, [(self.evidence, self.witness)], self.peers, trust)
        peers = self.peers._replace(passed=self.others @ np.tanh(blended.own_log_odds / 2))
        return [blended.log_density(one, trust) for one in (peers, peers._replace(passed=0))]

    def loss(self, trust):
        together, alone = map(self._losses, self.log_densities(trust))
        losses = (1 - ALONE_WEIGHT) * together + ALONE_WEIGHT * alone
        weight = 2 if self.makers == "simulated" else 1
        return weight * losses.sum(dtype=float) / (len(losses) + 6)  # few cases say less than a set

    def _losses(self, log_density):
        weights = np.exp(np.maximum(log_density + self.ground.log_area, -50))
        centre = self.peak
        for _ in range(5):  # towards the geometric median
            pulls = weights / (np.abs(self.place - centre) + self.blur + 0.1)
            centre = (pulls * self.place).sum(axis=1, keepdims=True) / pulls.sum(1, keepdims=True)
        at_truth = np.logaddexp(log_density[:, 0] + self.log_scale_m2[:, 0], -LOST_NATS)
        return ERROR_WEIGHT * np.log(np.abs(centre[:, 0]) ** 2 + 0.1) / 2 - at_truth


def losses_and_slopes(batches, values):
    def losses(values):
        trust = Trust(*map(float, values))
        return np.array([batch.loss(trust) for batch in batches])

    here = losses(values)
    return here, np.array(
        [losses(values + 0.004 * one) - here for one in np.eye(len(values))]
    ) / 0.004


def chosen(batches, start, inverse_hessian=None):
    def objective(values):
        losses, slopes = losses_and_slopes(batches, values)
        strain = values - astuple(GUESS)
        return losses.mean() + HOLD * strain @ strain, slopes.mean(axis=1) + 2 * HOLD * strain

    step = np.eye(len(start)) if inverse_hessian is None else np.linalg.cholesky(inverse_hessian)

    def whitened(move):
        loss, slope = objective(start + step @ move)
        return loss, slope @ step

    options = {"gtol": 0.006 if inverse_hessian is None else 0.015, "maxiter": 40}
    result = minimize(whitened, np.zeros(len(start)), jac=True, method="BFGS", options=options)
    return start + step @ result.x, step @ result.hess_inv @ step.T, result.fun


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the JSON file to write")
    parser.add_argument("--cache", type=Path, help="keeps the surfaces between runs")
    parser.add_argument("--all-only", action="store_true", help="leave no set out")
    given = parser.parse_args()
    if given.cache and given.cache.exists():
        surfaces = pickle.loads(given.cache.read_bytes())
    else:
        names = [*set_names(), "simulated"]
        surfaces = [list(surfaces_of(name, cut)) for name in names for cut in CUTS]
        if given.cache:
            given.cache.write_bytes(pickle.dumps(surfaces))
    batches = list(map(Batch.of, surfaces))
    values, inverse_hessian, loss = chosen(batches, np.array(astuple(blend.CHOSEN)))
    choices = {"all": values}
    print(f"Loss {loss:.3f} with", Trust(*values.round(2).tolist()), flush=True)
    for makers in [] if given.all_only else sorted(set(map(makers_of, set_names()))):
        kept = [batch for batch in batches if batch.makers != makers]
        choices[makers] = chosen(kept, values, inverse_hessian)[0]
    trusts = {name: asdict(Trust(*one.round(2).tolist())) for name, one in choices.items()}
    given.out.write_text(json.dumps(trusts, indent=1))


if __name__ == "__main__":
    main()
