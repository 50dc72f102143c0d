"""Follow moving devices that fixed receivers hear. Prints CSV: time,emitter,x,y,radius95_m."""

import argparse
import logging
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from radioloc.cli.options import add_report_folder, add_settings, settings_from
from radioloc.cli.progress import with_progress
from radioloc.cli.site_job import add_site_files, read_site_logs, warn_of_drops
from radioloc.core.geodesy import LocalFrame
from radioloc.estimation.tracking.settings import HeightSettings, TrackSettings
from radioloc.estimation.tracking.smoothing import smooth_with
from radioloc.estimation.tracking.tracker import Tracker
from radioloc.estimation.tracking.window import Tracks
from radioloc.formats.csv_output import csv_row
from radioloc.formats.logs import LogSettings
from radioloc.jobs.site_files import calibration_for, load_floor

_log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG", help="readings, in any format")
    add_site_files(parser)
    parser.add_argument("--smooth", action="store_true", help="use later readings too")
    add_report_folder(parser)
    add_settings(parser, TrackSettings)
    add_settings(parser, HeightSettings, "heights")
    add_settings(parser, LogSettings, "reading logs")


def run(arguments: argparse.Namespace) -> None:
    """Print the tracks as they are made."""
    settings = settings_from(arguments, TrackSettings)
    height_m = settings_from(arguments, HeightSettings).device_height_m
    readings, receivers = read_site_logs(
        arguments.logs, arguments.receivers, settings_from(arguments, LogSettings)
    )
    floor = load_floor(receivers, arguments.map, device_height_m=height_m)
    if len(readings.receiver.compacted().names) < 3:
        _log.warning("fewer than three receivers were heard, which cannot fix a position")
    tracker = Tracker(floor.site, settings, calibration_for(arguments.calibration, receivers.names))
    busy_s = np.minimum(np.diff(readings.time), settings.coast_s + settings.step_s).sum()

    def watched(steps: Iterator[Tracks]) -> Iterable[Tracks]:
        return with_progress(steps, int(busy_s / settings.step_s) + 2, "tracking")

    if arguments.smooth:
        steps: Iterable[Tracks] = [smooth_with(tracker, readings, watched)]
    else:
        tracker.update(readings)
        steps = watched(tracker.advance())
    sys.stdout.write(
        csv_row(["time", "emitter", "x", "y", "radius95_m", *["lat", "lon"] * bool(floor.frame)])
    )
    kept = []
    for tracks in steps:
        sys.stdout.writelines(_lines(tracks, floor.frame))
        if arguments.out:
            kept.append(tracks)
    warn_of_drops(tracker.dropped)
    if arguments.out:
        from radioloc.reports.tracks import write_track_report

        path = write_track_report(
            Tracks.concatenate(kept),
            readings,
            floor.site,
            tracker.channel.offsets_db,
            arguments.out,
        )
        _log.info("report: %s", path)


def _lines(tracks: Tracks, frame: LocalFrame | None) -> Iterator[str]:
    columns = [*tracks.positions_m.round(3).T, np.maximum(tracks.radii95_m.round(3), 0.001)]
    if frame:
        columns += [degrees.round(8) for degrees in frame.to_degrees(*tracks.positions_m.T)]
    rows = zip(
        tracks.times_s.round(6).tolist(),
        tracks.emitters.tolist(),
        *(column.tolist() for column in columns),
        strict=True,
    )
    return map(csv_row, rows)
