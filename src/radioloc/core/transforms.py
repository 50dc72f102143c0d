"""Rigid transforms, and a tree of them over time that answers as ROS's tf2 does."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from transforms3d.quaternions import quat2mat

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError

FARTHEST_M = 1e8
_KEPT_S = 30.0
_MOST_SAMPLES = 5_000
_MOST_FRAMES = 1_000
_MOST_LINKS = 64


def yaw_matrix(yaw_rad: float) -> Floats:
    """Return the matrix that turns a vector anticlockwise about z."""
    cos, sin = math.cos(yaw_rad), math.sin(yaw_rad)
    return np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]])


@dataclass(frozen=True, eq=False)
class Transform:
    """The pose of one frame in another: it takes points from the first to the second."""

    rotation: Floats = field(default_factory=lambda: np.eye(3))
    translation_m: Floats = field(default_factory=lambda: np.zeros(3))

    @classmethod
    def level(cls, x_m: float, y_m: float, yaw_rad: float, z_m: float = 0.0) -> "Transform":
        """Make one with no tilt."""
        return cls(yaw_matrix(yaw_rad), np.array([x_m, y_m, z_m], float))

    @property
    def yaw_rad(self) -> float:
        """The heading of the x axis."""
        return math.atan2(self.rotation[1, 0], self.rotation[0, 0])

    @property
    def inverse(self) -> "Transform":
        """The transform that undoes this one."""
        return Transform(self.rotation.T, -self.translation_m @ self.rotation)

    def __matmul__(self, inner: "Transform") -> "Transform":
        return Transform(self.rotation @ inner.rotation, self.apply(inner.translation_m))

    def apply(self, points_m: ArrayLike) -> Floats:
        """Move points (..., 3), or points (..., 2) as seen from above."""
        points = np.asarray(points_m, float)
        size = points.shape[-1]
        return points @ self.rotation[:size, :size].T + self.translation_m[:size]


IDENTITY = Transform()


@dataclass
class _Link:
    """A frame's poses in its parent, as x, y, z and a unit quaternion with w first."""

    parent: str
    is_static: bool
    times_s: list[float] = field(default_factory=list)
    poses: list[Floats] = field(default_factory=list)

    def at(self, time_s: float, hold_s: float) -> Transform | None:
        times_s = self.times_s
        if not (self.is_static or times_s[0] - hold_s <= time_s <= times_s[-1] + hold_s):
            return None
        after = bisect.bisect(times_s, time_s)
        pose = self.poses[max(after - 1, 0)]
        if 0 < after < len(times_s):
            share = (time_s - times_s[after - 1]) / (times_s[after] - times_s[after - 1])
            pose = _between(pose, self.poses[after], share)
        return Transform(quat2mat(pose[3:]), pose[:3])


class TransformBuffer:
    """The last half minute of every frame's pose in its parent."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def add(self, parent: str, child: str, time_s: float | None, pose: Sequence[float]) -> None:
        """Take x, y, z and a quaternion's x, y, z, w. With no time, it holds for ever."""
        parent, child = parent.lstrip("/"), child.lstrip("/")
        x, y, z, w = pose[3:]
        norm = math.hypot(x, y, z, w)
        if not (all(abs(value) < FARTHEST_M for value in pose) and abs(norm - 1) < 0.1):
            raise InputError(f"the pose of {child!r} in {parent!r} is impossible")
        if not parent or not child or parent == child:
            raise InputError(f"a transform needs two frames, not {parent!r} and {child!r}")
        link = self._links.get(child)
        if link is None and len(self._links) >= _MOST_FRAMES:
            raise InputError(f"there are over {_MOST_FRAMES:,} frames")
        if not link or time_s is None or link.is_static or not _follows(link, parent, time_s):
            link = self._links[child] = _Link(parent, time_s is None)
        index = bisect.bisect(link.times_s, time_s or 0.0)
        if index and link.times_s[index - 1] == time_s:
            return
        link.times_s.insert(index, time_s or 0.0)
        link.poses.insert(index, np.array([*pose[:3], w / norm, x / norm, y / norm, z / norm]))
        if len(link.times_s) > _MOST_SAMPLES or link.times_s[-1] - link.times_s[0] > _KEPT_S:
            del link.times_s[0], link.poses[0]

    def forget_motion(self) -> None:
        """Keep only the static transforms, as when the clock starts over."""
        self._links = {child: link for child, link in self._links.items() if link.is_static}

    def known_until_s(self, target: str, source: str) -> float | None:
        """Say how far in time two frames are linked, or None if they are not."""
        if (path := self._path(target, source)) is None:
            return None
        moving = [link for side in path for link in side if not link.is_static]
        return min((link.times_s[-1] for link in moving), default=math.inf)

    def lookup(
        self, target: str, source: str, time_s: float, hold_s: float = 0.0
    ) -> Transform | None:
        """Find the pose of `source` in `target`, interpolated, or None if it is not known.

        A link's first and last pose hold for `hold_s` beyond their stamps.
        """
        if (path := self._path(target, source)) is None:
            return None
        ends = []
        for side in path:
            total = IDENTITY
            for link in side:
                if (step := link.at(time_s, hold_s)) is None:
                    return None
                total = step @ total
            ends.append(total)
        return ends[0].inverse @ ends[1]

    def _path(self, target: str, source: str) -> tuple[list[_Link], list[_Link]] | None:
        """List the links from each frame up to the nearest ancestor of both."""
        first, second = self._lineage(target), self._lineage(source)
        common = next((frame for frame in first if frame in second), None)
        if common is None:
            return None
        return (
            [self._links[frame] for frame in first[: first.index(common)]],
            [self._links[frame] for frame in second[: second.index(common)]],
        )

    def _lineage(self, frame: str) -> list[str]:
        frames = [frame.lstrip("/")]
        while frames[-1] in self._links and len(frames) < _MOST_LINKS:
            frames.append(self._links[frames[-1]].parent)
        return frames


def _follows(link: _Link, parent: str, time_s: float) -> bool:
    return link.parent == parent and time_s > link.times_s[-1] - _KEPT_S


def _between(first: Floats, second: Floats, share: float) -> Floats:
    """Interpolate the position along a line, and the rotation the short way round."""
    cos = float(first[3:] @ second[3:])
    angle = max(math.acos(min(abs(cos), 1.0)), 1e-9)
    turn = math.sin((1 - share) * angle) * first[3:]
    turn += math.copysign(math.sin(share * angle), cos) * second[3:]
    return np.append(first[:3] + share * (second[:3] - first[:3]), turn / math.sin(angle))
