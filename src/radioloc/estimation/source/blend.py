"""How far to believe each explanation, and the posterior that follows.

A law that fits real levels is still wrong in ways that its own noise cannot show. So its evidence
is tempered, and is set against two accounts of the survey that need no law: either the receiver
passed the source, which then lies at the peak, or the source lies beyond where it went.

Places run along the last axis. Leading axes broadcast, so many surveys can be blended at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.estimation.source.outline import Shape, Standing

_USUAL_AT_1M_DB, _USUAL_SPREAD_DB = -30.0, 15.0
_FAINT_AT_1M_DB = -62.0
_FAINT_MOST_NATS = 4.0  # clear evidence still wins, as it must for an arbitrary scale of dB
_BEYOND_TAIL = 2.5  # real searches start much further off than a cut survey does
_SITE_MOST_NATS = 3.0  # one emitter in twenty may differ from all the rest of its site
_MISLED_SHARE, _MISLED_REACHES = 0.15, 3.0
_AIDED_TEMPER, _AIDED_NATS = 0.8, 30.0  # bearings and walls depend less on the law


@dataclass(frozen=True)
class Trust:
    """The constants that real surveys set. benchmarks/source_constants.py chooses them."""

    # The log of the power that the likelihood is raised to, and what lowers it.
    temper: float = -0.79
    temper_by_shadowing: float = -0.53
    temper_by_unsteadiness: float = -0.48
    temper_by_breadth: float = 0.25
    temper_by_enclosure: float = 0.28
    log_doubt_nats: float = 0.96  # beyond this loss against the best place, evidence counts less
    log_doubt_by_enclosure: float = 1.85
    # Weights of further evidence.
    footprint: float = 0.42
    usual_power: float = 1.06
    site_power: float = 0.29
    site_exponent: float = 0.18
    # A source that was passed: the log of its distance from the peak, in extents, and the tail.
    passed_scale: float = -1.31
    passed_scale_by_clarity: float = -0.51
    passed_scale_by_enclosure: float = 0.63
    passed_tail: float = 1.85
    passed_outside: float = -0.9
    # One that lies beyond.
    beyond_scale: float = 0.15
    beyond_outside: float = 5.18
    along: float = 0.4  # how much either keeps to the line of a narrow survey
    # The log odds that the source was passed.
    odds: float = -0.42
    odds_by_evidence: float = 0.74
    odds_by_clarity: float = 1.76
    odds_by_enclosure: float = 0.64
    odds_by_places: float = 0.75
    odds_by_site: float = 3.65


CHOSEN = Trust()


class Evidence(NamedTuple):
    """What one emitter's readings say of each place."""

    log_likelihoods: Floats  # a row for each explanation
    power_db: Floats  # the level at 1 m that the strongest cells would need, in free space
    exponent: Floats
    footprint: Floats  # log-likelihoods of where it was heard,
    silence: Floats  # and of where it was not


class Witness(NamedTuple):
    """What bears on how far one emitter is believed."""

    log_chances: Floats  # of each explanation beforehand, as a column
    shadowing_db: float
    clarity: float  # the log of the levels' spread over the noise's, less what is usual
    unsteadiness: float  # see misfit.py
    aid: float  # from 0 to 1, as a beam or a map accounts for the levels


class Peers(NamedTuple):
    """What the other emitters of the survey have shown. See sharing.py."""

    weight: float = 0.0  # from 0, with no others, towards 1
    passed: float = 0.0  # from -1, where none was passed, to 1
    power_db: float = _USUAL_AT_1M_DB
    power_spread_db: float = _USUAL_SPREAD_DB
    exponent: float = 2.5
    exponent_spread: float = 1.0
    shadowing_db: float = 5.0
    fading_db: float = 4.0


class Ground(NamedTuple):
    """The places, before any law is applied."""

    log_area: Floats  # less where a map has no room for a source
    standing: Standing
    shape: Shape


class Blend(NamedTuple):
    """The posterior's log density under each account, and the log odds of the first."""

    passed: Floats
    beyond: Floats
    own_log_odds: Floats

    def log_odds(self, peers: Peers, trust: Trust) -> Floats:
        """Add the peers' word: a survey that passed most sources has likely passed this one."""
        by_site = np.tanh(trust.odds_by_site * peers.weight * peers.passed)
        return self.own_log_odds + _SITE_MOST_NATS * by_site

    def log_density(self, peers: Peers, trust: Trust) -> Floats:
        """Mix the two accounts."""
        log_odds = self.log_odds(peers, trust)
        mixed = log_mean_exp(np.array([self.passed + log_odds, self.beyond]), axis=0)
        return mixed + np.log(2, dtype=mixed.dtype) - np.logaddexp(0, log_odds)


