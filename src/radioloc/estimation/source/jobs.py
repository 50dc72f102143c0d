"""The work for one emitter or one site. It depends on its arguments alone, so it runs anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.geodesy import LocalFrame
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.source.cells import Cells, pool_cells
from radioloc.estimation.source.diagnostics import NEVER_MOVED
from radioloc.estimation.source.inference import Inference, offsets_after
from radioloc.estimation.source.model import Surroundings
from radioloc.estimation.source.moves import has_moved, suspected_move
from radioloc.estimation.source.noise import USUAL_EXPONENT
from radioloc.estimation.source.offsets import OffsetBelief
from radioloc.estimation.source.pool import Patches, ground_spread_m
from radioloc.estimation.source.settings import SourceSettings
from radioloc.estimation.source.strays import split_strays
from radioloc.estimation.source.summary import described, honest_samples_m

# For positions in metres, and for satellite fixes, which wander at rest and are taken outdoors.
_STILL_WITHIN_M = {False: 0.05, True: 3.0}
_LEAST_SCALE_M = {False: 2.0, True: 60.0}
_ORDINARY_LEVEL_AT_1M_DBM = -35.0
_CELL_IDENTITIES = ("gsm:", "umts:", "lte:", "nr:", "cdma:")  # as the survey readers spell them


@dataclass(frozen=True)
class Job:
    """All that is known of one emitter."""

    emitter: str
    patches: Patches
    offsets: OffsetBelief
    frame: LocalFrame | None
    settings: SourceSettings

    def cells(self) -> Cells:
        """Pool the patches for the likelihood."""
        return pool_cells(self.patches, self.offsets)

    def inference(self) -> Inference:
        """Start the sampler afresh."""
        least_scale_m = _LEAST_SCALE_M[self.frame is not None]
        return Inference(self.settings, Surroundings(least_scale_m, self.settings.source_z_m))

    def estimate(self, samples_m: Floats, warnings: Sequence[str] = ()) -> Estimate:
        """Summarise samples of this emitter's position."""
        readings = round(self.patches.count.sum())
        return Estimate.from_samples(
            self.emitter, samples_m, readings, warnings=tuple(warnings), frame=self.frame
        )


@dataclass(frozen=True)
class Finding:
    """An estimate, and the time at which its source was found to have moved."""

    estimate: Estimate
    moved_at_s: float | None = None


def learn_offsets(site: Sequence[Job]) -> list[OffsetBelief]:
    """Say what each emitter of a site shows of its receivers' offsets."""
    cells = [pool_cells(split_strays(job.patches)[0], job.offsets) for job in site]
    return list(map(offsets_after, site[0].inference().quick_fit(cells, _is_mast(site))))


def locate_site(site: Sequence[Job]) -> list[Finding]:
    """Locate emitters that share a position; usually there is one."""
    inference = site[0].inference()
    if _never_moved(site):
        samples_m = _ring_m(site[0], inference.rng)
        return [Finding(job.estimate(samples_m, [NEVER_MOVED])) for job in site]
    screened = [_screened(job) for job in site]
    antennas = [inference.antennas(job.cells(), _is_mast(site)) for job, _, _ in screened]
    fits = inference.fit([candidates[0][1] for candidates in antennas])
    samples_m = honest_samples_m(fits[0], inference.rng)
    if len(site) == 1 and len(antennas[0]) > 1:  # the other antenna keeps its share of the samples
        chance, rival = antennas[0][1]
        rows = inference.rng.random(len(samples_m)) < chance
        samples_m[rows] = honest_samples_m(inference.fit([rival])[0], inference.rng)[rows]
    return [
        Finding(described(job.estimate(samples_m, notes), fit, job.patches.receiver.names), moved_s)
        for (job, notes, moved_s), fit in zip(screened, fits, strict=True)
    ]


def _is_mast(site: Sequence[Job]) -> bool:
    """Tell whether these are known to be cells: grouped as a site, or named by a cell identity."""
    return len(site) > 1 or site[0].emitter.startswith(_CELL_IDENTITIES)


def _screened(job: Job) -> tuple[Job, list[str], float | None]:
    """Set aside stray readings, and those from before a move."""
    patches, strays = split_strays(job.patches)
    notes = []
    if len(strays):
        notes.append(
            f"{strays.count.sum():.0f} readings far from the rest were set aside as strays; "
            "another transmitter may use the same identifier"
        )
    slot = suspected_move(patches, job.offsets)
    if slot is not None:
        before = replace(job, patches=patches[patches.slot < slot])
        after = replace(job, patches=patches[patches.slot >= slot])
        if _is_move(before, after):
            return after, notes, float(after.patches.time_s.min())
    return replace(job, patches=patches), notes, None


def _is_move(before: Job, after: Job) -> bool:
    if _never_moved([before]) or _never_moved([after]):
        return False
    return has_moved(before.patches, _quick_estimate(before), after.patches, _quick_estimate(after))


def _quick_estimate(job: Job) -> Estimate:
    settings = replace(job.settings, particles=200, antenna="omni")
    inference = replace(job, settings=settings).inference()
    ((_, link),) = inference.antennas(job.cells(), is_mast=False)
    return job.estimate(inference.fit([link])[0].posterior.states[:, :2])


def _never_moved(jobs: Sequence[Job]) -> bool:
    xy_m = np.concatenate([job.patches.position_m[:, :2] for job in jobs])
    return ground_spread_m(xy_m) < _STILL_WITHIN_M[jobs[0].frame is not None]


def _ring_m(job: Job, rng: np.random.Generator) -> Floats:
    """Draw positions at the ranges from which an ordinary transmitter would give this level."""
    count = job.settings.particles // 2
    loss_db = rng.normal(_ORDINARY_LEVEL_AT_1M_DBM - np.median(job.patches.level_db), 10.0, count)
    range_m = 10 ** np.clip(loss_db / (10 * USUAL_EXPONENT), 0.5, 4.5)
    bearing_rad = rng.uniform(0, np.pi, count)
    spokes_m = range_m[:, None] * np.column_stack([np.cos(bearing_rad), np.sin(bearing_rad)])
    return job.patches.position_m[:, :2].mean(axis=0) + np.concatenate([spokes_m, -spokes_m])
