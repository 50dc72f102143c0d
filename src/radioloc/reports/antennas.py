"""Antennas on a plan."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from radioloc.radio.setups.base import Setup
from radioloc.reports.page import plain

_MOST_NAMED = 16


def draw_antennas(axes: Axes, setup: Setup, with_names: bool = True) -> None:
    """Mark each antenna, with an arrow where its yaw is known. A scatter reader is a square."""
    antennas = setup.antennas
    x_m, y_m = antennas.position_m[:, :2].T
    style: dict[str, Any] = {
        "facecolor": "white",
        "edgecolor": "black",
        "zorder": 5,
        "clip_on": False,
    }
    readers = int(setup.kind == "scatter")
    axes.scatter(x_m[:readers], y_m[:readers], s=50, marker="s", **style)
    axes.scatter(x_m[readers:], y_m[readers:], s=36 if with_names else 14, **style)
    is_aimed = np.isfinite(antennas.yaw_rad) & setup.is_directional
    if is_aimed.any():
        yaw_rad = antennas.yaw_rad[is_aimed]
        arrows = x_m[is_aimed], y_m[is_aimed], np.cos(yaw_rad), np.sin(yaw_rad)
        axes.quiver(
            *arrows,
            scale=12 if with_names else 24,
            width=0.006,
            zorder=4,
            clip_on=False,
            in_layout=False,
        )
    if with_names and len(antennas) <= _MOST_NAMED:
        box = {"facecolor": "white", "alpha": 0.8, "pad": 1, "linewidth": 0}
        for name, *place_m in zip(antennas.names, x_m, y_m, strict=True):
            axes.annotate(
                plain(name[:20]),
                tuple(place_m),
                (5, 5),
                textcoords="offset points",
                size=8,
                bbox=box,
                zorder=6,
            )
    axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
