"""One simulated flight of a vehicle that goes exactly where its odometry says it should."""

import math
from dataclasses import dataclass, field

import numpy as np

from radioloc.core.arrays import Bools, Floats
from radioloc.core.compiled import compiled
from radioloc.floorplan.plan import FloorPlan, rotation
from radioloc.floorplan.rays import distance_to_blocked, is_clear
from radioloc.navigation.belief.search_state import PilotSettings
from radioloc.navigation.pilot import Pilot
from radioloc.navigation.policies.base import Policy
from radioloc.simulation.indoor_channel import ChannelSettings, draw_channel
from radioloc.simulation.mission import Mission, MissionSettings
from radioloc.simulation.sensors import Odometer, Scanner, SensorSettings

_LONGEST_MOVE_M = 1.0  # between scans
_SHORTEST_MOVE_S = 0.1
_CHECK_EVERY_M = 0.05
_FLYING, _FOUND, _COLLIDED = range(3)


@dataclass(frozen=True)
class Conditions:
    """Every setting of a simulated flight."""

    mission: MissionSettings = field(default_factory=MissionSettings)
    channel: ChannelSettings = field(default_factory=ChannelSettings)
    sensors: SensorSettings = field(default_factory=SensorSettings)
    pilot: PilotSettings = field(default_factory=PilotSettings)


