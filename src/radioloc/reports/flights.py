"""Pictures of flights over a floor plan, still and moving."""

import io
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.transforms import Affine2D
from PIL import Image, ImageDraw

from radioloc.core.arrays import Floats
from radioloc.floorplan.plan import FREE, OCCUPIED, FloorPlan
from radioloc.reports.page import new_figure

if TYPE_CHECKING:
    from radioloc.simulation.mission import Mission

FLOWN, SHORTEST, SOURCE = "#1f6fd0", "#2a9d55", "#d62728"
_FRAMES = 60
_FRAME_MS, _LAST_FRAME_MS = 100, 2000


def draw_floor(axes: Axes, plan: FloorPlan) -> None:
    """Draw a floor in world metres, cropped to its free space."""
    greys = np.select([plan.cells == FREE, plan.cells == OCCUPIED], [255, 50], 220).astype(np.uint8)
    x, y, yaw_rad = plan.origin
    width_m, height_m = plan.size_m
    image = axes.imshow(
        greys, cmap="gray", vmin=0, vmax=255, origin="lower", extent=(0, width_m, 0, height_m)
    )
    image.set_transform(Affine2D().rotate(yaw_rad).translate(x, y) + axes.transData)
    free_m = plan.centres_m(~plan.blocked)
    (left, bottom), (right, top) = free_m.min(axis=0) - 1, free_m.max(axis=0) + 1
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")


def draw_mission(axes: Axes, mission: "Mission") -> None:
    """Draw the floor, the shortest route, the start and the source."""
    draw_floor(axes, mission.plan)
    if (route_m := mission.to_go.route_m(mission.start_m)) is not None:
        axes.plot(*route_m.T, "--", color=SHORTEST, linewidth=1.3, label="shortest route")
    marks: dict[str, Any] = {"markeredgecolor": "white", "linestyle": "", "zorder": 5}
    axes.plot(*mission.start_m, marker="o", color=SHORTEST, markersize=9, label="start", **marks)
    axes.plot(*mission.source_m, marker="*", color=SOURCE, markersize=16, label="source", **marks)


def flight_animation(mission: "Mission", path_m: Floats) -> bytes:
    """Replay a flight as a GIF. The floor is drawn once, and the path added to it."""
    figure = new_figure(7.5, 5.0)
    canvas, axes = FigureCanvasAgg(figure), figure.subplots()
    draw_mission(axes, mission)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    canvas.draw()
    floor = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    floor = floor.quantize(64, Image.Quantize.FASTOCTREE)  # keeps the colours of small marks
    pixels = axes.transData.transform(path_m) * (1, -1) + (0, floor.height)
    frames = []
    for last in np.unique(np.linspace(1, len(pixels) - 1, _FRAMES).astype(int)):
        frames.append(floor.copy())
        pen, (x, y) = ImageDraw.Draw(frames[-1]), pixels[last]
        pen.line(pixels[: last + 1].ravel().tolist(), FLOWN, 2)
        pen.ellipse((x - 5, y - 5, x + 5, y + 5), FLOWN)
    durations_ms = [_FRAME_MS] * (len(frames) - 1) + [_LAST_FRAME_MS]
    gif = io.BytesIO()
    frames[0].save(
        gif, "GIF", save_all=True, append_images=frames[1:], duration=durations_ms, loop=0
    )
    return gif.getvalue()
