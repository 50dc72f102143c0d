from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from radioloc.core.errors import InputError
from radioloc.floorplan.generate import generate_floor
from radioloc.floorplan.map_files import load_floor_plan, save_floor_plan
from radioloc.floorplan.plan import FREE, OCCUPIED, UNKNOWN

GREYS = np.array([[0, 205, 254], [254, 254, 254]], np.uint8)
CELLS = [[FREE, FREE, FREE], [OCCUPIED, UNKNOWN, FREE]]


def write_map(folder, image, name="floor.png", keys=""):
    image.save(folder / name)
    (folder / "floor.yaml").write_text(f"image: {name}\nresolution: 0.5\n{keys}")
    return folder / "floor.yaml"


@pytest.mark.parametrize("mode", ["L", "RGB", "RGBA", "P", "LA"])
def test_grey_and_colour_give_the_same_floor(tmp_path, mode):
    path = write_map(tmp_path, Image.fromarray(GREYS).convert(mode))
    assert load_floor_plan(path).cells.tolist() == CELLS


@pytest.mark.parametrize(
    ("pixels", "keys"),
    [
        (GREYS, "free_thresh: 0.25"),
        (255 - GREYS, "negate: true"),
        (GREYS.astype(np.int32) * 257, ""),
        (np.array([[100, 255, 0], [0, 0, 0]], np.uint8), "mode: raw"),
    ],
)
def test_every_spelling_of_a_pgm_gives_the_same_floor(tmp_path, pixels, keys):
    path = write_map(tmp_path, Image.fromarray(pixels), "floor.pgm", keys)
    assert load_floor_plan(path).cells.tolist() == CELLS


def test_the_origin_turns_the_map(tmp_path):
    path = write_map(tmp_path, Image.fromarray(GREYS), keys="origin: [10, 20, 1.5707963]")
    plan = load_floor_plan(path)
    assert plan.centres_m(plan.cells == OCCUPIED)[0] == pytest.approx([9.25, 20.25])


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("origin: [1, 2]", "origin: must be"),
        ("free_thresh: high", "free_thresh: must be a number"),
        ("free_thresh: 0", "no free space"),
        ("negate: 7", "negate"),
        ("mode: other", "mode"),
    ],
)
def test_a_bad_key_is_named(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        load_floor_plan(write_map(tmp_path, Image.fromarray(GREYS), keys=keys))


@pytest.mark.parametrize(
    ("content", "cause"),
    [(b"P5 3 2 255\n\0", "damaged"), (b"P5 9000 9000 255\n", "more than"), (b"", "damaged")],
)
def test_a_bad_image_is_named(tmp_path, content, cause):
    path = write_map(tmp_path, Image.fromarray(GREYS), "floor.pgm")
    (tmp_path / "floor.pgm").write_bytes(content)
    with pytest.raises(InputError, match=f"floor.pgm: .*{cause}"):
        load_floor_plan(path)


def test_a_saved_floor_loads_unchanged(tmp_path):
    plan = generate_floor(1, (30, 20))
    save_floor_plan(plan, tmp_path / "floor.yaml")
    assert np.array_equal(load_floor_plan(tmp_path / "floor.yaml").cells, plan.cells)


def test_the_shipped_floor_of_aisles_has_the_papers_size():
    plan = load_floor_plan(Path(__file__).parents[2] / "maps" / "aisles.yaml")
    assert plan.size_m == pytest.approx((120, 75))


def test_real_buildings_have_their_published_size(shared_data):
    for name, size_m in {"willow": (56, 60), "mit_stata": (86, 42), "intel_lab": (57, 58)}.items():
        plan = load_floor_plan(shared_data / "maps" / name / "map.yaml")
        assert np.ptp(plan.centres_m(~plan.blocked), axis=0) == pytest.approx(size_m, rel=0.05)
