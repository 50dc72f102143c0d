"""A reader that moves, seen as many fixed antennas: one for each pose that it held."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from radioloc.core.arrays import Floats, Ints
from radioloc.core.readings import Readings
from radioloc.estimation.tags.measurements import Observation
from radioloc.radio.setups.layout import Antennas
from radioloc.radio.setups.rfid import RfidSetup

_CELL_M = 0.15  # half a wavelength: nearer poses see the same multipath
_CELL_RAD = np.radians(15)
_MOST_POSES = 40  # with a read, and as many without; more only repeat the same errors
_NEAR_M = 3.0
_STRAY_M = 30.0  # beyond any reader: the pose is wrong, or the tag was moved


def pose_observations(readings: Readings, setup: RfidSetup) -> Iterator[Observation[RfidSetup]]:
    """Split a log with positions by tag. A pose that read only other tags missed this one."""
    pose, antennas = _poses(readings)
    is_moved = len(antennas) > len(readings.receiver.compacted().names)
    radio = replace(setup.radio, bistatic=False)
    if is_moved and np.isnan(antennas.yaw_rad).any():
        radio = replace(radio, pattern="isotropic")
    weakest_dbm = float(readings.rss.min())
    everywhere = KDTree(antennas.position_m)
    for emitter, rows in readings.emitter.groups():
        chosen: Ints = np.arange(len(antennas))
        if is_moved:
            chosen = _telling_poses(everywhere, np.unique(pose[rows]))
        link_of = np.full(len(antennas), -1)
        link_of[chosen] = np.arange(len(chosen))
        link = link_of[pose[rows]]
        yield Observation(
            emitter,
            replace(setup, radio=radio, antennas=antennas[chosen]),
            link[link >= 0],
            readings.rss[rows][link >= 0],
            len(rows),
            weakest_dbm,
            is_moved,
        )


def _poses(readings: Readings) -> tuple[Ints, Antennas]:
    """Number each reading's pose, in the order of the log, and average each pose's readings."""
    position_m = np.column_stack([readings.x, readings.y, np.nan_to_num(readings.z)])
    heading = np.nan_to_num(
        np.rint(readings.yaw / _CELL_RAD) % round(2 * np.pi / _CELL_RAD), nan=-1
    )
    pose = readings.receiver.codes.astype(np.int64)
    for cell in (*np.rint((position_m - position_m[0]) / _CELL_M).T, heading):
        codes = np.unique(cell, return_inverse=True)[1]
        _, first_rows, pose = np.unique(
            pose * (codes.max() + 1) + codes, return_index=True, return_inverse=True
        )
    pose = np.argsort(np.argsort(first_rows))[pose]

    def mean(values: Floats) -> Floats:
        return np.bincount(pose, values) / np.bincount(pose)

    yaw_rad = np.arctan2(mean(np.sin(readings.yaw)), mean(np.cos(readings.yaw)))
    return pose, Antennas.at(np.column_stack([mean(axis_m) for axis_m in position_m.T]), yaw_rad)


def _telling_poses(everywhere: KDTree, heard: Ints) -> Ints:
    """Choose evenly among the poses that read the tag, and those near them that did not."""
    heard_m = everywhere.data[heard]
    centre_m = heard_m[np.linalg.norm(heard_m - np.median(heard_m, axis=0), axis=1).argmin()]
    away_m = np.linalg.norm(heard_m - centre_m, axis=1)
    heard = heard[away_m < _STRAY_M]
    reach_m = away_m[away_m < _STRAY_M].max() + _NEAR_M
    silent = np.setdiff1d(everywhere.query_ball_point(centre_m, reach_m), heard)
    share = min(1.0, _MOST_POSES / len(heard))
    return np.concatenate([_thinned(heard, share), _thinned(silent, share)])


def _thinned(poses: Ints, share: float) -> Ints:
    count = min(round(share * len(poses)), _MOST_POSES)
    return poses[np.linspace(0, len(poses) - 1, count).round().astype(int)]


def at_antenna(readings: Readings, offset_m: Sequence[float], yaw_deg: float) -> Readings:
    """Move readings from a robot's pose to its antenna's: forward, left and up of it, and turned.

    Those with no yaw stay where they are.
    """
    forward_m, left_m, up_m = offset_m
    shift_m = np.nan_to_num(complex(forward_m, left_m) * np.exp(1j * readings.yaw))
    return readings.replace(
        x=readings.x + shift_m.real,
        y=readings.y + shift_m.imag,
        z=np.nan_to_num(readings.z) + up_m,
        yaw=readings.yaw + np.radians(yaw_deg),
    )
