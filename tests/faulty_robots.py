"""The simulated vehicle with the faults of real lidars, autopilots and wheels, one at a time.

Tests fly one mission with each, and benchmarks/faults.py flies many.
"""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
from transforms3d.euler import euler2mat
from transforms3d.quaternions import mat2quat

from radioloc.core.transforms import IDENTITY, Transform, yaw_matrix
from radioloc.floorplan.generate import generate_floor
from radioloc.floorplan.plan import OCCUPIED, FloorPlan
from radioloc.floorplan.rays import cast_rays
from radioloc.learning.closed_loop import PERIOD_S, ClosedLoop
from radioloc.navigation.control.measurements import RangeScan, unit_vectors
from radioloc.navigation.control.navigator import DISAGREEMENT, FROZEN, Navigator
from radioloc.navigation.control.robot import RobotSettings
from radioloc.navigation.control.safety import SafetySettings
from radioloc.navigation.control.supervisor import AutopilotState, SupervisorSettings
from radioloc.navigation.policies.registry import load_policy
from radioloc.simulation.scene import SceneSettings, place_mission
from radioloc.simulation.vehicle import VehicleSettings

ANGLES = np.radians(np.arange(-180.0, 180))
MAP_IN_ODOM = Transform.level(7.0, -4.0, 0.9)


@dataclass(frozen=True)
class Fault:
    """What is wrong from `onset_s` on. With `stops`, the vehicle must stop and say that."""

    stops: str = ""
    onset_s: float = 0.0
    lost_share: float = 0.0
    wedge_deg: float = 0.0
    lost_as: float = math.inf
    has_posts: bool = False
    view_deg: float = 360.0
    black_panels: int = 0
    mount: Transform = IDENTITY
    has_tf: bool = True
    period_s: float = 0.1
    spins: int = 0  # beams are measured one by one: first to last, or last to first
    delay_s: float = 0.0
    stamp_error_s: float = 0.0
    reach_m: float = 12.0
    fades: bool = False  # the reach holds only for a wall that is met head on
    repeats_scan: bool = False
    attitude: str = ""  # "absent" or "frozen"
    autopilot: str = "none"
    has_world_commands: bool = False
    reset: tuple = ()  # metres and radians
    has_offset_map: bool = False
    has_twist: bool = True
    drift_mps: float = 0.0
    drive: str = "holonomic"
    robot: dict = field(default_factory=dict)


