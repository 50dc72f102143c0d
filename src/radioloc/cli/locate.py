"""Find fixed transmitters in logs, each with a circle that holds it 95 times in 100.

With no emitter column, each file is one source, named by its stem. Give logs from the same
receivers together: their offsets are then learned from all of them.
"""

import argparse
import logging
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from radioloc.cli.estimates import print_estimates
from radioloc.cli.options import add_report_folder, add_settings, settings_from
from radioloc.cli.progress import with_progress
from radioloc.core.errors import InputError
from radioloc.core.parallel import ParallelSettings, ordered_map
from radioloc.core.positions import placed
from radioloc.core.readings import Readings
from radioloc.estimation.community.settings import CommunitySettings
from radioloc.estimation.estimate import Estimate
from radioloc.estimation.source import SourceLocator, SourceSettings
from radioloc.estimation.source.baselines import BASELINES, baseline_estimate
from radioloc.estimation.source.jobs import learn_offsets
from radioloc.formats.calibration import read_calibration, remove_offsets
from radioloc.formats.logs import LogSettings, read_log
from radioloc.formats.receivers import read_receivers

DEFAULT_METHOD = "particle"
COMMUNITY_METHODS = ("sector-filter", "isotropic-filter", "grid-voting", "top-k-centroid")
_log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG", help="any supported file")
    parser.add_argument(
        "--method",
        choices=[DEFAULT_METHOD, *BASELINES, *COMMUNITY_METHODS],
        default=DEFAULT_METHOD,
        help="the estimator; all but the default, particle, are baselines",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_report_folder(parser)
    parser.add_argument(
        "--emitter", action="append", metavar="NAME", help="locate only this one; may be repeated"
    )
    parser.add_argument("--receivers", type=Path, metavar="CSV", help="fixed receivers' positions")
    parser.add_argument("--calibration", type=Path, metavar="FILE", help="receivers' known offsets")
    add_settings(parser, SourceSettings, "estimator")
    add_settings(parser, LogSettings, "reading logs")
    add_settings(parser, ParallelSettings, "where to run")
    add_settings(parser, CommunitySettings, "the cell-tower papers' baselines")


def run(arguments: argparse.Namespace) -> None:
    """Read, locate, print, and write the report."""
    settings = settings_from(arguments, SourceSettings)
    mapper = partial(_map_with_progress, settings_from(arguments, ParallelSettings))
    readings = _chosen(_read_logs(arguments), arguments.emitter)
    if arguments.method == DEFAULT_METHOD:
        locator = SourceLocator(settings, most_emitters=None)
        locator.update(readings)
        estimates = locator.estimates(mapper=mapper)
    else:
        community = settings_from(arguments, CommunitySettings)
        baseline = partial(_run_baseline, arguments.method, community, settings.seed)
        count = len(readings.emitter.compacted().names)
        estimates = list(mapper(baseline, readings.by_emitter(), count))
    print_estimates(estimates, arguments.json)
    if arguments.out:
        from radioloc.reports.sources import write_source_report

        _log.info("wrote %s", write_source_report(estimates, readings, arguments.out))


def _read_logs(arguments: argparse.Namespace) -> Readings:
    settings = settings_from(arguments, LogSettings)
    receivers = read_receivers(arguments.receivers) if arguments.receivers else None
    calibration = read_calibration(arguments.calibration) if arguments.calibration else None
    stems = Counter(path.stem for path in arguments.logs)
    logs = []
    for path in arguments.logs:
        readings = read_log(path, settings)
        if receivers:
            readings = receivers.place(readings, path)
        if calibration:
            readings = remove_offsets(readings, calibration)
        name = path.stem if stems[path.stem] == 1 else str(path)
        logs.append(_named(_with_positions(readings, path), name, len(arguments.logs) > 1))
    return Readings.concatenate(logs)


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


def _chosen(readings: Readings, emitters: list[str] | None) -> Readings:
    if not emitters:
        return readings
    names = [name.casefold() for name in readings.emitter.names]
    for emitter in emitters:
        if emitter.casefold() not in names:
            some = ", ".join(map(repr, readings.emitter.names[:5]))
            raise InputError(f"no reading is from emitter {emitter!r}; the logs have {some}")
    is_chosen = np.isin(names, [emitter.casefold() for emitter in emitters])
    return readings[is_chosen[readings.emitter.codes]]


def _map_with_progress(
    where: ParallelSettings, function: Callable[[Any], Any], items: Iterable[Any], count: int
) -> Iterable[Any]:
    task = "learning receivers' offsets" if function is learn_offsets else "locating"
    return with_progress(ordered_map(function, items, where, count), count, task)


def _run_baseline(
    method: str, community: CommunitySettings, seed: int, named: tuple[str, Readings]
) -> Estimate:
    if method in BASELINES:
        return baseline_estimate(method, *named)
    from radioloc.estimation.community.methods import METHODS

    return METHODS[method](named[1], community, seed)
