"""The report of `radioloc count`: totals only, never identities."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from radioloc.core.arrays import Floats, Ints
from radioloc.estimation.occupancy.counter import Count
from radioloc.estimation.occupancy.zones import Zones
from radioloc.estimation.tracking.site import Site
from radioloc.reports.floor import floor_figure
from radioloc.reports.page import Page, new_figure, plain

_MOST_TIMELINES = 13
_DWELL_EDGES_MIN = 1, 5, 15, 30, 60, 120, 240, 480
_DAY_S = 86_400


def write_count_report(
    counts: Sequence[Count],
    dwell_counts: Ints,
    site: Site | None,
    zones: Zones | None,
    folder: Path,
) -> Path:
    """Write each zone's timeline, peak hour and dwell times."""
    page = Page("Occupancy")
    page.paragraph("Times are UTC. Counts are estimates, made from the devices that were heard.")
    people = np.array([count.estimates for count in counts])
    hourly = hourly_means(counts)
    page.table(
        ["Zone", "Mean", "Most", "Peak hour", "Median stay (min)"],
        (
            [
                name,
                f"{people[:, zone].mean():.1f}",
                people[:, zone].max(),
                _peak_hour(hourly[:, zone]),
                _median_stay(dwell_counts[zone]),
            ]
            for zone, name in enumerate(counts[0].zones)
        ),
    )
    page.figure(
        timeline_figure(counts), "People over time. The band is the range from low to high."
    )
    if site and zones:
        page.figure(
            _zone_figure(site, zones, people[:, 1:].mean(axis=0)),
            "The zones, with their mean counts. Triangles are sniffers.",
        )
    page.figure(
        _habit_figure(hourly[:, 0], dwell_counts[0]),
        "The whole site by hour of the day, and how long devices stayed. "
        "Stays are known only for devices that kept their address.",
    )
    return page.write(folder)


def hourly_means(counts: Sequence[Count]) -> Floats:
    """Average each zone's count (24, zones) by hour of the day; NaN for hours not recorded."""
    sums, windows = np.zeros((24, len(counts[0].zones))), np.zeros((24, 1))
    for count in counts:
        hour = int((count.start_s + count.end_s) / 2 % _DAY_S // 3600)
        sums[hour] += count.estimates
        windows[hour] += 1
    return sums / np.where(windows, windows, np.nan)


def timeline_figure(counts: Sequence[Count]) -> Figure:
    """Draw the counts of the whole site and the busiest zones, one above another."""
    people = np.array([[count.estimates, count.lows, count.highs] for count in counts], float)
    shown = np.sort(np.argsort(-people[:, 0].sum(axis=0), kind="stable")[:_MOST_TIMELINES])
    edges_s = np.array([[count.start_s, count.end_s] for count in counts]).ravel()
    breaks = 2 * np.flatnonzero(edges_s[2::2] > edges_s[1:-1:2] + 1e-3) + 2
    days = np.insert(edges_s, breaks, edges_s[breaks]) / _DAY_S  # Matplotlib's dates
    steps = np.insert(np.repeat(people, 2, axis=0), breaks, np.nan, axis=0)
    figure = new_figure(9.0, 1.8 + 1.1 * len(shown))
    rows = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for zone, axes in zip(shown, rows, strict=True):
        axes.fill_between(days, steps[:, 1, zone], steps[:, 2, zone], alpha=0.25, linewidth=0)
        axes.plot(days, steps[:, 0, zone])
        axes.set(
            ylabel=plain(counts[0].zones[zone][:14]), ylim=(0, 1.05 * people[:, 2, zone].max() + 1)
        )
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    if days[0] > -1e5 and days[-1] < 1e6:
        locator = dates.AutoDateLocator()
        rows[-1].xaxis.set(
            major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator)
        )
    return figure


def _zone_figure(site: Site, zones: Zones, means: Floats) -> Figure:
    figure, axes = floor_figure(site)
    for name, polygon_m, mean in zip(zones.names, zones.polygons_m, means, strict=True):
        shade = 0.05 + 0.45 * mean / max(means.max(), 1e-9)
        axes.fill(*polygon_m.T, facecolor=(0.12, 0.47, 0.71, shade), edgecolor="tab:blue")
        x_m, y_m = polygon_m.mean(axis=0) + np.ptp(polygon_m, axis=0) * (0, 0.35)
        axes.text(x_m, y_m, f"{plain(name[:24])}: {mean:.1f}", ha="center", va="top", weight="bold")
    axes.margins(0.08)
    axes.autoscale()
    return figure


def _habit_figure(hourly: Floats, dwell_counts: Ints) -> Figure:
    figure = new_figure(9.0, 3.2)
    by_hour, by_stay = figure.subplots(1, 2)
    by_hour.bar(np.arange(24), np.nan_to_num(hourly), 0.9, align="edge")
    by_hour.set(
        xlabel="hour of the day (UTC)", ylabel="people", xticks=range(0, 25, 3), ylim=(0, None)
    )
    by_stay.bar(
        range(len(_DWELL_EDGES_MIN)),
        np.add.reduceat(dwell_counts, _DWELL_EDGES_MIN),
        0.95,
        align="edge",
    )
    by_stay.set_xticks(range(len(_DWELL_EDGES_MIN)), map(str, _DWELL_EDGES_MIN))
    by_stay.set(xlabel="stay (min)", ylabel="devices", ylim=(0, None))
    by_stay.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    return figure


def _peak_hour(hourly: Floats) -> str:
    hour = int(np.nanargmax(hourly))
    return f"{hour:02}:00 to {hour + 1:02}:00" if hourly[hour] else "none"


def _median_stay(dwell_counts: Ints) -> str:
    stays = dwell_counts.sum()
    return str(np.searchsorted(np.cumsum(dwell_counts), stays / 2)) if stays else "unknown"