_PX4 = {"autopilot": "px4", "has_world_commands": True}
_INVERTED = Transform(euler2mat(math.pi, 0, 0.6))
_SLOW = {"period_s": 0.2, "spins": -1, "delay_s": 0.07}
FAULTS = {
    "none": Fault(),
    "blind from the start": Fault("hovering: no scan", lost_share=1),
    "blind in flight": Fault("hovering: no scan", 7, lost_share=1),
    "one return in five is inf": Fault(lost_share=0.2),
    "one return in five is zero": Fault(lost_share=0.2, lost_as=0.0),
    "one return in five is NaN": Fault(lost_share=0.2, lost_as=math.nan),
    "a 23 degree wedge of NaN": Fault(wedge_deg=23, lost_as=math.nan),
    "a 90 degree wedge of inf": Fault(wedge_deg=90),
    "a 45 degree wedge of inf, in flight": Fault(onset_s=7, wedge_deg=45),
    "a scanner that sees 120 degrees": Fault(view_deg=120),
    "four posts in view": Fault(has_posts=True),
    "inverted lidar": Fault(mount=_INVERTED),
    "lidar 0.15 m off centre": Fault(mount=Transform.level(0.12, -0.09, 2.0, 0.1)),
    "5 Hz, 70 ms late, skewed": Fault(**_SLOW),
    "stamps 50 ms too late": Fault(delay_s=0.05, stamp_error_s=0.05),
    "a lidar that reaches 3.5 m": Fault(reach_m=3.5),
    "slanting walls fade early": Fault(fades=True),
    "odometry without a twist": Fault(has_twist=False),
    "attitude absent, autopilot": Fault(f"hovering: {FROZEN}", attitude="absent", **_PX4),
    "attitude freezes, autopilot": Fault(f"hovering: {FROZEN}", 7, attitude="frozen", **_PX4),
    "attitude absent, no autopilot": Fault(
        f"idle: {DISAGREEMENT}", attitude="absent", has_world_commands=True
    ),
    "inverted lidar, no TF": Fault(f"idle: {DISAGREEMENT}", mount=_INVERTED, has_tf=False),
    "lidar faces backwards, no TF": Fault(
        f"idle: {DISAGREEMENT}", mount=Transform.level(0, 0, math.pi), has_tf=False
    ),
    "the scan repeats": Fault("hovering: no scan", 7, repeats_scan=True),
    "reset by 0.6 m and 30 degrees": Fault(onset_s=7, reset=(0.6, 0.52), **_PX4),
    "reset by 20 m": Fault(onset_s=7, reset=(20.0, 0.0), **_PX4),
    "map offset from odometry": Fault(has_offset_map=True, robot={"frame_id": "map"}),
    "drift of 0.1 m/s": Fault(drift_mps=0.1, **_PX4),
    "differential drive": Fault(drive="differential"),
    "differential drive, 5 Hz": Fault(drive="differential", **_SLOW),
    "differential drive, 5 Hz, fading, no twist": Fault(
        drive="differential", fades=True, has_twist=False, **_SLOW
    ),
    "differential drive, 120 degrees": Fault(drive="differential", view_deg=120),
}
# No route is planned round what the map cannot show, so these are judged by contact alone.
HAZARDS = {
    "six black panels": Fault(black_panels=6),
    "six black panels, `empty_beams: unknown`": Fault(
        black_panels=6, robot={"empty_beams": "unknown"}
    ),
}


def add_link(navigator, parent, child, time_s, pose):
    w, *xyz = mat2quat(pose.rotation)
    navigator.inputs.transforms.add(parent, child, time_s, [*pose.translation_m, *xyz, w])


def make_navigator(fault, policy="", **supervisor):
    speed_mps = 0.5 if fault.drive == "differential" else 1.5
    return Navigator(
        load_policy(policy),
        SafetySettings(altitude_m=1.2, max_speed_mps=speed_mps),
        robot=RobotSettings(drive=fault.drive, **fault.robot),
        supervisor=SupervisorSettings(autopilot=fault.autopilot, **supervisor),
    )


def with_panels(mission, count, rng):
    """Stand panels, 0.4 to 1.6 m wide, in open space that is clear of the start and the source."""
    plan = mission.plan
    for _ in range(count):
        width_m = rng.uniform(0.4, 1.6)
        places_m = plan.centres_m(plan.passable(width_m / 2 + 0.9))
        for end_m in (mission.start_m, mission.source_m):
            places_m = places_m[np.hypot(*(places_m - end_m).T) > width_m / 2 + 0.5]
        if len(places_m):
            along_m = np.outer(np.linspace(-0.5, 0.5, 50) * width_m, rng.permutation([0, 1]))
            columns, rows = plan.to_grid(rng.choice(places_m) + along_m).astype(int).T
            cells = plan.cells.copy()
            cells[rows, columns] = OCCUPIED
            plan = replace(plan, cells=cells)
    return replace(mission, plan=plan)


