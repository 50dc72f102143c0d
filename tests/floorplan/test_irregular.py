import numpy as np
import pytest
from scipy import ndimage

from radioloc.floorplan.generate import generate_floor
from radioloc.floorplan.irregular import as_mapped, furnished, generate_corridors
from radioloc.floorplan.plan import UNKNOWN

OFFICES = generate_floor(1, (50, 35), "offices")


@pytest.mark.parametrize("seed", range(10))
def test_corridors_are_all_joined_and_mostly_wall(seed):
    plan = generate_corridors(np.random.default_rng(seed))
    assert ndimage.label(plan.passable(0.3))[1] == 1 and plan.blocked.mean() > 0.5


def test_furniture_only_takes_free_space():
    plan = furnished(OFFICES, np.random.default_rng(0), 10)
    assert plan.blocked[OFFICES.blocked].all()
    assert 0.01 < plan.blocked[~OFFICES.blocked].mean() < 0.1


def test_a_mapping_robot_leaves_rooms_unknown_and_opens_no_wall():
    plan = as_mapped(OFFICES, np.random.default_rng(0), 3)
    assert plan.blocked[OFFICES.blocked].all()
    assert 0.1 < np.mean(plan.cells[~OFFICES.blocked] == UNKNOWN) < 0.9
