"""The navigator and the simulated UAV in one process, as fast as the computer allows."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.navigation.control.command import ARRIVED, Command
from radioloc.navigation.control.measurements import RangeScan, VehicleState
from radioloc.navigation.control.navigator import Navigator
from radioloc.simulation.indoor_channel import ChannelSettings
from radioloc.simulation.indoor_uav import IndoorUav
from radioloc.simulation.mission import Mission
from radioloc.simulation.onboard import Onboard
from radioloc.simulation.sensors import SensorSettings
from radioloc.simulation.vehicle import VehicleSettings

PERIOD_S = 0.05


@dataclass(frozen=True, eq=False)
class Moment:
    """One step of a flight: where the vehicle truly is, what it heard, and what it was told."""

    time_s: float
    position_m: Floats
    readings: Readings
    command: Command


class ClosedLoop:
    """The code that the nodes of search.launch.xml run, with calls in the place of topics.

    A command takes one period to reach the vehicle, which stands for the topics' delay.
    """

    def __init__(
        self,
        navigator: Navigator,
        mission: Mission,
        seed: int = 0,
        channel: ChannelSettings | None = None,
        sensors: SensorSettings | None = None,
        vehicle: VehicleSettings | None = None,
    ) -> None:
        sensors = sensors or SensorSettings()
        self.navigator, self.mission = navigator, mission
        self.uav = IndoorUav(mission, vehicle or VehicleSettings(), sensors, seed)
        self.silenced: set[str] = set()  # of "odom", "scan" and "rss"
        self.time_s = 0.0
        self.onboard = Onboard(mission, channel or ChannelSettings(), sensors, seed)

    @property
    def distance_m(self) -> float:
        """The true distance to the source, seen from above."""
        return math.dist(self.uav.position_m[:2], self.mission.source_m)

    def fly(self, longest_s: float) -> Iterator[Moment]:
        """Start, and yield each step until arrival is declared or the time is up."""
        self.navigator.start()
        for _ in range(round(longest_s / PERIOD_S)):
            yield (moment := self.step())
            if moment.command.phase == ARRIVED:
                return

    def step(self) -> Moment:
        """Sense, decide and move, for one period."""
        self.time_s += PERIOD_S
        now_s, uav, navigator = self.time_s, self.uav, self.navigator
        state, scan = self.odometry(), self.scan()
        readings = self.onboard.readings(now_s, uav.position_m)
        if "odom" not in self.silenced:
            navigator.add_state(now_s, state)
        if "scan" not in self.silenced and scan:
            with suppress(InputError):  # a refused scan counts as silence
                navigator.inputs.add_scan(now_s, scan)
        if "rss" not in self.silenced:
            navigator.inputs.add_readings(now_s, readings)
        moment = Moment(now_s, uav.position_m, readings, navigator.command(now_s))
        uav.advance(PERIOD_S)
        self.obey(moment.command)
        return moment

    def odometry(self) -> VehicleState:
        """Return the state that the vehicle reports now."""
        turn_radps = self.uav.yaw_rate_radps
        return VehicleState(self.time_s, *self.uav.odometry(), yaw_rate_radps=turn_radps)

    def scan(self) -> RangeScan | None:
        """Return the scan that arrives now, if one does."""
        onboard = self.onboard
        ranges_m = onboard.ranges_m(self.time_s, self.uav.position_m, self.uav.yaw_rad)
        if ranges_m is None:
            return None
        return RangeScan(self.time_s, onboard.angles_rad, ranges_m, 0, onboard.reach_m)

    def obey(self, command: Command) -> None:
        """Pass a command to the vehicle."""
        self.uav.command(command.body_velocity_mps, command.yaw_rate_radps)
