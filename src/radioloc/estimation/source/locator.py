"""The source estimator for many emitters: the same object serves a live robot and a whole log."""

import itertools
import logging
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from radioloc.core.geodesy import LocalFrame
from radioloc.core.positions import frame_of, placed, positions_m
from radioloc.core.readings import Labels, Readings
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.source.jobs import Finding, Job, learn_offsets, locate_site
from radioloc.estimation.source.offsets import OffsetBook
from radioloc.estimation.source.pool import ReadingPool
from radioloc.estimation.source.settings import SourceSettings

# Takes a function, its items and their count, and yields the results in order.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any], int], Iterable[Any]]

_OFFSET_ROUNDS = 4
_MOST_EMITTERS_FOR_ALL_ROUNDS = 100  # with more, each receiver is known after two
_ROWS_PER_SORT = 50_000
_ROWS_PER_PROJECTION = 200_000
_FRAME_REACH_DEG = 0.2
_FARTHEST_M = 2e7
_log = logging.getLogger(__name__)


@dataclass
class _Emitter:
    frame: LocalFrame | None
    pool: ReadingPool = field(default_factory=ReadingPool)
    readings: int = 0
    name: str = ""
    site: str = ""
    has_moved: bool = False


def _in_this_process(function: Callable[[Any], Any], items: Iterable[Any], _: int) -> Iterable[Any]:
    return map(function, items)


