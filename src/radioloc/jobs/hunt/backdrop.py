"""Pictures that lie on the map: the floor, and the probability of the source."""

import io
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image
from scipy import ndimage

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.floorplan.plan import FREE, OCCUPIED, UNKNOWN, FloorPlan

_MOST_PIXELS = 2000  # along a side
_HEAT_CELLS = 96
_HEAT_RGB = (214, 40, 100)


@dataclass(frozen=True, eq=False)
class Picture:
    """A PNG file, and its south-west and north-east corners in metres."""

    png: bytes
    corners_m: Floats

    @property
    def version(self) -> int:
        """A number that changes with the picture."""
        return zlib.crc32(self.png)


def floor_picture(plan: FloorPlan) -> Picture:
    """Draw a ROS map upright, however its origin is turned."""
    rows, columns = plan.cells.shape
    outline_m = plan.to_world([[0, 0], [columns, 0], [0, rows], [columns, rows]])
    low_m, high_m = outline_m.min(axis=0), outline_m.max(axis=0)
    pixel_m = max(plan.resolution_m, (high_m - low_m).max() / _MOST_PIXELS)
    counts = np.maximum(np.round((high_m - low_m) / pixel_m), 1)
    axes = (low + pixel_m * (np.arange(n) + 0.5) for low, n in zip(low_m, counts, strict=True))
    cells = plan.look_up(plan.cells, np.stack(np.meshgrid(*axes), axis=-1), UNKNOWN)
    greys = np.select([cells == FREE, cells == OCCUPIED], [255, 60], 225).astype(np.uint8)
    return Picture(_png(Image.fromarray(greys[::-1])), np.array([low_m, low_m + counts * pixel_m]))


def drawing_picture(path: Path, width_m: float) -> Picture:
    """Take any image of a floor, with its lower left corner as the origin."""
    try:
        with Image.open(path) as opened:
            image = opened.convert("RGBA")
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise InputError(f"is no image that can be read: {error}", path) from error
    corners_m = np.array([[0, 0], [width_m, width_m * image.height / image.width]])
    image.thumbnail((_MOST_PIXELS, _MOST_PIXELS))
    return Picture(_png(image), corners_m)


def heat_picture(samples_m: Floats) -> Picture:
    """Draw the density of equally weighted draws."""
    low_m, high_m = np.quantile(samples_m, [0.02, 0.98], axis=0)
    half_m = 0.75 * max((high_m - low_m).max(), 1e-3)
    corners_m = (low_m + high_m) / 2 + np.array([[-half_m], [half_m]])
    counts = np.histogram2d(samples_m[:, 0], samples_m[:, 1], _HEAT_CELLS, corners_m.T.tolist())[0]
    density = ndimage.gaussian_filter(counts.T[::-1], 2.5, mode="constant")
    pixels = np.empty((_HEAT_CELLS, _HEAT_CELLS, 4), np.uint8)
    pixels[..., :3] = _HEAT_RGB
    pixels[..., 3] = 200 * (density / max(density.max(), 1e-9)) ** 0.7
    return Picture(_png(Image.fromarray(pixels)), corners_m)


def _png(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.save(stream, "PNG", compress_level=3)
    return stream.getvalue()
