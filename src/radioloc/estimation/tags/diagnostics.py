"""What a user should be told about an estimate, beyond its radius."""

from collections.abc import Iterator

import numpy as np

from radioloc.estimation.estimate import Estimate
from radioloc.estimation.tags.measurements import Observation
from radioloc.radio.setups.base import Setup
from radioloc.radio.setups.rfid import RfidSetup

_UNCALIBRATED_DB = 10.0
_IMPLAUSIBLE_SPREADS = 4.0


def warnings_about(observation: Observation[Setup], estimate: Estimate) -> tuple[str, ...]:
    """List the reasons to distrust the estimate."""
    return (*_of_geometry(observation), *_of_level(observation, estimate))


def _of_geometry(observation: Observation[Setup]) -> Iterator[str]:
    setup, heard = observation.setup, int(observation.is_heard.sum())
    if heard < 3:
        links = observation.link_noun + "s" * (heard > 1)
        yield f"heard on only {heard} {links}: too few to fix a position"
    if setup.kind == "sweep":
        if len(setup.antennas) == 1 and setup.radio.level_spread_db >= _UNCALIBRATED_DB:
            yield "one uncalibrated access point gives a bearing, but hardly a range"
        return
    is_aimed = setup.is_directional and np.isfinite(setup.antennas.yaw_rad).all()
    if heard >= 2 and setup.antennas.are_in_line() and not is_aimed:
        yield "the antennas stand in a line with no yaw: the mirror image fits as well"
    elif isinstance(setup, RfidSetup) and observation.is_moved and not is_aimed:
        yield "the moving antenna is taken to have no beam; log its yaw if it has one"


def _of_level(observation: Observation[Setup], estimate: Estimate) -> Iterator[str]:
    prediction, heard = observation.setup.predict(estimate.position_m[None]), observation.is_heard
    miss_db = float(np.mean(observation.mean_dbm - prediction.level_dbm[0, heard]))
    predictive_db2 = (
        (prediction.shared_db[0, heard].mean(axis=0) ** 2).sum()
        + prediction.own_variance_db2[0, heard].mean()
        + observation.setup.noise_db**2
    )
    if abs(miss_db) > max(_IMPLAUSIBLE_SPREADS * np.sqrt(predictive_db2), _UNCALIBRATED_DB):
        yield (
            f"the readings are {abs(miss_db):.0f} dB {'above' if miss_db > 0 else 'below'} the "
            "link budget: check the set-up's power_dbm, or raise its level_spread_db"
        )
