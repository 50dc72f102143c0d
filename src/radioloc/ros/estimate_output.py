"""The one way out for estimates."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import NavSatFix, PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from radioloc.core.arrays import Floats
from radioloc.core.geodesy import LocalFrame
from radioloc.core.readings import Labels
from radioloc.estimation.estimate import Estimate
from radioloc.ros import markers
from radioloc.ros.base import LATCHED, BaseNode
from radioloc.ros.clouds import header, pack_columns

GEOGRAPHIC_FRAME = "local_enu"  # not "map": its origin is ours, and a robot must not steer by it
_UNKNOWN_VARIANCE = 1e6
_MOST_PARTICLES = 5_000


class TracksOutput:
    """Publishes every emitter on `tracks` and `markers`, from any one thread.

    Each number in `Estimate.details` becomes a field of `tracks`, and is 0 where an estimate
    lacks it. Velocity is `vx` and `vy` there, in m/s.
    """

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._origin: LocalFrame | None = None
        self._tracks = node.create_publisher(PointCloud2, "tracks", LATCHED)
        self._markers = node.create_publisher(MarkerArray, "markers", LATCHED)

    def publish(self, estimates: Sequence[Estimate], time_s: float, frame_id: str = "") -> None:
        """Publish the estimates that are finite. An empty `frame_id` means "map"."""
        sound = [estimate for estimate in estimates if _is_finite(estimate)]
        self._node.health.dropped("estimates that were not finite", len(estimates) - len(sound))
        self._node.health.show("emitters", len(sound))
        if self._origin is None and sound and sound[0].frame:
            self._origin = origin = sound[0].frame
            self._node.health.show("origin", f"{origin.lat_deg:.8f}, {origin.lon_deg:.8f}")
        self._send(sound, header(GEOGRAPHIC_FRAME if self._origin else frame_id or "map", time_s))

    def _send(self, estimates: list[Estimate], stamped: Header) -> None:
        columns = _columns(estimates)
        if self._origin:
            degrees = np.array([_degrees(estimate) for estimate in estimates]).reshape(-1, 2)
            columns["lat"], columns["lon"] = degrees.T
            columns["x"], columns["y"] = self._origin.to_metres(*degrees.T)
        self._tracks.publish(pack_columns(columns, stamped))
        if self._markers.get_subscription_count():  # drawing costs more than all the rest
            positions_m = np.column_stack([columns["x"], columns["y"]])
            self._markers.publish(markers.draw(estimates, positions_m, stamped))


class EstimateOutput(TracksOutput):
    """Also publishes one emitter under `source/`: the target, or else the one best heard."""

    def __init__(self, node: BaseNode, target: str = "") -> None:
        super().__init__(node)
        self._target = target
        self.source = target
        self._pose = node.create_publisher(PoseWithCovarianceStamped, "source/pose", LATCHED)
        self._fix = node.create_publisher(NavSatFix, "source/fix", LATCHED)
        self._particles = node.create_publisher(PointCloud2, "source/particles", LATCHED)

    def _send(self, estimates: list[Estimate], stamped: Header) -> None:
        source, health = self._choose(estimates), self._node.health
        is_missing = source is None and self._target
        health.condition("target", f"waiting for emitter {self._target!r}" if is_missing else None)
        health.condition("source", "; ".join(source.warnings) if source else None)
        if source:
            health.show("source", source.emitter)
            health.show("source readings", source.readings)
            health.show("source radius95 (m)", round(source.radius95_m, 2))
            self._send_source(source, stamped)
        super()._send(estimates, stamped)

    def _choose(self, estimates: list[Estimate]) -> Estimate | None:
        present = next((item for item in estimates if item.emitter == self.source), None)
        if self._target or not estimates:
            return present
        best = max(estimates, key=lambda estimate: estimate.readings)
        if present and best.readings <= 2 * present.readings:  # near equals must not take turns
            return present
        self.source = best.emitter
        return best

    def _send_source(self, source: Estimate, stamped: Header) -> None:
        samples_m = source.samples_m[:: math.ceil(len(source.samples_m) / _MOST_PARTICLES) or 1]
        points_m = np.vstack([source.position_m, samples_m[np.isfinite(samples_m).all(axis=1)]])
        if source.frame and self._origin:
            points_m = np.column_stack(
                self._origin.to_metres(*source.frame.to_degrees(*points_m.T))
            )
            self._fix.publish(_fix(source, stamped))
        self._pose.publish(_pose(source, points_m[0], stamped))
        self._particles.publish(_cloud(points_m[1:], stamped))


class BeliefOutput:
    """Publishes the belief that steers the navigator, under `belief/`."""

    def __init__(self, node: BaseNode) -> None:
        self._pose = node.create_publisher(PoseWithCovarianceStamped, "belief/pose", LATCHED)
        self._estimate = node.create_publisher(PointCloud2, "belief/estimate", LATCHED)
        self._particles = node.create_publisher(PointCloud2, "belief/particles", LATCHED)
        self._markers = node.create_publisher(MarkerArray, "belief/markers", LATCHED)

    def publish(self, estimate: Estimate, stamped: Header) -> None:
        """`belief/estimate` has the fields of `tracks`, among them `radius95_m`."""
        self._pose.publish(_pose(estimate, estimate.position_m, stamped))
        self._estimate.publish(pack_columns(_columns([estimate]), stamped))
        self._particles.publish(_cloud(estimate.samples_m, stamped))
        if self._markers.get_subscription_count():
            self._markers.publish(markers.draw([estimate], estimate.position_m[None], stamped))


def _cloud(points_m: Floats, stamped: Header) -> PointCloud2:
    x_m, y_m = points_m.T
    return pack_columns({"x": x_m, "y": y_m, "z": 0 * x_m}, stamped)


def _is_finite(estimate: Estimate) -> bool:
    total = estimate.position_m.sum() + estimate.covariance_m2.sum() + estimate.radius95_m
    return abs(total) < 1e30  # fits a float32


def _degrees(estimate: Estimate) -> tuple[float, float]:
    return estimate.lat_lon_deg or (0.0, 0.0)


def _columns(estimates: list[Estimate]) -> dict[str, Any]:
    positions_m = np.array([estimate.position_m for estimate in estimates]).reshape(-1, 2)
    covariances_m2 = np.array([estimate.covariance_m2 for estimate in estimates]).reshape(-1, 4)
    columns = {
        "x": positions_m[:, 0],
        "y": positions_m[:, 1],
        "z": np.zeros(len(estimates)),
        "emitter": Labels.of(estimate.emitter for estimate in estimates),
        "vx": np.zeros(len(estimates)),
        "vy": np.zeros(len(estimates)),
        "cov_xx": covariances_m2[:, 0],
        "cov_xy": covariances_m2[:, 1],
        "cov_yy": covariances_m2[:, 3],
        "radius95_m": np.array([estimate.radius95_m for estimate in estimates]),
        "readings": np.array([estimate.readings for estimate in estimates]),
    }
    details: dict[str, Floats] = {}
    for row, estimate in enumerate(estimates):
        for name, value in estimate.details.items():
            if isinstance(value, Real) and math.isfinite(value):
                if name not in details:
                    details[name] = np.zeros(len(estimates))
                details[name][row] = value
    return columns | details


def _pose(source: Estimate, position_m: Floats, stamped: Header) -> PoseWithCovarianceStamped:
    message = PoseWithCovarianceStamped(header=stamped)
    pose = message.pose.pose
    pose.position.x, pose.position.y = position_m.tolist()
    covariance = np.diag([0.0, 0.0, _UNKNOWN_VARIANCE, 0.0, 0.0, _UNKNOWN_VARIANCE])
    covariance[:2, :2] = source.covariance_m2
    if math.isfinite(azimuth_deg := source.details.get("azimuth_deg", math.nan)):
        yaw = math.radians(90 - azimuth_deg)
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        covariance[5, 5] = math.radians(source.details.get("beam_width_deg", 360) / 2) ** 2
    message.pose.covariance = covariance.ravel()
    return message


def _fix(source: Estimate, stamped: Header) -> NavSatFix:
    message = NavSatFix(header=stamped)
    message.status.status = message.status.STATUS_FIX
    message.latitude, message.longitude = _degrees(source)
    covariance = np.diag([0.0, 0.0, _UNKNOWN_VARIANCE])
    covariance[:2, :2] = source.covariance_m2
    message.position_covariance = covariance.ravel()
    message.position_covariance_type = NavSatFix.COVARIANCE_TYPE_KNOWN
    return message
