"""A frame's path through a bag's tf tree."""

from collections import defaultdict
from operator import attrgetter

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from radioloc.core.arrays import Floats
from radioloc.formats.bags.storage import Bag, stamp_s
from radioloc.formats.tracks.track import Track

_MOST_LINKS = 64
_TRANSFORM = attrgetter(
    *(f"translation.{axis}" for axis in "xyz"), *(f"rotation.{axis}" for axis in "xyzw")
)


class TransformTree:
    """Every transform of a bag. A link's rows are stamp, recording time, position, quaternion."""

    def __init__(self, bag: Bag, namespace: str) -> None:
        self._path = bag.path
        self._parents: dict[str, str] = {}
        rows = defaultdict(list)
        prefix = namespace if f"{namespace}/tf" in bag.types else ""
        for topic in (f"{prefix}/tf_static", f"{prefix}/tf"):
            for recorded_s, message in bag.messages(topic):
                for link in getattr(message, "transforms", ()):
                    child, parent = (
                        link.child_frame_id.lstrip("/"),
                        link.header.frame_id.lstrip("/"),
                    )
                    if self._parents.setdefault(child, parent) == parent:
                        time_s = 0.0 if topic.endswith("static") else stamp_s(link.header)
                        rows[child].append((time_s, recorded_s, *_TRANSFORM(link.transform)))
        self._links = {child: _sound(np.array(values)) for child, values in rows.items()}

    @property
    def moving_frames(self) -> list[str]:
        """The frames that move within their tree's root, nearest to the root first."""
        chains = {frame: self._chain(frame) for frame in self._links}
        moving = [
            frame
            for frame, chain in chains.items()
            if max((len(self._links[link]) for link in chain), default=0) > 1
        ]
        return sorted(moving, key=lambda frame: len(chains[frame]))

    def track(self, frame: str) -> Track:
        """Follow a moving frame, at the times of the link that is published most often."""
        chain = self._chain(frame)
        moving = [self._links[link] for link in chain if len(self._links[link]) > 1]
        times_s, recorded_s = max(moving, key=len)[:, :2].T
        position_m, rotation = np.zeros((len(times_s), 3)), Rotation.identity(len(times_s))
        for link in chain:
            offset_m, turn = _interpolated(self._links[link], times_s)
            position_m, rotation = offset_m + turn.apply(position_m), turn * rotation
        ahead = rotation.apply([1.0, 0.0, 0.0])
        columns: dict[str, Floats] = dict(zip("xyz", position_m.T, strict=True))
        columns["yaw"] = np.arctan2(ahead[:, 1], ahead[:, 0])
        source = f"{self._path} (tf from {self._parents[chain[-1]]} to {frame})"
        return Track.of(times_s, columns, source, recorded_s)

    def _chain(self, frame: str) -> list[str]:
        """List the frame and its ancestors below the root; nothing if they form a loop."""
        chain = []
        while len(self._links.get(frame, ())):
            chain.append(frame)
            frame = self._parents[frame]
            if len(chain) > _MOST_LINKS:
                return []
        return chain


def _sound(rows: Floats) -> Floats:
    rows = rows[np.isfinite(rows).all(axis=1) & (np.abs(rows[:, 5:]).sum(axis=1) > 1e-3)]
    return rows[np.unique(rows[:, 0], return_index=True)[1]]


def _interpolated(rows: Floats, times_s: Floats) -> tuple[Floats, Rotation]:
    """Before a link's first transform and after its last, the nearest one holds."""
    if len(rows) == 1:
        return rows[0, 2:5], Rotation.from_quat(rows[0, 5:])
    within_s = np.clip(times_s, rows[0, 0], rows[-1, 0])
    offsets_m = np.column_stack([np.interp(within_s, rows[:, 0], axis) for axis in rows[:, 2:5].T])
    return offsets_m, Slerp(rows[:, 0], Rotation.from_quat(rows[:, 5:]))(within_s)
