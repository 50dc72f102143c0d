"""The report of `radioloc locate`: an overview, then each source's map and fit."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Wedge
from matplotlib.ticker import LogLocator

from radioloc.core.arrays import Floats
from radioloc.core.positions import positions_m
from radioloc.core.readings import Readings
from radioloc.estimation.estimate import Estimate
from radioloc.radio.path_loss import log_distance_loss_db
from radioloc.reports.map_files import write_map_files
from radioloc.reports.page import Page, new_figure, plain

_MOST_DRAWN_SOURCES = 20
_MOST_DRAWN_READINGS = 20_000
_ACCENT = "#d1264a"


def write_source_report(estimates: Sequence[Estimate], readings: Readings, folder: Path) -> Path:
    """Write the page, and the same results as CSV, GeoJSON and KML. Return the page's path."""
    write_map_files(estimates, folder)
    page = Page("Sources found by radioloc")
    if len(estimates) > 1:
        caption = "Every source with its 95 % circle. Grey: where readings were taken."
        page.figure(_overview_figure(estimates, readings), caption)
    header = ["Emitter", "Name", "Position", "95 % radius (m)", "Readings", "Azimuth", "Warnings"]
    page.table(header, map(_table_row, estimates))
    drawn = sorted(estimates, key=lambda estimate: -estimate.readings)[:_MOST_DRAWN_SOURCES]
    if len(drawn) < len(estimates):
        page.paragraph(f"The {len(drawn)} most heard follow. Draw any other with --emitter.")
    rows_of = dict(readings.emitter.groups())
    for estimate in (estimate for estimate in estimates if estimate in drawn):
        add_source_section(page, estimate, readings[rows_of[estimate.emitter]])
    return page.write(folder)


def add_source_section(page: Page, estimate: Estimate, readings: Readings) -> None:
    """Add one source's warnings and pictures to a page."""
    page.heading(estimate.emitter or "Source")
    for warning in estimate.warnings:
        page.warning(warning[:1].upper() + warning[1:] + ".")
    readings = _thinned(readings)
    xy_m = positions_m(readings, estimate.frame)[:, :2]
    figure = new_figure(11, 4.8)
    map_axes, fit_axes = figure.subplots(1, 2, width_ratios=[1.25, 1])
    _draw_map(map_axes, estimate, xy_m, readings.rss)
    _draw_fit(fit_axes, estimate, xy_m, readings)
    caption = "Left: the readings, the posterior and its 95 % circle. Right: level against range."
    page.figure(figure, caption)


def _table_row(estimate: Estimate) -> list[object]:
    degrees, details = estimate.lat_lon_deg, estimate.details
    position = ("{:.6f}, {:.6f}" if degrees else "{:.2f}, {:.2f} m").format(
        *(degrees or estimate.position_m)
    )
    azimuth = f"{details['azimuth_deg']:.0f}°" if "azimuth_deg" in details else ""
    return [
        estimate.emitter,
        details.get("name", ""),
        position,
        f"{estimate.radius95_m:.1f}",
        estimate.readings,
        azimuth,
        len(estimate.warnings) or "",
    ]


