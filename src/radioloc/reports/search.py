"""The reports of `train` and `evaluate`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from radioloc.core.arrays import Floats
from radioloc.reports.flights import FLOWN, draw_mission, flight_animation
from radioloc.reports.page import Page, new_figure, plain
from radioloc.reports.search_text import evaluation_table
from radioloc.simulation.mission import Mission

_SPL = "SPL is the shortest route over the route flown, and zero for a flight that fails."


def training_page(record: dict[str, Any]) -> Page:
    """Show the learning curve in a policy's record."""
    curve = record["curve"]
    figure = new_figure(7.0, 4.0)
    axes = figure.subplots()
    flights = [point["flights"] for point in curve]
    for key, label in (("success", "success"), ("spl", "SPL")):
        axes.plot(flights, [point[key] for point in curve], "o-", label=label)
    axes.set(xlabel="training flights", ylim=(0, 1.03), xlim=(0, None))
    axes.legend()
    page = Page("Training of a search policy")
    page.figure(figure, f"Each point is the mean over one round. {_SPL}")
    page.paragraph(
        "The first round follows the belief planner. Training flights explore and are cut short, "
        "so they score less than the finished policy does in radioloc evaluate."
    )
    page.table(list(curve[0]), [list(point.values()) for point in curve])
    return page


def evaluation_page(
    records: Sequence[dict[str, Any]],
    spls: Sequence[float],
    flights: Sequence[tuple[Mission, Floats, str]],
) -> Page:
    """Show the table and, for the first policy, the spread of its SPL and its first flights."""
    page = Page(f"Search policy: {records[0]['policy']}")
    page.paragraph(f"{len(spls)} missions. {_SPL} Brackets hold 95 % intervals.")
    page.table(*evaluation_table(records))
    figure = new_figure(7.0, 2.8)
    axes = figure.subplots()
    axes.hist(spls, np.linspace(0, 1, 21).tolist(), color=FLOWN, edgecolor="white")
    axes.set(xlabel="SPL", ylabel="missions")
    axes.locator_params(axis="y", integer=True)
    page.figure(figure, "How the missions went.")
    page.heading("Flights")
    page.figure(
        _paths(flights), "The first missions, in metres. The vehicle does not know the floor."
    )
    mission, path_m, _ = flights[0]
    page.image(flight_animation(mission, path_m), "The first mission.", "image/gif")
    return page


def _paths(flights: Sequence[tuple[Mission, Floats, str]]) -> Figure:
    columns = min(len(flights), 2)
    rows = math.ceil(len(flights) / columns)
    figure = new_figure(5.5 * columns, 3.8 * rows + 0.4)
    for place, (mission, path_m, title) in enumerate(flights, start=1):
        axes = figure.add_subplot(rows, columns, place)
        draw_mission(axes, mission)
        axes.plot(*path_m.T, color=FLOWN, linewidth=1.4, label="flown")
        axes.set_title(plain(title), fontsize=10)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
