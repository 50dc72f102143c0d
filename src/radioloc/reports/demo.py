"""The report of `radioloc demo`."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from radioloc.core.arrays import Floats
from radioloc.core.readings import Readings
from radioloc.estimation.estimate import Estimate
from radioloc.reports.flights import FLOWN, draw_mission, flight_animation
from radioloc.reports.page import Page, new_figure

if TYPE_CHECKING:
    from radioloc.simulation.mission import Mission

_BELIEF = "#e07b00"
Fix = tuple[float, Estimate]  # the time, and what the pilot believed then


def demo_figure(
    mission: "Mission", path_m: Floats, readings: Readings, fixes: Sequence[Fix]
) -> Figure:
    """Draw the flight coloured by its RSS, beside the RSS and the belief's error over time."""
    figure = new_figure(11.5, 4.9)
    panels = figure.subplot_mosaic("fr;fe", width_ratios=(2.3, 1))
    floor = panels["f"]
    draw_mission(floor, mission)
    floor.plot(*path_m.T, color="0.45", linewidth=1, label="flown in silence")
    dots = floor.scatter(readings.x, readings.y, s=7, c=readings.rss, cmap="viridis", zorder=3)
    figure.colorbar(dots, ax=floor, label="RSS (dBm)", shrink=0.7, pad=0.01)
    last = fixes[-1][1]
    x, y = last.position_m
    style = {"color": _BELIEF, "linewidth": 1.8, "zorder": 4}
    floor.add_patch(Circle((x, y), last.radius95_m, fill=False, label="belief, 95 %", **style))
    floor.set(xlabel="x (m)", ylabel="y (m)", title="A UAV with no map finds a phone by its signal")
    figure.legend(
        *floor.get_legend_handles_labels(), loc="outside lower left", ncols=5, frameon=False
    )
    panels["r"].plot(readings.time, readings.rss, ".", color=FLOWN, markersize=1)
    panels["r"].set(ylabel="RSS (dBm)")
    panels["e"].sharex(panels["r"])
    _draw_errors(panels["e"], mission.source_m, fixes)
    return figure


def demo_page(
    figure: Figure, mission: "Mission", path_m: Floats, facts: Sequence[tuple[str, str]]
) -> Page:
    """Lay out the picture, the figures and a replay."""
    page = Page("radioloc demo: search and rescue")
    page.paragraph(
        "A simulated phone transmits somewhere on a floor that the UAV has never seen. The UAV "
        "has RSS, odometry and a range scan. A learned policy steers it, and it decides for itself "
        "when it has arrived. The locator is then given the same readings, with no map."
    )
    page.figure(figure, "The flight, what the UAV heard, and how its belief closed in.")
    page.table(["What", "Result"], facts)
    page.image(flight_animation(mission, path_m), "The flight.", "image/gif")
    return page


def _draw_errors(axes: Axes, source_m: Floats, fixes: Sequence[Fix]) -> None:
    times_s = np.array([time_s for time_s, _ in fixes])
    errors_m = [math.dist(estimate.position_m, source_m) for _, estimate in fixes]
    axes.semilogy(times_s, errors_m, "o-", color=_BELIEF, markersize=4, label="error")
    radii_m = [estimate.radius95_m for _, estimate in fixes]
    axes.semilogy(times_s, radii_m, ":", color=_BELIEF, label="95 % radius")
    axes.set(xlabel="time (s)", ylabel="belief (m)")
    axes.legend(frameon=False, fontsize=9)