def _thinned(readings: Readings) -> Readings:
    return readings[:: len(readings) // _MOST_DRAWN_READINGS + 1]


def _label_ground(axes: Axes, estimate: Estimate) -> None:
    if frame := estimate.frame:
        axes.set_xlabel(f"east of {frame.lat_deg:.5f}, {frame.lon_deg:.5f} (m)")
        axes.set_ylabel("north (m)")
    else:
        axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.locator_params(nbins=6)
    axes.ticklabel_format(style="plain", useOffset=False)


def _draw_map(axes: Axes, estimate: Estimate, xy_m: Floats, rss_db: Floats) -> None:
    centre_m, radius_m = estimate.position_m, estimate.radius95_m
    range_m = np.hypot(*(xy_m - centre_m).T)
    # Strays kilometres away would shrink all else to a dot.
    shown = np.flatnonzero(range_m <= max(5 * np.nanquantile(range_m, 0.25), 3 * radius_m))
    shown = shown[np.argsort(rss_db[shown])]
    samples_m = estimate.samples_m
    samples_m = samples_m[np.hypot(*(samples_m - centre_m).T) < 1.3 * radius_m]
    x_m, y_m = xy_m[shown].T
    dots = axes.scatter(x_m, y_m, c=rss_db[shown], s=12 if len(shown) > 300 else 30, lw=0)
    axes.figure.colorbar(dots, ax=axes, label="RSS (dB)")
    if len(samples_m):
        axes.plot(*samples_m.T, ".", color=_ACCENT, ms=2, alpha=0.35, zorder=0, label="posterior")
    circle = Circle(tuple(centre_m), radius_m, fill=False, color=_ACCENT, label="95 % region")
    axes.add_patch(circle)
    if "beam_width_deg" in estimate.details:
        axis_deg = 90 - estimate.details["azimuth_deg"]
        edges_deg = axis_deg + np.array([-0.5, 0.5]) * estimate.details["beam_width_deg"]
        reach_m = float(np.median(range_m[shown]))
        beam = Wedge(tuple(centre_m), reach_m, *edges_deg, fill=False, ls="--", label="beam")
        axes.add_patch(beam)
    axes.plot(*centre_m, "X", color=_ACCENT, markeredgecolor="white", ms=11, label="estimate")
    _label_ground(axes, estimate)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, fontsize=9)


def _draw_fit(axes: Axes, estimate: Estimate, xy_m: Floats, readings: Readings) -> None:
    details = estimate.details
    offsets_db = details.get("offsets_db", {})
    offset_db = np.array([offsets_db.get(name, 0.0) for name in readings.receiver.names])
    range_m = np.maximum(np.hypot(*(xy_m - estimate.position_m).T), 0.1)
    level_db = readings.rss - offset_db[readings.receiver.codes]
    axes.plot(range_m, level_db, ".", markersize=3, alpha=0.3, color="#3b6ea5", label="readings")
    if "level_at_1m_db" in details:
        curve_m = np.geomspace(np.nanmin(range_m), np.nanmax(range_m), 100)
        slant_m = np.hypot(curve_m, details["near_range_m"])
        slant_m /= np.hypot(1, slant_m / details["far_range_m"])
        fit_db = details["level_at_1m_db"] - log_distance_loss_db(slant_m, details["exponent"])
        label = f"mean power: exponent {details['exponent']:.1f}, ±{details['noise_db']:.1f} dB"
        axes.plot(curve_m, fit_db, color=_ACCENT, label=label)
        band_db = fit_db - details["noise_db"], fit_db + details["noise_db"]
        axes.fill_between(curve_m, *band_db, color=_ACCENT, alpha=0.15, lw=0, zorder=3)
    y_label = "RSS less the receiver's offset (dB)" if offsets_db else "RSS (dB)"
    axes.set(xscale="log", xlabel="ground range from the estimate (m)", ylabel=y_label)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False, fontsize=9)


def _overview_figure(estimates: Sequence[Estimate], readings: Readings) -> Figure:
    first = estimates[0]
    frame = first.frame
    alike = [estimate for estimate in estimates if (estimate.frame is None) == (frame is None)]
    centres_m = np.array(
        [
            frame.to_metres(*degrees)
            if frame and (degrees := each.lat_lon_deg)
            else each.position_m
            for each in alike
        ]
    )
    figure = new_figure(9, 7)
    axes = figure.subplots()
    axes.plot(*positions_m(_thinned(readings), frame)[:, :2].T, ".", color="0.78", markersize=2)
    circles = [
        Circle(centre_m, each.radius95_m) for centre_m, each in zip(centres_m, alike, strict=True)
    ]
    rings = PatchCollection(circles, facecolor="none", edgecolor=_ACCENT, alpha=0.4, lw=0.7)
    axes.add_collection(rings, autolim=False)
    axes.plot(*centres_m.T, "o", color=_ACCENT, markersize=4)
    if len(alike) <= 40:
        for centre_m, each in zip(centres_m, alike, strict=True):
            label = plain(each.emitter[:24])
            axes.annotate(label, centre_m, xytext=(4, 4), textcoords="offset points", fontsize=8)
    _label_ground(axes, first)
    return figure
