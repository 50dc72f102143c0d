"""A quick picture of a mission, for environments to render."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from radioloc.core.arrays import Floats
from radioloc.floorplan.plan import FREE, OCCUPIED
from radioloc.simulation.mission import Mission

RENDERING = {"render_modes": ["rgb_array"], "render_fps": 8}  # an environment's metadata

_SIZE = (600, 376)


def picture_of(mission: Mission, path_m: Floats) -> NDArray[np.uint8]:
    """Draw the floor, the path in blue and the source in red; always in a frame of one size."""
    plan = mission.plan
    greys = np.select([plan.cells == FREE, plan.cells == OCCUPIED], [255, 40], 205).astype(np.uint8)
    scale = min(_SIZE[0] / greys.shape[1], _SIZE[1] / greys.shape[0])
    size = max(1, round(greys.shape[1] * scale)), max(1, round(greys.shape[0] * scale))
    image = Image.new("RGB", _SIZE, (205, 205, 205))
    image.paste(Image.fromarray(greys).resize(size, Image.Resampling.BOX))
    pen = ImageDraw.Draw(image)
    pen.line(
        (plan.to_grid(path_m) * scale).ravel().tolist() * (1 + (len(path_m) == 1)), "#1f6fd0", 2
    )
    for point_m, colour in ((mission.source_m, "#d62728"), (path_m[-1], "#1f6fd0")):
        x, y = plan.to_grid(point_m) * scale
        pen.ellipse((x - 4, y - 4, x + 4, y + 4), colour)
    return np.array(image)[::-1].copy()
