"""ROS map_server maps: a YAML file and the image that it names."""

import io
import math
import warnings
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import yaml
from PIL import Image

from radioloc.core.arrays import Bools, Floats
from radioloc.core.errors import InputError
from radioloc.core.files import write_atomically
from radioloc.core.structured import read_yaml
from radioloc.floorplan.plan import FREE, OCCUPIED, UNKNOWN, FloorPlan

MOST_CELLS = 64_000_000  # 400 m square at 5 cm
_IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
_UNKNOWN_GREY = 205  # what every ROS map saver writes for unknown space
_TRUTHS = {"0": False, "1": True, "false": False, "true": True}


def load_floor_plan(path: str | Path) -> FloorPlan:
    """Read a map as map_server does: grey or colour, negated or not, in any of its modes."""
    path = Path(path)
    if path.suffix.lower() in (".pgm", ".png"):
        raise InputError("is an image; give the map's YAML file, which names it", path)
    document = read_yaml(path)
    if not isinstance(document, dict):
        raise InputError("is not a ROS map: it needs the keys image and resolution", path)
    keys = {str(key).strip().lower(): value for key, value in document.items()}
    resolution_m = _number(keys.get("resolution"), path, "resolution", 0.001, 10)
    origin = keys.get("origin", [0, 0, 0])
    if not isinstance(origin, list) or len(origin) != 3:
        raise InputError("must be [x, y, yaw]", path, "origin")
    if str(origin[2]).lower().lstrip("+-.") == "nan":  # map_saver's yaw of an unset quaternion
        origin[2] = 0
    x, y, yaw = (_number(value, path, "origin", -1e8, 1e8) for value in origin)
    cells = _classify(*_read_image(_image_path(keys.get("image"), path)), keys, path)
    if not (cells == FREE).any():
        raise InputError("the map has no free space; check negate and free_thresh", path)
    name = path.resolve().parent.name if path.stem == "map" else path.stem
    return FloorPlan(np.ascontiguousarray(cells[::-1]), resolution_m, (x, y, yaw), name)


def save_floor_plan(plan: FloorPlan, path: str | Path) -> None:
    """Write the YAML file, and a PNG image of the same name beside it."""
    image_path = Path(path).with_suffix(".png")
    greys = np.select([plan.cells == FREE, plan.cells == OCCUPIED], [254, 0], _UNKNOWN_GREY)
    image = io.BytesIO()
    Image.fromarray(greys[::-1].astype(np.uint8)).save(image, "PNG", optimize=True)
    write_atomically(image_path, image.getvalue())
    keys = {
        "image": image_path.name,
        "resolution": float(plan.resolution_m),
        "origin": [float(value) for value in plan.origin],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.196,
    }
    write_atomically(path, yaml.safe_dump(keys, sort_keys=False, default_flow_style=None))


def _number(value: Any, path: Path, key: str, low: float, high: float) -> float:
    if value is None:
        raise InputError(f"is not a ROS map: it has no {key}", path)
    try:
        number = float(value.replace(",", ".") if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not low <= number <= high:
        raise InputError(f"must be a number from {low:g} to {high:g}, not {value!r:.40}", path, key)
    return number


def _image_path(name: Any, path: Path) -> Path:
    if not isinstance(name, str) or not name.strip() or "\0" in name:
        raise InputError("is not a ROS map: it names no image", path)
    # A map saver often records an absolute path, which is wrong once the pair has moved.
    for candidate in (path.parent / name.strip(), path.parent / PureWindowsPath(name).name):
        if candidate.is_file():
            return candidate
    raise InputError(f"there is no file {name!r}", path, "image")


def _read_image(path: Path) -> tuple[Floats, Bools]:
    """Return each pixel's grey, from 0 to 255, and whether it is opaque."""
    too_large = InputError(f"has more than {MOST_CELLS:,} pixels; crop or shrink it", path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with Image.open(path, formats=_IMAGE_FORMATS) as image:
                if image.width * image.height <= MOST_CELLS:
                    return _greys(image)
    except Image.DecompressionBombError as error:
        raise too_large from error
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        raise InputError("is damaged, or is not a PGM or PNG image", path) from error
    raise too_large


def _greys(image: Image.Image) -> tuple[Floats, Bools]:
    if image.mode.startswith("I"):
        greys = np.asarray(image, np.float32) / 257
        return greys, np.ones(greys.shape, bool)
    pixels = np.asarray(image.convert("RGBA"))
    return pixels[..., :3].mean(axis=2, dtype=np.float32), pixels[..., 3] == 255


def _classify(greys: Floats, is_opaque: Bools, keys: dict[str, Any], path: Path) -> Any:
    mode = str(keys.get("mode", "trinary")).lower()
    if mode not in ("trinary", "scale", "raw"):
        raise InputError(f"must be trinary, scale or raw, not {mode!r:.40}", path, "mode")
    negate = _TRUTHS.get(str(keys.get("negate", 0)).lower())
    if negate is None:
        raise InputError("must be 0 or 1", path, "negate")
    occupied = _number(keys.get("occupied_thresh", 0.65), path, "occupied_thresh", 0, 1)
    free = _number(keys.get("free_thresh", 0.196), path, "free_thresh", 0, 1)
    if mode == "raw":
        occupancy, is_known = greys / 100, greys <= 100
    else:
        occupancy, is_known = (greys if negate else 255 - greys) / 255, is_opaque
    if mode == "trinary" and not negate and (greys > _UNKNOWN_GREY).any():
        # Nav2's saver writes a free_thresh of 0.25, which would make its own unknown grey free.
        is_known = is_known & (greys != _UNKNOWN_GREY)
    cells = np.full(greys.shape, UNKNOWN, np.int8)
    cells[is_known & (occupancy < free)] = FREE
    cells[is_known & (occupancy > occupied)] = OCCUPIED
    return cells