class FaultyLoop(ClosedLoop):
    """Its lidar is cast from the true path, beam by beam, wherever it is mounted."""

    def __init__(self, fault, mission, seed=0, navigator=None):
        vehicle = VehicleSettings(drive=fault.drive, drift_mps=fault.drift_mps)
        self._bright_plan = mission.plan
        mission = with_panels(mission, fault.black_panels, np.random.default_rng([seed, 10]))
        super().__init__(navigator or make_navigator(fault), mission, seed, vehicle=vehicle)
        self.fault, self.mode = fault, AutopilotState(True, True, "OFFBOARD")
        self.odom_pose = IDENTITY  # of the world in the odometry's frame
        self._rng = np.random.default_rng([seed, 9])
        self._wedge_rad = self._rng.uniform(-np.pi, np.pi)
        self._poses, self._scans, self._last_ranges = deque(maxlen=20), deque(), None
        self._rotation = np.eye(3)
        if fault.has_tf:
            add_link(self.navigator, "base_link", "laser", None, fault.mount)
        if fault.has_offset_map:
            self.odom_pose = MAP_IN_ODOM
            self.navigator.prior_map, self.navigator.map_frame = mission.plan, "map"

    @property
    def is_faulty(self):
        return self.time_s >= self.fault.onset_s

    def odometry(self):
        fault, state = self.fault, super().odometry()
        if fault.reset and self.is_faulty and self.odom_pose is IDENTITY:
            turn = yaw_matrix(fault.reset[1])
            shift_m = fault.reset[0] * yaw_matrix(self._wedge_rad)[:, 0]
            self.odom_pose = Transform(turn, state.position_m + shift_m - turn @ state.position_m)
        if fault.has_offset_map:
            add_link(self.navigator, "map", "odom", self.time_s, self.odom_pose.inverse)
        state = state.moved(self.odom_pose)
        if not fault.has_twist:
            state = replace(state, velocity_mps=np.zeros(3), yaw_rate_radps=0.0)
        if fault.autopilot != "none":
            self.navigator.supervisor.add_state(self.time_s, self.mode)
            jitter = euler2mat(*self._rng.normal(0, 0.002, 3))
            state = replace(state, rotation=state.rotation @ jitter)
        if fault.attitude and self.is_faulty:
            return replace(state, rotation=self._rotation, yaw_rate_radps=0.0)
        self._rotation = state.rotation
        return state

    def scan(self):
        fault = self.fault
        self._poses.append((self.time_s, *self.uav.position_m[:2], self.uav.yaw_rad))
        if round(self.time_s / PERIOD_S) % round(fault.period_s / PERIOD_S) == 0:
            duration_s = fault.period_s * abs(fault.spins)
            ranges_m = self._spoilt(self._cast(duration_s))
            if fault.repeats_scan and self.is_faulty:
                ranges_m = self._last_ranges
            stamp_s, self._last_ranges = self.time_s - duration_s + fault.stamp_error_s, ranges_m
            is_in_view = np.abs(np.degrees(ANGLES)) <= fault.view_deg / 2
            beams = ANGLES[is_in_view], ranges_m[is_in_view]
            scan = RangeScan(stamp_s, *beams, 0.05, fault.reach_m, duration_s, "laser")
            self._scans.append((self.time_s + fault.delay_s, scan))
        return (
            self._scans.popleft()[1] if self._scans and self._scans[0][0] <= self.time_s else None
        )

    def obey(self, command):
        if not self.fault.has_world_commands:
            return super().obey(command)
        velocity_mps = command.velocity_mps @ self.odom_pose.rotation @ self.uav.rotation
        return self.uav.command(velocity_mps, command.yaw_rate_radps)

    def _cast(self, duration_s):
        times_s, x, y, yaw = np.array(self._poses).T
        pieces, mount = np.array_split(ANGLES, 24 if duration_s else 1), self.fault.mount
        ranges_m = []
        for number, angles in enumerate(pieces):
            share = (number + 0.5) / len(pieces)
            time_s = self.time_s - duration_s * (share if self.fault.spins < 0 else 1 - share)
            place = [np.interp(time_s, times_s, values) for values in (x, y, np.unwrap(yaw))]
            lidar = Transform.level(*place) @ mount
            east, north, _ = lidar.rotation[:, :2] @ [np.cos(angles), np.sin(angles)]
            origin_m, world_rad = lidar.translation_m[:2], np.arctan2(north, east)
            rays = origin_m, world_rad, self.fault.reach_m
            ranges_m.append(cast_rays(self.mission.plan, *rays))
            if self.fault.fades:
                ranges_m[-1][self._is_faint(origin_m, world_rad, ranges_m[-1])] = np.inf
            if self.fault.black_panels:
                ranges_m[-1][ranges_m[-1] < cast_rays(self._bright_plan, *rays) - 0.01] = np.inf
        return np.concatenate(ranges_m) + self._rng.normal(0, 0.01, len(ANGLES))

    def _is_faint(self, origin_m, angles_rad, ranges_m):
        """A matt wall's echo falls with the square of the range and the cosine of the slant."""
        directions, ranges_m = unit_vectors(angles_rad), np.minimum(ranges_m, self.fault.reach_m)
        ends = self.mission.plan.to_grid(origin_m + ranges_m[:, None] * directions)
        normals = np.abs(ends - ends.round()).argmin(axis=1)
        facing = np.abs(directions[np.arange(len(normals)), normals])
        return ranges_m > self.fault.reach_m * np.sqrt(facing) * self._rng.normal(
            1, 0.05, len(ends)
        )

    def _spoilt(self, ranges_m):
        fault = self.fault
        if not self.is_faulty:
            return ranges_m
        if fault.has_posts:
            ranges_m[(np.degrees(ANGLES) - 41) % 90 < 8] = 0.13
        ranges_m[self._rng.random(len(ANGLES)) < fault.lost_share] = fault.lost_as
        ranges_m[(ANGLES - self._wedge_rad) % math.tau < math.radians(fault.wedge_deg)] = (
            fault.lost_as
        )
        return ranges_m


