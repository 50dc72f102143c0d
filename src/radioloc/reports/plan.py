"""The report of `radioloc plan`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, colors, ticker
from matplotlib.figure import Figure

from radioloc.core.arrays import Floats
from radioloc.estimation.planner import Coverage, lost_m
from radioloc.reports.antennas import draw_antennas
from radioloc.reports.page import Page, new_figure
from radioloc.reports.plan_text import ANTENNA_KEYS, FIGURE_TITLES, antenna_rows, figure_row


def write_plan_report(placements: Mapping[str, Coverage], folder: Path) -> Path:
    """Write the maps of the placements, side by side and on the same scales."""
    page = Page("Antenna plan")
    page.table(FIGURE_TITLES, [figure_row(*placement) for placement in placements.items()])
    limit_m = lost_m(next(iter(placements.values())).setup.area)
    page.paragraph(
        "A point is covered if one link is heard there. It is localisable if two are and the "
        f"bound is under {limit_m:.3g} m, which the mean counts for every other point."
    )
    page.figure(
        bound_figure(placements),
        "Cramér-Rao bound: the least RMSE of any unbiased estimate. Grey is not localisable.",
    )
    counts = [_where_heard(one, one.service.links_heard) for one in placements.values()]
    page.figure(
        _maps(placements, counts, "links heard", colors.Normalize(), "cividis"),
        "Localisability: the links that are heard. Grey has none.",
    )
    levels = [_where_heard(one, one.service.strongest_dbm) for one in placements.values()]
    page.figure(
        _maps(placements, levels, "strongest link (dBm)", colors.Normalize(), "magma"),
        "Coverage: the level of the strongest link. Grey is out of reach.",
    )
    for title, coverage in placements.items():
        page.heading(f"The {title} placement")
        page.table(ANTENNA_KEYS, antenna_rows(coverage))
    return page.write(folder)


def bound_figure(placements: Mapping[str, Coverage]) -> Figure:
    """Draw the bound of each placement."""
    bounds_m = [
        np.where(one.is_localisable, one.service.bound_m, np.nan) for one in placements.values()
    ]
    return _maps(placements, bounds_m, "bound (m)", colors.LogNorm(), "viridis_r")


def _where_heard(coverage: Coverage, values: Any) -> Floats:
    return np.where(coverage.service.links_heard > 0, values, np.nan)


def _maps(
    placements: Mapping[str, Coverage],
    layers: list[Floats],
    label: str,
    norm: colors.Normalize,
    palette: str,
) -> Figure:
    shown = np.concatenate(layers)
    shown = shown[np.isfinite(shown)]
    norm.vmin, norm.vmax = np.quantile(shown, [0.005, 0.995]) if len(shown) else (1, 10)
    rows, columns = next(iter(placements.values())).shape
    figure = new_figure(1.2 + 4.2 * len(placements), 1.2 + 3.6 * np.clip(rows / columns, 0.3, 1.5))
    figure.set_layout_engine("compressed")
    panels = figure.subplots(1, len(placements), squeeze=False)[0]
    for axes, (title, coverage), values in zip(panels, placements.items(), layers, strict=True):
        area = coverage.setup.area
        image = axes.imshow(
            values.reshape(coverage.shape),
            origin="lower",
            extent=(area.low_m[0], area.high_m[0], area.low_m[1], area.high_m[1]),
            norm=norm,
            cmap=colormaps[palette].with_extremes(bad="0.85"),
        )
        draw_antennas(axes, coverage.setup)
        axes.set_title(title, pad=14)
    bar = figure.colorbar(image, ax=panels, label=label, format="%g")
    if isinstance(norm, colors.LogNorm):
        bar.locator = ticker.LogLocator(subs=(1, 1.5, 2, 3, 5, 7))
        bar.minorticks_off()
    return figure
