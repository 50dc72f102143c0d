"""Giving live readings the position of their antenna, in the frame that the user wants."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from radioloc.core.arrays import Floats, Ints
from radioloc.core.pose_history import PoseHistory
from radioloc.core.readings import Readings
from radioloc.core.transforms import Transform, TransformBuffer

_log = logging.getLogger(__name__)

_MOST_WAITING_READINGS = 100_000
_CHOOSING_S = 1.0  # lets a better topic be discovered before one is chosen for good
_MOMENT_S = 0.01  # readings this close in time share a look-up
_HOLD_S = 5.0  # how long a transform outlasts its stamp


class _Waiting(NamedTuple):
    readings: Readings
    antenna: str
    arrived_s: float


class PoseJoiner:
    """Holds one robot's readings until its poses catch up, then delivers them with positions."""

    def __init__(
        self,
        prefix: str,
        topics: tuple[str, ...],
        longest_gap_s: float,
        transforms: TransformBuffer,
        fixed_frame: str,
        deliver: Callable[[Readings, str], Any],
        dropped: Callable[[str, int, str], Any],
    ) -> None:
        """`topics` come best first. `deliver` gets placed readings and their positions' frame."""
        self._prefix, self._longest_gap_s = prefix, longest_gap_s
        self._transforms, self._fixed_frame = transforms, fixed_frame
        self._deliver, self._dropped = deliver, dropped
        self.histories = {
            topic: PoseHistory(*(("lat", "lon", "alt") if topic == "fix" else (*"xyz", "yaw")))
            for topic in topics
        }
        self.chosen = topics[0] if len(topics) == 1 else ""
        self.body_frame = "base_link"
        self._waiting: deque[_Waiting] = deque()
        self._waiting_readings = 0

    def put(self, readings: Readings, antenna_frame: str) -> None:
        """Queue readings that have no position."""
        self._waiting.append(_Waiting(readings, antenna_frame, time.monotonic()))
        self._waiting_readings += len(readings)
        self.release()

    def reset(self) -> None:
        """Forget poses and waiting readings."""
        self._waiting.clear()
        self._waiting_readings = 0
        for history in self.histories.values():
            history.clear()

    def release(self) -> None:
        """Deliver the readings that can be placed, and drop those that have waited in vain."""
        if not self._waiting:
            return
        history = self._choose()
        due: dict[str, list[Readings]] = {}
        known_s, patience_s = self._known_s(history), max(self._longest_gap_s, 2 * _CHOOSING_S)
        while self._waiting:
            readings, antenna, arrived_s = self._waiting[0]
            is_ahead = readings.time.max() > known_s
            has_room = self._waiting_readings <= _MOST_WAITING_READINGS
            if is_ahead and has_room and time.monotonic() - arrived_s < patience_s:
                break
            due.setdefault(antenna, []).append(self._waiting.popleft().readings)
            self._waiting_readings -= len(readings)
        for antenna, batches in due.items():
            self._place(Readings.concatenate(batches), antenna, history)

    def _known_s(self, history: PoseHistory | None) -> float:
        """Say up to what time there are both poses, and transforms to the fixed frame."""
        if not history or not history.times_s:
            return -np.inf
        linked_s = self._transforms.known_until_s(self._fixed_frame, history.frame)
        return min(history.times_s[-1], np.inf if linked_s is None else linked_s)

    def _choose(self) -> PoseHistory | None:
        heard = [topic for topic, history in self.histories.items() if history.times_s]
        has_waited = time.monotonic() - self._waiting[0].arrived_s > _CHOOSING_S
        if not self.chosen and heard and (has_waited or heard[0] == next(iter(self.histories))):
            self.chosen = heard[0]
            _log.info("taking positions from %s%s", self._prefix, self.chosen)
        return self.histories.get(self.chosen)

    def _place(self, readings: Readings, antenna: str, history: PoseHistory | None) -> None:
        topics = [self.chosen] if self.chosen else self.histories
        detail = "waiting for " + " or ".join(self._prefix + topic for topic in topics)
        placed = readings[:0]
        if history and history.times_s:
            placed = history.place(readings, self._longest_gap_s)
            lead_s = readings.time[-1] - history.times_s[-1]
            detail += f" near their time; its last is {lead_s:.1f} s older"
        self._dropped("readings with no position", len(readings) - len(placed), detail)
        if history and len(placed):
            self._deliver(self._at_antenna(placed, antenna), history.frame)

    def _at_antenna(self, readings: Readings, antenna: str) -> Readings:
        """Move readings from the body to their antenna, if TF has it. The body counts as level."""
        if not readings.has("x") or antenna in ("", self.body_frame):
            return readings
        poses = _poses(readings)
        for rows, mount in _by_moment(readings, self._transforms, self.body_frame, antenna):
            place = np.nan_to_num(np.exp(1j * poses[rows, 3])) * complex(*mount.translation_m[:2])
            poses[rows, :2] += np.column_stack([place.real, place.imag])
            poses[rows, 2:] += mount.translation_m[2], mount.yaw_rad
        return _with_poses(readings, poses)


def reframed(readings: Readings, transforms: TransformBuffer, target: str, source: str) -> Readings:
    """Return those of the readings that can be taken from one frame to the other at their time."""
    poses, is_known = _poses(readings), np.zeros(len(readings), bool)
    for rows, transform in _by_moment(readings, transforms, target, source):
        has_no_height = np.isnan(poses[rows, 2:3]) & [False, False, True]
        moved_m = transform.apply(np.where(has_no_height, 0.0, poses[rows, :3]))
        poses[rows, :3] = np.where(has_no_height, np.nan, moved_m)
        poses[rows, 3] += transform.yaw_rad
        is_known[rows] = True
    return _with_poses(readings, poses)[is_known]


def _by_moment(
    readings: Readings, transforms: TransformBuffer, target: str, source: str
) -> Iterator[tuple[Ints, Transform]]:
    """Yield groups of rows with their transform, leaving out those for which there is none."""
    known_s = transforms.known_until_s(target, source)
    if known_s is None:
        return
    moments = np.floor(readings.time / _MOMENT_S) * (known_s < np.inf)
    order = np.argsort(moments, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(moments[order])) + 1):
        if transform := transforms.lookup(target, source, readings.time[rows[0]], _HOLD_S):
            yield rows, transform


def _poses(readings: Readings) -> Floats:
    return np.column_stack([readings.x, readings.y, readings.z, readings.yaw])


def _with_poses(readings: Readings, poses: Floats) -> Readings:
    poses[:, 3] = (poses[:, 3] + np.pi) % (2 * np.pi) - np.pi
    columns = zip((*"xyz", "yaw"), poses.T, strict=True)
    return readings.replace(**{name: values for name, values in columns if readings.has(name)})