class Flight:
    """Holds the truth, and passes the pilot only what its sensors would.

    The flight ends on success, and a pilot that declares its arrival too soon is sent on. With
    `until_declared`, it ends only when the pilot declares, rightly or not.
    """

    def __init__(
        self,
        mission: Mission,
        policy: Policy,
        conditions: Conditions,
        rng: np.random.Generator,
        *,
        until_declared: bool = False,
        has_prior_map: bool = False,
    ) -> None:
        self.mission, self._conditions, self._until_declared = mission, conditions, until_declared
        self._channel = draw_channel(mission, conditions.channel, rng)
        self._odometer = Odometer(conditions.sensors, rng)
        self._scanner = Scanner(mission.plan, conditions.sensors, rng)
        self.pilot = Pilot(policy, conditions.pilot, int(rng.integers(2**63)))
        self.path_m = [mission.start_m]
        self.time_s = self.flown_m = 0.0
        self.found_after: tuple[float, float] | None = None  # metres and seconds
        self.has_collided = False
        self.false_arrivals = 0
        self._first_yaw_rad = self._odometer.frame_yaw_rad
        self._source = mission.plan.to_grid(mission.source_m)
        if has_prior_map:
            self.pilot.set_prior_map(self._plan_in_odometry())
        self._scan()
        self.advance(None)

    @property
    def is_over(self) -> bool:
        """Whether the flight has ended, for any reason."""
        is_found = self.found_after is not None and not self._until_declared
        return is_found or self.has_collided or self.pilot.has_arrived or self.is_spent

    @property
    def is_spent(self) -> bool:
        """Whether the budget is used up; hovering uses it as fast as flying does."""
        rules = self._conditions.mission
        return self.time_s * rules.speed_mps >= rules.budget_m

    @property
    def spl(self) -> float:
        """The shortest route over the route flown to success; zero without success."""
        if self.found_after is None:
            return 0.0
        flown_m, shortest_m = self.found_after[0], self.mission.shortest_m
        return shortest_m / flown_m if flown_m > shortest_m else 1.0

    def fly(self) -> "Flight":
        """Follow the pilot to the end."""
        while not self.is_over:
            self.advance(self.pilot.route_m())
        return self

    def advance(self, route_m: Floats | None) -> None:
        """Fly towards the route's next corner, as far as the next scan; hover if there is none."""
        rules = self._conditions.mission
        counted_from_m, from_m = self._odometer.position_m, self.path_m[-1]
        counted_m = np.zeros(2) if route_m is None else route_m[1] - counted_from_m
        counted_m *= min(1.0, _LONGEST_MOVE_M / max(math.hypot(*counted_m), 1e-9))
        moved_m = self._odometer.move(counted_m)
        length_m = math.hypot(*moved_m)
        duration_s = 1.0 if route_m is None else max(length_m / rules.speed_mps, _SHORTEST_MOVE_S)
        share = self._judge(from_m, moved_m, length_m, duration_s)
        self.path_m.append(from_m + share * moved_m)
        self.flown_m += share * length_m
        self.pilot.add_pose(self._odometer.position_m)
        self._scan()
        rate_hz = self._conditions.sensors.reading_rate_hz
        first, last = (
            math.ceil(time_s * rate_hz) for time_s in (self.time_s, self.time_s + duration_s)
        )
        times_s = np.arange(first, last) / rate_hz
        shares = ((times_s - self.time_s) / duration_s)[:, None]
        rss_dbm = self._channel.rss_dbm(times_s, from_m + shares * moved_m)
        positions_m = counted_from_m + shares * counted_m
        self._latest = times_s, positions_m, rss_dbm
        self.pilot.add_readings(rss_dbm, positions_m)
        self.time_s += share * duration_s
        if self.pilot.has_arrived and self.found_after is None and not self._until_declared:
            self.false_arrivals += 1
            self.pilot.resume()

    def latest_readings(self) -> tuple[Floats, Floats, Floats]:
        """Return the last move's times, positions and RSS; positions by odometry from the start."""
        times_s, positions_m, rss_dbm = self._latest
        return (
            times_s,
            self.mission.start_m + positions_m @ rotation(self._first_yaw_rad).T,
            rss_dbm,
        )

    def to_world(self, points_m: Floats) -> Floats:
        """Place points of the pilot's map in the world, as they lie around the vehicle now."""
        assert self.pilot.state is not None
        offsets_m = self.pilot.state.to_odometry(points_m) - self._odometer.position_m
        return self.path_m[-1] + offsets_m @ rotation(self._odometer.frame_yaw_rad).T

    def _judge(self, from_m: Floats, moved_m: Floats, length_m: float, duration_s: float) -> float:
        """Note success or a collision on a move, and return the share of it that is flown."""
        plan, rules = self.mission.plan, self._conditions.mission
        ends = plan.to_grid([from_m, from_m + moved_m])
        success = rules.success_m / plan.resolution_m if self.found_after is None else -1.0
        checks = math.ceil(length_m / _CHECK_EVERY_M)
        event, share = _first_event(
            plan.blocked,
            ends,
            checks,
            self._source,
            rules.body_radius_m / plan.resolution_m,
            success,
        )
        self.has_collided = event == _COLLIDED
        if event == _FOUND:
            self.found_after = self.flown_m + share * length_m, self.time_s + share * duration_s
        return 1.0 if event == _FOUND and self._until_declared else share

    def _scan(self) -> None:
        ranges_m = self._scanner.ranges_m(self.path_m[-1], self._odometer.frame_yaw_rad)
        reach_m = self._conditions.sensors.scan_reach_m
        self.pilot.add_scan(self._odometer.position_m, self._scanner.angles_rad, ranges_m, reach_m)

    def _plan_in_odometry(self) -> FloorPlan:
        plan, yaw_rad = self.mission.plan, self._odometer.frame_yaw_rad
        x, y = (plan.origin[:2] - self.mission.start_m) @ rotation(yaw_rad)
        return FloorPlan(plan.cells, plan.resolution_m, (x, y, plan.origin[2] - yaw_rad))


@compiled
def _first_event(
    blocked: Bools, ends: Floats, checks: int, source: Floats, radius: float, success: float
) -> tuple[int, float]:
    """Walk a move, in cells, to its first collision or success."""
    for check in range(checks + 1):
        share = check / max(checks, 1)
        x = ends[0, 0] + share * (ends[1, 0] - ends[0, 0])
        y = ends[0, 1] + share * (ends[1, 1] - ends[0, 1])
        if distance_to_blocked(blocked, x, y, 2 * radius) < radius:
            return _COLLIDED, share
        is_near = math.hypot(x - source[0], y - source[1]) <= success
        if is_near and is_clear(blocked, x, y, source[0], source[1]):
            return _FOUND, share
    return _FLYING, 1.0
