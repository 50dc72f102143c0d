"""Counting people through captures of WiFi probe requests."""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from radioloc.core.readings import Readings
from radioloc.estimation.occupancy.counter import Count, PeopleCounter
from radioloc.estimation.occupancy.recording import count_recording, find_fixed_devices, merged
from radioloc.estimation.occupancy.settings import CountSettings
from radioloc.estimation.tracking.clocks import warn_of_clocks
from radioloc.floorplan.plan import FloorPlan
from radioloc.formats.logs import LogSettings
from radioloc.jobs.captures import Capture, sessions_of
from radioloc.jobs.inputs import (
    File,
    GivenCalibration,
    GivenReceivers,
    Logs,
    Progress,
    listed,
    report_folder,
    silently,
    warn_of_drops,
)
from radioloc.jobs.site_files import Floor, floor_if_any
from radioloc.protocols.wifi.pseudonyms import PrivacySettings, Pseudonyms

_log = logging.getLogger(__name__)


class HeadCount(NamedTuple):
    """The people in one zone during one window, with a range. The zone `all` is the whole site."""

    start: float
    end: float
    zone: str
    estimate: int
    low: int
    high: int


def count_people(
    logs: Logs,
    *,
    receivers: GivenReceivers = None,
    map: File | FloorPlan | None = None,
    zones: File | None = None,
    calibration: GivenCalibration = None,
    settings: CountSettings | None = None,
    log_settings: LogSettings | None = None,
    report: File | None = None,
    progress: Progress = silently,
) -> Iterator[HeadCount]:
    """Count the people in each window, as `radioloc count` does.

    The logs are read at once, to find the fixed devices, and again as the counts are taken. The
    report is written after the last.
    """
    settings, log_settings = settings or CountSettings(), log_settings or LogSettings()
    floor = floor_if_any(receivers, map, zones, calibration)
    counter = counter_on(floor, settings, log_settings)
    known = floor.receivers if floor else None
    captures = [Capture(path, log, log_settings, known) for path, log in listed(logs)]
    if fixed := find_fixed_devices(merged(captures)):
        _log.info("left out %d fixed devices", len(fixed))
        counter.ignore(fixed)
    sessions = sessions_of(captures)
    warn_of_clocks(Readings.concatenate(each.opening for each in captures), must_overlap=False)
    if floor and len(sessions) > 1:
        _log.warning(
            "the captures fall in %d separate spans of time; "
            "if they were made together, their clocks disagree",
            len(sessions),
        )
    span_s = sum(max(each.last_s for each in session) - session[0].first_s for session in sessions)
    counts = count_recording([merged(session) for session in sessions], counter)
    watched = progress(counts, int(span_s / settings.window) + 2, "counting")
    return _rows(watched, counter, floor, report_folder(report))


def counter_on(
    floor: Floor | None, settings: CountSettings, privacy: PrivacySettings
) -> PeopleCounter:
    """Build the counter, for a log or for a stream. It ignores addresses by pseudonym too."""
    if floor is None:
        counter = PeopleCounter(settings)
    else:
        if floor.zones and len(floor.receivers) < 3:
            _log.warning(
                "fewer than three sniffers cannot fix a position, so zone counts are rough"
            )
        counter = PeopleCounter(settings, floor.site, floor.zones, floor.calibration)
    if settings.ignore:
        counter.ignore(list(map(Pseudonyms(privacy).name_of_text, settings.ignore)))
    return counter


def _rows(
    counts: Iterable[Count], counter: PeopleCounter, floor: Floor | None, folder: Path | None
) -> Iterator[HeadCount]:
    kept = []
    for count in counts:
        start_s, end_s = round(count.start_s, 6), round(count.end_s, 6)
        numbers = (column.tolist() for column in (count.estimates, count.lows, count.highs))
        yield from (
            HeadCount(start_s, end_s, *row) for row in zip(count.zones, *numbers, strict=True)
        )
        if folder:
            kept.append(count)
    warn_of_drops(counter.dropped)
    if folder:
        from radioloc.reports.counts import write_count_report

        site, zones = (floor.site, floor.zones) if floor else (None, None)
        _log.info("report: %s", write_count_report(kept, counter.dwell_counts, site, zones, folder))
