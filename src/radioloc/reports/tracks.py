"""The reports of `radioloc track` and `radioloc calibrate`."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from radioloc.core.arrays import Floats
from radioloc.core.readings import Readings
from radioloc.estimation.tracking.site import Site
from radioloc.estimation.tracking.survey import Survey
from radioloc.estimation.tracking.window import Tracks
from radioloc.reports.floor import floor_figure
from radioloc.reports.page import Page, new_figure, plain

_MOST_DRAWN, _MOST_LISTED = 10, 100
_MOST_POINTS = 20_000


def write_track_report(
    tracks: Tracks, readings: Readings, site: Site, offsets_db: Mapping[str, float], folder: Path
) -> Path:
    """Write the tracks on the floor, their uncertainty over time, and the receivers' state."""
    groups = sorted(tracks.emitters.groups(), key=lambda group: -len(group[1]))
    longest = {name: tracks[rows] for name, rows in groups[:_MOST_LISTED]}
    drawn = dict(list(longest.items())[:_MOST_DRAWN])
    page = Page("Tracks")
    page.paragraph(f"Devices: {len(groups):,}. Readings: {len(readings):,}.")
    which = f"The {len(drawn)} longest tracks. " * (len(groups) > len(drawn))
    page.figure(
        track_figure(drawn, site),
        f"{which}Each ends at a dot, inside its 95 % circle. Triangles are receivers.",
    )
    page.figure(
        _radius_figure(drawn, float(readings.time.min())),
        "The radius that should hold the device 95 % of the time.",
    )
    page.heading("Devices")
    page.table(
        ["Device", "Followed for (s)", "Last x (m)", "Last y (m)", "Median radius (m)"],
        (
            [
                name,
                f"{np.ptp(track.times_s):.0f}",
                *(f"{value:.1f}" for value in (*track.positions_m[-1], np.median(track.radii95_m))),
            ]
            for name, track in longest.items()
        ),
    )
    page.heading("Receivers")
    heard = dict(readings.receiver.groups())
    page.table(
        ["Receiver", "Readings", "Offset (dB)"],
        (
            [name, f"{len(heard.get(name, ())):,}", f"{offsets_db[name]:+.1f}"]
            for name in site.names
        ),
    )
    return page.write(folder)


def track_figure(tracks: Mapping[str, Tracks], site: Site) -> Figure:
    """Draw devices' tracks on the floor."""
    figure, axes = floor_figure(site)
    lines = []
    for track in tracks.values():
        lines += axes.plot(*track.positions_m.T, linewidth=1.2, alpha=0.85)
        (x_m, y_m), colour = track.positions_m[-1], lines[-1].get_color()
        axes.plot(x_m, y_m, "o", color=colour)
        axes.add_patch(Circle((x_m, y_m), track.radii95_m[-1], color=colour, alpha=0.12))
    figure.legend(
        lines, [plain(name[:24]) for name in tracks], loc="outside right upper", fontsize=8
    )
    return figure


def _radius_figure(tracks: Mapping[str, Tracks], start_s: float) -> Figure:
    figure = new_figure(9.0, 2.8)
    axes = figure.subplots()
    for track in tracks.values():
        axes.plot(track.times_s - start_s, track.radii95_m, ".", markersize=2.5)
    axes.set(xlabel="time from the first reading (s)", ylabel="radius (m)", ylim=(0, None))
    return figure


def write_calibration_report(survey: Survey, site: Site, path_m: Floats, folder: Path) -> Path:
    """Write the walk, the fitted path loss, and each receiver's offset and spread."""
    fit = survey.calibration
    page = Page("Calibration")
    page.paragraph(
        f"Exponent {fit.exponent:.2f} ± {survey.exponent_error:.2f}; "
        f"{fit.power_at_1m_dbm:.1f} dBm at 1 m. "
        f"Readings lie {fit.spread_db:.1f} dB (RMS) from the fit."
    )
    figure, axes = floor_figure(site)
    axes.plot(*path_m.T)
    page.figure(figure, "The walk. Triangles are receivers.")
    figure = new_figure(9.0, 4.0)
    axes = figure.subplots()
    shown = slice(None, None, len(survey.ranges_m) // _MOST_POINTS + 1)
    ranges_m = survey.ranges_m[shown]
    fitted_dbm = fit.power_at_1m_dbm - 10 * fit.exponent * np.log10(ranges_m)
    axes.plot(ranges_m, fitted_dbm + survey.residuals_db[shown], ".", markersize=2, alpha=0.5)
    axes.plot(np.sort(ranges_m), np.sort(fitted_dbm)[::-1], "k")
    axes.set(xlabel="range (m)", ylabel="level (dBm)")
    page.figure(figure, "Levels with the receivers' offsets removed, and the fitted path loss.")
    residuals_db = {
        name: survey.residuals_db[survey.receivers == site.names.index(name)]
        for name in fit.offsets_db
    }
    page.table(
        ["Receiver", "Readings", "Offset (dB)", "Spread (dB)"],
        (
            [name, f"{len(left_db):,}", f"{fit.offsets_db[name]:+.1f}", f"{left_db.std():.1f}"]
            for name, left_db in residuals_db.items()
        ),
    )
    return page.write(folder)
