"""Where a UHF RFID tag is, from the antennas or poses that read it and those that did not."""

import numpy as np
from scipy.spatial.distance import cdist

from radioloc.core.arrays import Floats
from radioloc.estimation.tags.levels import LevelLikelihood
from radioloc.estimation.tags.measurements import Observation
from radioloc.estimation.tags.prior import PlacePrior
from radioloc.radio.path_loss import wavelength_m
from radioloc.radio.setups.layout import Area
from radioloc.radio.setups.rfid import RfidSetup
from radioloc.radio.shadowing import shadowing_correlation

_READ_RANGE_M = 6.0
_HEIGHT_SPREAD_M = 0.3
# People put antennas round their tags, but carry a reader past them. Outside the antennas, the
# odds of a place fall away over these lengths.
_RING_SLACK = 0.05  # of the ring's width
_PASSING_M = 1.0
_COMPASS = np.exp(2j * np.pi * np.arange(16) / 16).view(float).reshape(-1, 2).T


class RfidModel(PlacePrior):
    """States are x, y and the tag's height, in spreads from the set-up's."""

    def __init__(self, observation: Observation[RfidSetup]) -> None:
        self._setup = setup = observation.setup
        antennas = setup.antennas
        readers = antennas[np.unique(setup.ends[0][observation.is_heard])]
        around = Area.around(readers.position_m, _READ_RANGE_M)
        super().__init__(setup.area if setup.is_area_given else around, unknowns=1)
        self._height_spread_m = _HEIGHT_SPREAD_M if setup.radio.height_m is None else 0.0
        outline = readers if observation.is_moved else antennas
        self._reaches_m = (outline.position_m[:, :2] @ _COMPASS).max(axis=0)
        is_ring = not (observation.is_moved or antennas.are_in_line())
        self._slack_m = _RING_SLACK * 2 * antennas.spreads_m()[1] if is_ring else _PASSING_M
        self._likelihood = LevelLikelihood(observation, _repeats(observation))

    def log_preference(self, points_m: Floats) -> Floats:
        if self._setup.is_area_given:
            return super().log_preference(points_m)
        outside_m = np.maximum((points_m @ _COMPASS - self._reaches_m).max(axis=1), 0)
        return -1.5 * np.log1p((outside_m / self._slack_m) ** 2)

    def log_likelihood(self, states: Floats) -> Floats:
        height_m = self._setup.height_m + self._height_spread_m * states[:, 2]
        return self._likelihood(np.column_stack([states[:, :2], height_m]))


def _repeats(observation: Observation[RfidSetup]) -> Floats | float:
    """Count the poses that share each pose's multipath."""
    if not observation.is_moved:
        return 1.0
    setup = observation.setup
    apart_m = cdist(setup.antennas.position_m, setup.antennas.position_m)
    correlation = shadowing_correlation(apart_m, wavelength_m(setup.radio.frequency_hz) / 2)
    sharing = (correlation * (observation.is_heard == observation.is_heard[:, None])).sum(axis=1)
    # Silent poses also share the doubt about the tag's level, so each counts for half.
    return np.where(observation.is_heard, sharing, 2 * sharing)