@dataclass
class Flight:
    """`stopped_after_s` runs from the fault's first chance to show until the stop is commanded."""

    status: str
    has_arrived: bool
    contacts: int
    least_gap_m: float
    pauses: int
    time_s: float
    stopped_after_s: float
    hover_drift_m: float


def two_rooms():
    """A mission through one door, which is a metre wide."""
    cells = np.zeros((25, 50), np.int8)
    cells[:10, 25] = cells[15:, 25] = OCCUPIED
    return place_mission(FloorPlan(cells, 0.2), SceneSettings(start="1.2,1.0", source="9,4"))


def small_mission(seed, size_m=(16, 12)):
    return place_mission(generate_floor(4000 + seed, size_m), SceneSettings(seed=seed))


def fly(fault, mission, seed=0, longest_s=300, hover_s=4):
    """Fly until arrival, contact or the expected stop, then hover, and judge by the true pose."""
    loop = FaultyLoop(fault, mission, seed)
    shows_s, statuses, yaw_rad = fault.onset_s, [], loop.uav.yaw_rad
    shows_in_a_turn = bool(fault.attitude) or fault.mount.rotation[2, 2] < 0
    for moment in loop.fly(longest_s):
        statuses.append(moment.command.status)
        has_turned = shows_in_a_turn and loop.uav.yaw_rad != yaw_rad
        if math.dist(moment.position_m[:2], mission.start_m) < 0.01 and not has_turned:
            shows_s = max(shows_s, moment.time_s)  # some faults show only in motion
        is_stopped = statuses[-1] == fault.stops and loop.is_faulty
        if is_stopped or loop.uav.collisions or statuses[-1].startswith(("idle", "hovering: all")):
            break
    time_s = loop.time_s
    hover_m = [loop.step().position_m[:2] for _ in range(round((2 + hover_s) / PERIOD_S))][40:]
    flown = statuses[statuses.index("searching") :] if "searching" in statuses else []
    pauses = sum(a == "searching" and b.startswith("hovering") for a, b in pairwise(flown))
    is_near = loop.distance_m <= 3
    if fault.has_offset_map and (estimate := loop.navigator.estimate):
        is_near &= math.dist(estimate.position_m, mission.source_m) <= 3
    return Flight(
        statuses[-1],
        statuses[-1] == "arrived" and is_near,
        loop.uav.collisions,
        loop.uav.least_gap_m,
        pauses,
        time_s,
        time_s - shows_s,
        max(math.dist(hover_m[0], place_m) for place_m in hover_m),
    )
