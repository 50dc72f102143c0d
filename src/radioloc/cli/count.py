"""Count people from WiFi probe requests. Prints CSV: start,end,zone,estimate,low,high."""

import argparse
import logging
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from radioloc.cli.options import add_report_folder, add_settings, settings_from
from radioloc.cli.progress import with_progress
from radioloc.cli.site_job import add_site_files, placed, timed, warn_of_drops
from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.estimation.occupancy.bursts import probe_requests
from radioloc.estimation.occupancy.counter import PeopleCounter
from radioloc.estimation.occupancy.recording import count_recording, find_fixed_devices, merged
from radioloc.estimation.occupancy.settings import CountSettings
from radioloc.estimation.tracking.clocks import warn_of_clocks
from radioloc.formats.csv_output import csv_row
from radioloc.formats.logs import LogSettings, read_log
from radioloc.formats.receivers import Receivers, read_receivers
from radioloc.jobs.site_files import Floor, calibration_for, load_floor
from radioloc.protocols.wifi.capture import is_capture_file, stream_capture
from radioloc.protocols.wifi.pseudonyms import Pseudonyms

_log = logging.getLogger(__name__)
_STREAMED_BYTES = 32 * 2**20
_CLOCK_CHECK_ROWS = 50_000
_SESSION_GAP_S = 3600.0


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument(
        "captures", nargs="+", type=Path, metavar="CAPTURE", help="pcap, pcapng or any other log"
    )
    add_site_files(parser)
    parser.add_argument(
        "--zones",
        type=Path,
        metavar="FILE",
        help="polygons to count in: YAML, JSON, GeoJSON or CSV",
    )
    add_report_folder(parser)
    add_settings(parser, CountSettings)
    add_settings(parser, LogSettings, "reading logs")


def run(arguments: argparse.Namespace) -> None:
    """Read the captures twice: to find the fixed devices, and then to count the rest."""
    log_settings = settings_from(arguments, LogSettings)
    receivers = read_receivers(arguments.receivers) if arguments.receivers else None
    counter, floor = _build_counter(arguments, receivers)
    captures = [_Capture(path, log_settings, receivers) for path in arguments.captures]
    fixed = find_fixed_devices(merged(captures))
    if fixed:
        _log.info("left out %d fixed devices", len(fixed))
    counter.ignore([*fixed, *map(Pseudonyms(log_settings).name_of_text, counter.settings.ignore)])
    sessions = _sessions(captures)
    warn_of_clocks(
        Readings.concatenate(capture.opening for capture in captures), must_overlap=False
    )
    if receivers and len(sessions) > 1:
        _log.warning(
            "the captures fall in %d separate spans of time; "
            "if they were made together, their clocks disagree",
            len(sessions),
        )
    windows = sum(
        max(capture.last_s for capture in session) - session[0].first_s for session in sessions
    )
    counts = count_recording([merged(session) for session in sessions], counter)
    sys.stdout.write(csv_row(["start", "end", "zone", "estimate", "low", "high"]))
    kept = []
    for count in with_progress(counts, int(windows / counter.settings.window) + 2, "counting"):
        rows = zip(count.zones, count.estimates, count.lows, count.highs, strict=True)
        sys.stdout.writelines(
            csv_row([round(count.start_s, 6), round(count.end_s, 6), *row]) for row in rows
        )
        if arguments.out:
            kept.append(count)
    warn_of_drops(counter.dropped)
    if arguments.out:
        from radioloc.reports.counts import write_count_report

        site, zones = (floor.site, floor.zones) if floor else (None, None)
        _log.info(
            "report: %s", write_count_report(kept, counter.dwell_counts, site, zones, arguments.out)
        )


def _build_counter(
    arguments: argparse.Namespace, receivers: Receivers | None
) -> tuple[PeopleCounter, Floor | None]:
    settings = settings_from(arguments, CountSettings)
    if receivers is None:
        for flag in ("zones", "map", "calibration"):
            if getattr(arguments, flag):
                raise InputError(f"--{flag} needs --receivers, to know where the sniffers are")
        return PeopleCounter(settings), None
    floor = load_floor(receivers, arguments.map, arguments.zones)
    if floor.zones and len(receivers) < 3:
        _log.warning("fewer than three sniffers cannot fix a position, so zone counts are rough")
    calibration = calibration_for(arguments.calibration, receivers.names)
    return PeopleCounter(settings, floor.site, floor.zones, calibration), floor


class _Capture:
    """One file's probe requests, which can be gone through again. A large capture is streamed."""

    def __init__(self, path: Path, settings: LogSettings, receivers: Receivers | None) -> None:
        self._path, self._settings, self._receivers = path, settings, receivers
        self.first_s, self.last_s = math.inf, -math.inf
        self.opening = Readings(rss=[])
        self._whole = None
        if not (path.is_file() and path.stat().st_size > _STREAMED_BYTES and is_capture_file(path)):
            self._whole = self._prepared(read_log(path, settings)).in_time_order()
            if not self._whole.has("fingerprint"):
                _log.warning(
                    "%s has no fingerprints, so only devices that keep their address are counted",
                    path,
                )

    def __iter__(self) -> Iterator[Readings]:
        is_again = len(self.opening) > 0
        batches = (
            iter([self._whole])
            if self._whole
            else map(self._prepared, stream_capture(self._path, self._settings, probes_only=True))
        )
        while True:
            with _quiet(is_again):
                batch = next(batches, None)
            if batch is None:
                break
            self.first_s = min(self.first_s, batch.time.min())
            self.last_s = max(self.last_s, batch.time.max())
            self.opening = self.opening or batch[:_CLOCK_CHECK_ROWS]
            yield batch
        if not self.opening:
            raise InputError("has no probe requests", self._path)

    def _prepared(self, readings: Readings) -> Readings:
        if len(readings) and not readings.has("emitter"):
            raise InputError("has no 'emitter' column, so devices cannot be told apart", self._path)
        readings = probe_requests(readings)
        if len(readings) == 0:
            raise InputError("has no probe requests", self._path)
        return placed(timed(readings, self._path), self._path, self._receivers)


@contextmanager
def _quiet(is_quiet: bool) -> Iterator[None]:
    """Keep a second pass over a file from repeating its warnings."""
    logging.disable(logging.WARNING if is_quiet else logging.NOTSET)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def _sessions(captures: list[_Capture]) -> list[list[_Capture]]:
    """Group captures that overlap or nearly meet. Between groups, nobody was listening."""
    sessions: list[list[_Capture]] = []
    until_s = -math.inf
    for capture in sorted(captures, key=lambda capture: capture.first_s):
        if capture.first_s > until_s + _SESSION_GAP_S:
            sessions.append([])
        sessions[-1].append(capture)
        until_s = max(until_s, capture.last_s)
    return sessions
