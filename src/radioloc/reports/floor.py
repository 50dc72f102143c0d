"""Drawing a site: its map, receivers and zones."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D

from radioloc.estimation.tracking.site import Site
from radioloc.reports.page import new_figure, plain

_MOST_NAMED = 40
_MOST_PIXELS_ACROSS = 2000


def floor_figure(site: Site) -> tuple[Figure, Axes]:
    """Start a figure in the floor's own proportions, with the map and the receivers on it."""
    low_m = np.minimum(site.low_m, site.positions_m.min(axis=0))
    high_m = np.maximum(site.high_m, site.positions_m.max(axis=0))
    width_m, depth_m = high_m - low_m
    figure = new_figure(9.0, float(np.clip(7.5 * depth_m / width_m + 0.8, 3, 8)))
    axes = figure.subplots()
    if (plan := site.plan) is not None:
        stride = max(plan.cells.shape) // _MOST_PIXELS_ACROSS + 1
        pose = Affine2D().rotate(plan.origin[2]).translate(*plan.origin[:2]) + axes.transData
        extent = 0, plan.size_m[0], 0, plan.size_m[1]
        axes.imshow(
            plan.blocked[::stride, ::stride],
            "Greys",
            vmin=0,
            vmax=2.5,
            origin="lower",
            extent=extent,
            transform=pose,
        )
    axes.plot(*site.positions_m.T, "k^", zorder=4)
    for name, (x_m, y_m) in zip(site.names[:_MOST_NAMED], site.positions_m, strict=False):
        axes.annotate(
            plain(name[:24]), (x_m, y_m), (0, 6), textcoords="offset points", ha="center", size=8
        )
    margin_m = 0.03 * max(width_m, depth_m)
    (west_m, south_m), (east_m, north_m) = low_m - margin_m, high_m + margin_m
    axes.set(
        xlim=(west_m, east_m), ylim=(south_m, north_m), xlabel="x (m)", ylabel="y (m)", aspect=1
    )
    return figure, axes