class SourceLocator:
    """Finds fixed transmitters, learning power, path loss, noise and offsets as it goes.

    Memory is bounded: each emitter's readings are pooled, and beyond `most_emitters` the one
    that has been silent longest is forgotten.
    """

    def __init__(
        self, settings: SourceSettings | None = None, *, most_emitters: int | None = 5000
    ) -> None:
        self._settings = settings or SourceSettings()
        self._most_emitters = most_emitters
        self.reset()

    def reset(self) -> None:
        """Forget everything."""
        self._emitters: dict[str, _Emitter] = {}  # the most recently heard is last
        self._offsets = OffsetBook()
        self._unsorted: list[Readings] = []
        self._unsorted_rows = 0
        self._frame: LocalFrame | None = None

    def update(self, readings: Readings) -> None:
        """Take more readings. Those with no position are passed over."""
        self._unsorted.append(placed(readings))
        self._unsorted_rows += len(readings) + 100  # so that tiny batches cannot pile up
        if self._unsorted_rows >= _ROWS_PER_SORT:
            self._sort()

    def counts(self) -> dict[str, int]:
        """Say how many readings each emitter has had."""
        self._sort()
        return {name: emitter.readings for name, emitter in self._emitters.items()}

    def estimates(
        self, emitters: Collection[str] | None = None, *, mapper: Mapper = _in_this_process
    ) -> list[Estimate]:
        """Locate all emitters, or those named. This takes about a tenth of a second for each."""
        self._sort()
        wanted = self._emitters if emitters is None else emitters
        names = [name for name in wanted if name in self._emitters]
        sites = self._sites_of(names)
        self._share_offsets(sites, mapper)
        found = {
            finding.estimate.emitter: self._accept(finding)
            for findings in mapper(locate_site, map(self._jobs, sites), len(sites))
            for finding in findings
        }
        return [found[name] for name in names]

    def _sort(self) -> None:
        """Hand the waiting readings to their emitters."""
        waiting = Readings.concatenate(self._unsorted)
        self._unsorted, self._unsorted_rows = [], 0
        for name, readings in waiting.by_emitter():
            emitter = self._emitters.pop(name, None) or self._new_emitter(readings)
            for start in range(0, len(readings), _ROWS_PER_PROJECTION):
                _add(emitter, readings[start : start + _ROWS_PER_PROJECTION])
            if emitter.readings:
                self._emitters[name] = emitter
            if self._most_emitters and len(self._emitters) > self._most_emitters:
                quietest = next(iter(self._emitters))
                del self._emitters[quietest]
                self._offsets.forget(quietest)

    def _new_emitter(self, readings: Readings) -> _Emitter:
        """Keep to one frame while it is near, so that neighbours' metres can be compared."""
        own = frame_of(readings)
        if own is None:
            return _Emitter(None)
        site = _latest(readings.site)
        for other in self._emitters.values() if site else ():
            if other.site == site and other.frame:
                return _Emitter(other.frame)
        if (
            self._frame is None
            or max(abs(own.lat_deg - self._frame.lat_deg), abs(own.lon_deg - self._frame.lon_deg))
            > _FRAME_REACH_DEG
        ):
            self._frame = own
        return _Emitter(self._frame)

    def _jobs(self, site: list[str]) -> list[Job]:
        jobs = []
        for name in site:
            pool, frame = self._emitters[name].pool, self._emitters[name].frame
            offsets = self._offsets.belief(name, pool.receivers)
            jobs.append(Job(name, pool.patches(), offsets, frame, self._settings))
        return jobs

    def _share_offsets(self, sites: list[list[str]], mapper: Mapper) -> None:
        """Let each emitter with several receivers speak of their offsets, a few times over."""
        heard_by = {name: self._emitters[name].pool.receivers for site in sites for name in site}
        sites = [site for site in sites if any(len(heard_by[name]) > 1 for name in site)]
        names = list(itertools.chain(*sites))
        rounds = _OFFSET_ROUNDS if len(names) <= _MOST_EMITTERS_FOR_ALL_ROUNDS else 2
        for _ in range(rounds if names else 0):
            # The book changes only between rounds, so the order of the work cannot matter.
            priors = [self._offsets.belief(name, heard_by[name]) for name in names]
            posteriors = itertools.chain(*mapper(learn_offsets, map(self._jobs, sites), len(sites)))
            for name, prior, posterior in zip(names, priors, posteriors, strict=True):
                self._offsets.record(name, heard_by[name], prior, posterior)

    def _sites_of(self, names: list[str]) -> list[list[str]]:
        """Group the emitters with all the others of their sites."""
        members: dict[object, list[str]] = {}
        for name, emitter in self._emitters.items():
            key = (emitter.site, emitter.frame) if emitter.site else name
            members.setdefault(key, []).append(name)
        wanted = set(names)
        return [site for site in members.values() if not wanted.isdisjoint(site)]

    def _accept(self, finding: Finding) -> Estimate:
        estimate = finding.estimate
        emitter = self._emitters[estimate.emitter]
        if finding.moved_at_s is not None:
            emitter.pool.forget_before(finding.moved_at_s)
            emitter.has_moved = True
        moved = ("the source has moved; only the readings since then are used",) * emitter.has_moved
        labels = {"name": emitter.name, "site": emitter.site}
        details = {key: text for key, text in labels.items() if text} | estimate.details
        return replace(estimate, warnings=estimate.warnings + moved, details=details)


def _add(emitter: _Emitter, readings: Readings) -> None:
    position_m = positions_m(readings, emitter.frame)
    position_m[~(np.abs(position_m[:, 2]) < _FARTHEST_M), 2] = np.nan
    is_placed = np.hypot(position_m[:, 0], position_m[:, 1]) < _FARTHEST_M
    if not is_placed.all():
        _log.warning("passed over %d readings whose position fits no other", (~is_placed).sum())
        readings, position_m = readings[is_placed], position_m[is_placed]
    if len(readings):
        emitter.pool.add(position_m, readings.rss, readings.time, readings.receiver)
        emitter.readings += len(readings)
        emitter.name = _latest(readings.name) or emitter.name
        emitter.site = _latest(readings.site) or emitter.site


def _latest(labels: Labels) -> str:
    """Return the last name that is not blank."""
    if labels.names == ("",):
        return ""
    codes = labels.codes
    if "" in labels.names:
        codes = codes[codes != labels.names.index("")]
    return labels.names[codes[-1]] if len(codes) else ""
