"""Locating fixed transmitters."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.parallel import IN_THIS_PROCESS, ParallelSettings, ordered_map
from radioloc.core.positions import placed
from radioloc.core.readings import Readings
from radioloc.core.settings import refuse_unknown
from radioloc.estimation.community.settings import CommunitySettings
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.source import SourceLocator, SourceSettings
from radioloc.estimation.source.baselines import BASELINES, baseline_estimate
from radioloc.estimation.source.jobs import look_over
from radioloc.formats.identities import concatenated
from radioloc.formats.logs import LogSettings
from radioloc.jobs.advising import advised_from_log
from radioloc.jobs.inputs import (
    File,
    GivenCalibration,
    GivenReceivers,
    Logs,
    Progress,
    calibration_from,
    listed,
    readings_of,
    receivers_from,
    report_folder,
    silently,
)
from radioloc.radio.calibration import remove_offsets

if TYPE_CHECKING:
    from radioloc.floorplan.plan import FloorPlan

_COMMUNITY_METHODS = ("sector-filter", "isotropic-filter", "grid-voting", "top-k-centroid")
METHODS = ("particle", *BASELINES, *_COMMUNITY_METHODS)  # the default, then the baselines
_log = logging.getLogger(__name__)


def locate(
    logs: Logs,
    *,
    method: str = METHODS[0],
    emitters: Sequence[str] = (),
    receivers: GivenReceivers = None,
    calibration: GivenCalibration = None,
    map: "File | FloorPlan | None" = None,
    settings: SourceSettings | None = None,
    community: CommunitySettings | None = None,
    parallel: ParallelSettings | None = None,
    log_settings: LogSettings | None = None,
    report: File | None = None,
    progress: Progress = silently,
) -> list[Estimate]:
    """Locate every transmitter in the logs, or those in `emitters`, as `radioloc locate` does."""
    refuse_unknown([method], METHODS, "method")
    settings = settings or SourceSettings()
    parts = _read_logs(logs, KnownReceivers(receivers, calibration), log_settings)
    readings = everything = concatenated(parts)
    if map and method != METHODS[0]:
        raise InputError(f"method {method!r} cannot use a map")
    if map and not readings.has("x", "y"):
        raise InputError("a map needs readings with x and y in its frame, not lat and lon")
    readings = _chosen(readings, [emitters] if isinstance(emitters, str) else emitters)
    folder, mapper = report_folder(report), partial(_map, parallel or IN_THIS_PROCESS, progress)
    if method == METHODS[0]:
        plan = plan_if_any(map)
        locator = source_locator(settings, plan, most_emitters=None)
        for part, end in zip(parts, np.cumsum([len(part) for part in parts]), strict=True):
            is_scan = len(part.emitter.compacted().names) > 1
            locator.update(everything[end - len(part) : end], is_scan=is_scan)
        chosen = readings.emitter.compacted().names
        estimates = locator.estimates(chosen if emitters else None, mapper=mapper)
        rows_of = dict(readings.emitter.groups())
        estimates = [
            advised_from_log(each, readings[rows_of[each.emitter]], plan) for each in estimates
        ]
    else:
        baseline = partial(_run_baseline, method, community or CommunitySettings(), settings.seed)
        count = len(readings.emitter.compacted().names)
        estimates = list(mapper(baseline, readings.by_emitter(), count))
    if folder:
        from radioloc.reports.sources import write_source_report

        _log.info("wrote %s", write_source_report(estimates, readings, folder))
    return estimates


def source_locator(
    settings: SourceSettings, floor_plan: "File | FloorPlan | None", **limits: int | None
) -> SourceLocator:
    """Make a locator, with the floor plan if one is given."""
    return SourceLocator(settings, floor_plan=plan_if_any(floor_plan), **limits)


def plan_if_any(given: "File | FloorPlan | None") -> "FloorPlan | None":
    """Read a ROS map, if one is given."""
    if not given:
        return None
    from radioloc.jobs.site_files import floor_plan_from

    return floor_plan_from(given)


class KnownReceivers:
    """Gives readings the position and the offset of their receiver, where those are known."""

    def __init__(self, receivers: GivenReceivers, calibration: GivenCalibration) -> None:
        self._receivers = receivers_from(receivers)
        self._calibration = calibration_from(calibration)

    def applied_to_log(self, readings: Readings, path: Path) -> Readings:
        """Leave out other receivers' readings, unless they have a position of their own."""
        return self._levelled(
            self._receivers.place(readings, path) if self._receivers else readings
        )

    def applied_to_stream(self, readings: Readings) -> Readings:
        """Keep other receivers' readings: they may be of a robot, whose pose is still to come."""
        if self._receivers:
            is_listed = self._receivers.indices_of(readings.receiver) >= 0
            if is_listed.any():
                fixed = self._receivers.place(readings[is_listed])
                readings = Readings.concatenate([fixed, readings[~is_listed]])
        return self._levelled(readings)

    def _levelled(self, readings: Readings) -> Readings:
        return remove_offsets(readings, self._calibration) if self._calibration else readings


def _read_logs(
    given: Logs, receivers: KnownReceivers, settings: LogSettings | None
) -> list[Readings]:
    logs, parts = listed(given), []
    stems = Counter(path.stem for path, _ in logs)
    for path, log in logs:
        readings = receivers.applied_to_log(readings_of(log, settings), path)
        name = path.stem if stems[path.stem] == 1 else str(path)
        parts.append(_named(_with_positions(readings, path), name, len(logs) > 1))
    return parts


def _with_positions(readings: Readings, path: Path) -> Readings:
    usable = placed(readings)
    if not len(usable):
        remedy = "add x and y or lat and lon columns, or give --track or --receivers"
        raise InputError(f"no reading has a position; {remedy}", path)
    if len(usable) < len(readings):
        _log.warning("%s: skipped %d readings with no position", path, len(readings) - len(usable))
    return usable


def _named(readings: Readings, log_name: str, is_one_of_many: bool) -> Readings:
    """Name the emitter, or else the receiver, after the log where the log does not."""
    emitters = readings.emitter.compacted()
    if emitters.names == ("",):
        return readings.replace(emitter=log_name)
    if "" in emitters.names:
        is_named = emitters.codes != emitters.names.index("")
        _log.warning("%s: skipped %d readings that name no emitter", log_name, (~is_named).sum())
        readings = readings[is_named]
    if is_one_of_many and not readings.has("receiver"):
        return readings.replace(receiver=log_name)  # each log may come from another device
    return readings


def _chosen(readings: Readings, emitters: Sequence[str]) -> Readings:
    if not emitters:
        return readings
    names = [name.casefold() for name in readings.emitter.names]
    for emitter in emitters:
        if emitter.casefold() not in names:
            some = ", ".join(map(repr, readings.emitter.names[:5]))
            raise InputError(f"no reading is from emitter {emitter!r}; the logs have {some}")
    is_chosen = np.isin(names, [emitter.casefold() for emitter in emitters])
    return readings[is_chosen[readings.emitter.codes]]


def _map(
    where: ParallelSettings,
    progress: Progress,
    function: Callable[[Any], Any],
    items: Iterable[Any],
    count: int,
) -> Iterable[Any]:
    task = "looking over the survey" if function is look_over else "locating"
    return progress(ordered_map(function, items, where, count), count, task)


def _run_baseline(
    method: str, community: CommunitySettings, seed: int, named: tuple[str, Readings]
) -> Estimate:
    if method in BASELINES:
        return baseline_estimate(method, *named)
    from radioloc.estimation.community import methods

    return methods.METHODS[method](named[1], community, seed)