def blend(
    ground: Ground, links: Sequence[tuple[Evidence, Witness]], peers: Peers, trust: Trust
) -> Blend:
    """Weigh the places by the evidence of all the emitters that share a position."""
    log_likelihood = sum(_believed(*link, ground.shape, peers, trust) for link in links)
    # Where a beam or walls account for the levels, a clear peak does not mark the source.
    clarity = sum(witness.clarity * (1 - witness.aid) for _, witness in links) / len(links)
    shape = ground.shape
    (passed, passed_evidence), (beyond, beyond_evidence) = (
        _normalised(_normalised(prior, ground)[0] + log_likelihood, ground)
        for prior in _priors(ground.standing, shape, clarity, trust)
    )
    log_odds = trust.odds + trust.odds_by_evidence * (passed_evidence - beyond_evidence)
    log_odds += trust.odds_by_clarity * clarity + trust.odds_by_enclosure * shape.enclosure
    log_odds += trust.odds_by_places * shape.places
    return Blend(passed, beyond, log_odds)


def cautious(weights: Floats, ground: Ground, log_odds_passed: float, aid: float) -> Floats:
    """Spread some of the chance that the source lies beyond the survey, far and on all sides.

    Levels from one side can mislead altogether. Levels that fall all round, or bearings, do not.
    """
    beyond = 1 / (1 + np.exp(np.clip(log_odds_passed, -30, 30)))
    share = _MISLED_SHARE * beyond * (1 - ground.shape.enclosure) * (1 - aid)
    away2 = ground.standing.from_peak2 / (ground.standing.least2 * _MISLED_REACHES**2)
    anywhere = np.exp(_normalised(-_BEYOND_TAIL * np.log1p(away2), ground)[0] + ground.log_area)
    return (1 - share) * weights + share * anywhere


def temper(witness: Witness, shape: Shape, trust: Trust) -> Floats:
    """Return the power that an emitter's likelihood is raised to."""
    log_temper = trust.temper + trust.temper_by_shadowing * np.log(witness.shadowing_db / 5)
    log_temper += trust.temper_by_unsteadiness * witness.unsteadiness
    log_temper += trust.temper_by_enclosure * shape.enclosure
    own = np.minimum(np.exp(log_temper + trust.temper_by_breadth * shape.breadth), 1)
    return own + witness.aid * np.maximum(_AIDED_TEMPER - own, 0)


def log_mean_exp(values: Floats, axis: int) -> Floats:
    """Average numbers given as logarithms."""
    peak = values.max(axis=axis, keepdims=True)
    return np.log(np.exp(values - peak).mean(axis=axis)) + peak.squeeze(axis)


def _believed(
    evidence: Evidence, witness: Witness, shape: Shape, peers: Peers, trust: Trust
) -> Floats:
    tempered = temper(witness, shape, trust) * evidence.log_likelihoods + witness.log_chances
    by_law = log_mean_exp(tempered, axis=0) + trust.footprint * evidence.footprint
    # The temper is itself unknown. Averaging over it gives the loss a heavy tail.
    doubt_nats = np.exp(trust.log_doubt_nats + trust.log_doubt_by_enclosure * shape.enclosure)
    doubt_nats += _AIDED_NATS * witness.aid
    loss = by_law.max(axis=-1, keepdims=True) - by_law
    believed = evidence.silence - doubt_nats * np.log1p(loss / doubt_nats)

    power_db = evidence.power_db
    believed -= np.clip((_FAINT_AT_1M_DB - power_db) / 4, 0, _FAINT_MOST_NATS)
    believed -= trust.usual_power * np.log1p(((power_db - _USUAL_AT_1M_DB) / _USUAL_SPREAD_DB) ** 2)
    odd_power = (power_db - peers.power_db) / (2 * peers.power_spread_db)
    odd_exponent = (evidence.exponent - peers.exponent) / (2 * peers.exponent_spread)
    oddity = trust.site_power * np.log1p(odd_power**2)
    oddity += trust.site_exponent * np.log1p(odd_exponent**2)
    return believed - 2.5 * peers.weight * oddity


def _priors(
    standing: Standing, shape: Shape, clarity: float, trust: Trust
) -> tuple[Floats, Floats]:
    away2 = standing.from_peak2 ** (1 - trust.along) * standing.along2**trust.along
    log_scale = trust.passed_scale + trust.passed_scale_by_clarity * clarity
    passed2 = np.exp(2 * (log_scale + trust.passed_scale_by_enclosure * shape.enclosure))
    beyond2 = standing.least2 * float(np.exp(2 * trust.beyond_scale))
    return (
        trust.passed_outside * standing.outside - trust.passed_tail * np.log1p(away2 / passed2),
        trust.beyond_outside * standing.outside - _BEYOND_TAIL * np.log1p(away2 / beyond2),
    )


def _normalised(log_density: Floats, ground: Ground) -> tuple[Floats, Floats]:
    """Return a density that sums to one over the ground, and the log of its sum before."""
    log_mass = log_density + ground.log_area
    log_total = log_mean_exp(log_mass, axis=-1)[..., None] + float(np.log(log_mass.shape[-1]))
    return log_density - log_total, log_total
