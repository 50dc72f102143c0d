"""A robot's track in a bag, from the best source that the bag has."""

import logging
import math
from typing import Any

import numpy as np

from radioloc.core.errors import InputError
from radioloc.formats.bags.storage import Bag, stamp_s
from radioloc.formats.tracks.track import Track

_log = logging.getLogger(__name__)
_POSE_TYPES = ("PoseStamped", "PoseWithCovarianceStamped")
POSITION_TYPES = ("NavSatFix", "Odometry", *_POSE_TYPES)
_NOT_THE_ROBOT = ("source/", "goal", "initialpose", "setpoint", "target")
_BASE_FRAMES = ("base_link", "base_footprint", "base")
TF = "tf"


def find_track(bag: Bag, wanted: str = "", namespace: str = "", frame: str = "") -> Track | None:
    """Return the track of the robot in a namespace, or None if the bag has no positions.

    `wanted` is a topic, `tf` or `tf:FRAME`. `frame` is the antenna's, to follow if tf has it.
    """
    if wanted.partition(":")[0] == TF:
        named = wanted.partition(":")[2].lstrip("/")
        return _tf_track(bag, namespace, named or frame, is_exact=bool(named))
    if wanted:
        topic = "/" + wanted.lstrip("/")
        if bag.types.get(topic) not in POSITION_TYPES:
            raise InputError(f"has no positions on {topic}; {bag.listing()}", bag.path)
        return _topic_track(bag, topic)
    failure = None
    for source in _sources(bag, namespace):
        try:
            is_tf = source == TF
            track = _tf_track(bag, namespace, frame, False) if is_tf else _topic_track(bag, source)
        except _NoPositionsError as error:
            failure = failure or error
            continue
        _log.info("taking positions from %s", track.source)
        return track
    if failure:
        _log.warning("%s", failure)
    return None


class _NoPositionsError(InputError):
    """This source has none, but the next may."""


def _sources(bag: Bag, namespace: str) -> list[str]:
    """List the sources, best first: satellite fixes, `pose`, tf, odometry, any other pose."""
    ranks = {}
    for topic, kind in bag.types.items():
        if kind in POSITION_TYPES and not any(word in topic for word in _NOT_THE_ROBOT):
            is_own = topic in (f"{namespace}/{name}" for name in ("fix", "pose", "odom"))
            rank = {"NavSatFix": 0, "Odometry": 3}.get(kind, 1 if is_own else 4)
            ranks[topic] = (rank, not is_own, -bag.counts[topic])
    own = {topic: rank for topic, rank in ranks.items() if topic.startswith(f"{namespace}/")}
    is_tf_own = f"{namespace}/tf" in bag.types
    if is_tf_own or "/tf" in bag.types:
        (own or ranks)[TF] = (2 if is_tf_own else 5, False, 0)
    return sorted(own or ranks, key=(own or ranks).__getitem__)


def _topic_track(bag: Bag, topic: str) -> Track:
    is_fix = bag.types[topic] == "NavSatFix"
    rows = [
        (stamp_s(message.header), recorded_s, *(_fix if is_fix else _pose)(message))
        for recorded_s, message in bag.messages(topic)
    ]
    names = ("lat", "lon", "alt", "accuracy") if is_fix else ("x", "y", "z", "yaw")
    times_s, recorded_s, *values = np.array(rows).reshape(-1, 2 + len(names)).T
    times_s = times_s if times_s.any() else recorded_s
    try:
        columns = dict(zip(names, values, strict=True))
        accuracy_m = columns.pop("accuracy", None)
        return Track.of(
            times_s, columns, f"{bag.path} ({topic})", recorded_s, accuracy_m=accuracy_m
        )
    except InputError as error:
        raise _NoPositionsError(str(error)) from error


def _tf_track(bag: Bag, namespace: str, frame: str, is_exact: bool) -> Track:
    from radioloc.formats.bags.transforms import TransformTree

    tree = TransformTree(bag, namespace)
    moving = tree.moving_frames
    prefixes = (f"{namespace}/".lstrip("/"), "")
    usual = [] if is_exact else [prefix + base for prefix in prefixes for base in _BASE_FRAMES]
    for candidate in (frame, *usual):
        if candidate in moving:
            return tree.track(candidate)
    cause = f"tf has no moving frame {frame if is_exact else 'base_link'!r}"
    hint = f"; --position-topic tf:FRAME takes one of {', '.join(moving[:20])}" if moving else ""
    raise _NoPositionsError(cause + hint, bag.path)


def _fix(message: Any) -> tuple[float, ...]:
    has_lock = message.status.status != message.status.STATUS_NO_FIX
    accuracy_m = math.sqrt(abs(message.position_covariance[0] + message.position_covariance[4]))
    return (
        message.latitude if has_lock else math.nan,
        message.longitude,
        message.altitude,
        accuracy_m,
    )


def _pose(message: Any) -> tuple[float, ...]:
    pose = getattr(message.pose, "pose", message.pose)
    x, y, z, w = (getattr(pose.orientation, part) for part in "xyzw")
    is_rotation = 1e-6 < x * x + y * y + z * z + w * w < math.inf
    yaw = math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)
    return pose.position.x, pose.position.y, pose.position.z, yaw if is_rotation else math.nan
