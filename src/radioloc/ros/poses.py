"""A robot's `odom`, `pose` or `fix`, interpolated to the time of each reading."""

import bisect
import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.jobs.live.stamp_gate import LATE_S
from radioloc.ros.base import BaseNode, best_effort
from radioloc.ros.stamps import to_seconds

POSITION_TYPES = {  # best first: odometry drifts
    "fix": (NavSatFix,),
    "pose": (PoseStamped, PoseWithCovarianceStamped),
    "odom": (Odometry,),
}
POSITION_TOPICS = tuple(POSITION_TYPES)
FARTHEST_M = 1e8
_POSE_TYPES = {f"geometry_msgs/msg/{kind.__name__}": kind for kind in POSITION_TYPES["pose"]}
_MOST_POSES = 10_000
_MOST_WAITING_READINGS = 100_000
_CHOOSING_S = 1.0  # lets a better topic be discovered before one is chosen for good
_HOLD_S = 0.25  # how far from a pose it may stand in for the reading's own


def yaw_of(orientation: Any) -> float:
    """Return a quaternion's heading in radians, or NaN if it holds no rotation."""
    x, y, z, w = orientation.x, orientation.y, orientation.z, orientation.w
    if not 1e-6 < x * x + y * y + z * z + w * w < math.inf:
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


class _Track:
    """Recent values of some columns, in time order."""

    def __init__(self, *columns: str) -> None:
        self.columns = columns
        self.times_s: list[float] = []
        self.rows: list[tuple[float, ...]] = []

    def clear(self) -> None:
        del self.times_s[:], self.rows[:]

    def add(self, time_s: float, row: tuple[float, ...]) -> None:
        self.times_s.append(time_s)
        self.rows.append(row)
        if len(self.rows) > 2 * _MOST_POSES:
            del self.times_s[:_MOST_POSES], self.rows[:_MOST_POSES]

    def place(self, readings: Readings, longest_gap_s: float) -> Readings:
        """Return those of the readings that the track covers, with its columns."""
        first = max(bisect.bisect_left(self.times_s, readings.time.min()) - 1, 0)
        last = bisect.bisect_right(self.times_s, readings.time.max()) + 1
        times_s, rows = np.array(self.times_s[first:last]), np.array(self.rows[first:last])
        after = np.searchsorted(times_s, readings.time)
        before, after = np.maximum(after - 1, 0), np.minimum(after, len(times_s) - 1)
        since_s, until_s = readings.time - times_s[before], times_s[after] - readings.time
        span_s = since_s + until_s
        is_between = (before < after) & (span_s <= longest_gap_s)
        share = np.where(is_between, since_s / np.maximum(span_s, 1e-12), until_s < since_s)
        columns = {}
        for name, values in zip(self.columns, rows.T, strict=True):
            step = values[after] - values[before]
            half_turn = {"yaw": math.pi, "lon": 180.0}.get(name)
            columns[name] = _wrapped(values[before] + share * _wrapped(step, half_turn), half_turn)
        is_near = np.minimum(np.abs(since_s), np.abs(until_s)) <= _HOLD_S
        return readings.replace(**columns)[is_between | is_near]


def _wrapped(values: Any, half_turn: float | None) -> Any:
    return values if half_turn is None else (values + half_turn) % (2 * half_turn) - half_turn


