"""The report of `radioloc tag` and `radioloc sweep`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from radioloc.estimation.estimate import Estimate
from radioloc.estimation.tags.measurements import Observation
from radioloc.radio.setups.base import Setup
from radioloc.radio.setups.rfid import RfidSetup
from radioloc.reports.antennas import draw_antennas
from radioloc.reports.map_files import write_map_files
from radioloc.reports.page import Page, new_figure, plain

_MOST_DETAILED = 8
_MOST_NAMED = 20


def write_tag_report(
    observations: Sequence[Observation[Setup]], estimates: Sequence[Estimate], folder: Path
) -> Path:
    """Write the page, with the estimates beside it as files for other tools."""
    write_map_files(estimates, folder)
    page = Page("Swept devices" if observations[0].setup.kind == "sweep" else "Tags")
    page.table(("emitter", "position", "95 % radius", "readings", "warnings"), map(_row, estimates))
    if len(estimates) > 1:
        page.figure(_overview(observations, estimates), "Every estimate, with its 95 % circle.")
    pairs = sorted(zip(observations, estimates, strict=True), key=lambda pair: -pair[1].readings)
    if len(pairs) > _MOST_DETAILED:
        page.paragraph(f"The {_MOST_DETAILED} emitters with the most readings follow.")
    for observation, estimate in pairs[:_MOST_DETAILED]:
        page.heading(estimate.emitter)
        for warning in estimate.warnings:
            page.warning(warning)
        page.figure(
            detail_figure(observation, estimate),
            "Left: draws from the posterior, the estimate and its 95 % circle. Right: each "
            "link's mean reading, and the link budget at the estimate, moved to the same mean.",
        )
    return page.write(folder)


def detail_figure(observation: Observation[Setup], estimate: Estimate) -> Figure:
    """Draw one estimate, and how well it explains the readings."""
    figure = new_figure(10, 4.5)
    plan, levels = figure.subplots(1, 2)
    plan.scatter(*estimate.samples_m.T, s=4, alpha=0.25, linewidth=0, color="C0")
    _draw_place(plan, observation)
    _draw_estimate(plan, estimate)
    _draw_levels(levels, observation, estimate)
    return figure


def _row(estimate: Estimate) -> list[object]:
    degrees = estimate.lat_lon_deg
    place = (
        "{:.7f}, {:.7f}".format(*degrees)
        if degrees
        else "{:.2f}, {:.2f} m".format(*estimate.position_m)
    )
    radius = f"{estimate.radius95_m:.2f} m"
    return [estimate.emitter, place, radius, estimate.readings, "; ".join(estimate.warnings)]


def _overview(observations: Sequence[Observation[Setup]], estimates: Sequence[Estimate]) -> Figure:
    figure = new_figure(9, 6)
    axes = figure.subplots()
    for observation in observations[: _MOST_NAMED if observations[0].is_moved else 1]:
        _draw_place(axes, observation)
    for estimate in estimates:
        _draw_estimate(axes, estimate)
        if len(estimates) <= _MOST_NAMED:
            name = plain(estimate.emitter[-8:])  # EPCs differ at the end
            axes.annotate(
                name, tuple(estimate.position_m), (5, 5), textcoords="offset points", size=8
            )
    return figure


def _draw_place(axes: Axes, observation: Observation[Setup]) -> None:
    setup = observation.setup
    if not isinstance(setup, RfidSetup) or setup.is_area_given:
        axes.add_patch(
            Rectangle(tuple(setup.area.low_m), *setup.area.size_m, fill=False, color="0.6")
        )
    draw_antennas(axes, setup, with_names=not observation.is_moved)


def _draw_estimate(axes: Axes, estimate: Estimate) -> None:
    axes.add_patch(
        Circle(tuple(estimate.position_m), estimate.radius95_m, fill=False, color="C3", alpha=0.6)
    )
    axes.plot(*estimate.position_m, "+", color="C3", markersize=10, zorder=7)


def _draw_levels(axes: Axes, observation: Observation[Setup], estimate: Estimate) -> None:
    setup, heard = observation.setup, observation.is_heard
    budget_dbm = setup.predict(estimate.position_m[None]).level_dbm[0]
    budget_dbm = budget_dbm + np.mean(observation.mean_dbm - budget_dbm[heard])
    numbers = np.arange(len(heard))
    axes.plot(numbers, budget_dbm, "_", color="0.3", markersize=10, label="link budget")
    axes.plot(numbers[heard], observation.mean_dbm, "o", color="C0", markersize=4, label="heard")
    if not heard.all():
        axes.plot(numbers[~heard], budget_dbm[~heard], "x", color="C3", label="not heard")
    if len(numbers) <= 2 * _MOST_NAMED and not observation.is_moved:
        is_one_receiver = len({receiver for receiver, _ in setup.links}) == 1
        names = [
            link[1] if is_one_receiver else "/".join(dict.fromkeys(link)) for link in setup.links
        ]
        axes.set_xticks(
            numbers, [plain(name[:12]) for name in names], size=7, rotation=90 * (len(names) > 16)
        )
    axes.set(xlabel=observation.link_noun, ylabel="level (dBm)")
    axes.legend()