class PoseInput:
    """Holds one robot's readings until its poses catch up, then delivers them with positions."""

    def __init__(
        self,
        node: BaseNode,
        prefix: str,
        topics: tuple[str, ...],
        longest_gap_s: float,
        deliver: Callable[[Readings, str], Any],
    ) -> None:
        """`deliver` gets the placed readings and the frame of their positions."""
        self._node, self._prefix, self._deliver = node, prefix, deliver
        self._longest_gap_s = longest_gap_s
        self._tracks = {
            topic: _Track("lat", "lon", "alt") if topic == "fix" else _Track("x", "y", "z", "yaw")
            for topic in topics
        }
        self._frames = dict.fromkeys(topics, "")
        self._odd_poses = dict.fromkeys(topics, 0)
        self._chosen = topics[0] if len(topics) == 1 else ""
        self._waiting: deque[tuple[Readings, float]] = deque()
        self._waiting_readings = 0
        self._watches = {
            topic: node.health.watch(prefix + topic, required=False) for topic in topics
        }
        self._pose_subscription: Any = None
        if "odom" in topics:
            self._listen(Odometry, "odom")
        if "fix" in topics:
            self._listen(NavSatFix, "fix")
        if "pose" in topics:
            node.every(0.2, self._match_pose_type, wall=True)

    def put(self, readings: Readings) -> None:
        """Queue readings that have no position."""
        self._waiting.append((readings, time.monotonic()))
        self._waiting_readings += len(readings)
        self.release()

    def reset(self) -> None:
        """Forget poses and waiting readings."""
        self._waiting.clear()
        self._waiting_readings = 0
        for track in self._tracks.values():
            track.clear()

    def release(self) -> None:
        """Deliver the readings that can be placed, and drop those that have waited in vain."""
        if not self._waiting:
            return
        track, due = self._choose(), []
        patience_s = max(self._longest_gap_s, 2 * _CHOOSING_S)
        while self._waiting:
            readings, arrived_s = self._waiting[0]
            is_covered = track and track.times_s and readings.time.max() <= track.times_s[-1]
            has_room = self._waiting_readings <= _MOST_WAITING_READINGS
            if not is_covered and has_room and time.monotonic() - arrived_s < patience_s:
                break
            due.append(self._waiting.popleft()[0])
            self._waiting_readings -= len(readings)
        if due:
            self._place(Readings.concatenate(due), track)

    def _choose(self) -> _Track | None:
        heard = [topic for topic, track in self._tracks.items() if track.times_s]
        has_waited = time.monotonic() - self._waiting[0][1] > _CHOOSING_S
        if not self._chosen and heard and (has_waited or heard[0] == POSITION_TOPICS[0]):
            self._chosen = heard[0]
            self._node.get_logger().info(f"taking positions from {self._prefix}{self._chosen}")
        return self._tracks.get(self._chosen)

    def _place(self, readings: Readings, track: _Track | None) -> None:
        topics = [self._chosen] if self._chosen else self._tracks
        detail = "waiting for " + " or ".join(self._prefix + topic for topic in topics)
        placed = readings[:0]
        if track and track.times_s:
            placed = track.place(readings, self._longest_gap_s)
            lead_s = readings.time[-1] - track.times_s[-1]
            detail += f" near their time; its last is {lead_s:.1f} s older"
        missing = len(readings) - len(placed)
        self._node.health.dropped("readings with no position", missing, detail)
        if len(placed):
            self._deliver(placed, self._frames[self._chosen])

    def _match_pose_type(self) -> None:
        """A topic takes one type in a process, so follow whichever `pose` is published with."""
        publishers = self._node.get_publishers_info_by_topic(self._prefix + "pose")
        types = [_POSE_TYPES[p.topic_type] for p in publishers if p.topic_type in _POSE_TYPES]
        if not types or getattr(self._pose_subscription, "msg_type", None) in types:
            return
        if self._pose_subscription is not None:
            self._node.destroy_subscription(self._pose_subscription)
        self._pose_subscription = self._listen(types[0], "pose")

    def _listen(self, message_type: type, topic: str) -> Any:
        def receive(message: Any) -> None:
            self._node.check_clock()
            self._watches[topic].heard()
            if self._chosen not in ("", topic):
                return
            try:
                self._add(topic, message)
            except InputError as error:
                self._node.health.dropped(f"messages on {self._prefix}{topic}", detail=str(error))
            self.release()

        name = self._prefix + topic
        return self._node.create_subscription(message_type, name, receive, best_effort(200))

    def _add(self, topic: str, message: Any) -> None:
        row = _fix_row(message) if topic == "fix" else _pose_row(message)
        time_s = to_seconds(message.header.stamp) or self._node.now_s()
        frame, track = "" if topic == "fix" else message.header.frame_id, self._tracks[topic]
        if oddity := self._oddity(track, time_s, frame, self._frames[topic]):
            self._odd_poses[topic] += 1
            is_hiccup = frame == self._frames[topic] and abs(time_s - track.times_s[-1]) < 1.0
            if is_hiccup or self._odd_poses[topic] < 3:
                raise InputError(oddity)
            track.clear()  # it persists: a new clock, or a new frame for the caller to judge
        self._odd_poses[topic], self._frames[topic] = 0, frame
        track.add(time_s, row)

    def _oddity(self, track: _Track, time_s: float, frame: str, usual_frame: str) -> str:
        if not track.times_s:
            return ""
        if frame != usual_frame:
            return f"wrong frame {frame!r}, not {usual_frame!r}"
        step_s = time_s - track.times_s[-1]
        if step_s <= 0:
            return "a late or repeated stamp"
        return "a stamp far ahead" if step_s > 1000 * LATE_S else ""


def _pose_row(message: Any) -> tuple[float, ...]:
    pose = getattr(message.pose, "pose", message.pose)
    position = (pose.position.x, pose.position.y, pose.position.z)
    if not all(abs(value) < FARTHEST_M for value in position):
        raise InputError("the position is NaN, infinite or impossible")
    return (*position, yaw_of(pose.orientation))


def _fix_row(message: NavSatFix) -> tuple[float, ...]:
    lat, lon, alt = message.latitude, message.longitude, message.altitude
    if message.status.status == message.status.STATUS_NO_FIX or lat == lon == 0:
        raise InputError("the fix has no lock")
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError("the position is NaN, infinite or impossible")
    return lat, lon, alt if abs(alt) < FARTHEST_M else math.nan
