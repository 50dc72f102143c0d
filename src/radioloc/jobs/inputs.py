"""What every job is given: logs and their companions, each as a file or already in memory."""

import contextlib
import errno
import logging
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Protocol, TypeVar

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.formats.calibration import read_calibration
from radioloc.formats.logs import LogSettings, read_log
from radioloc.formats.receivers import Receivers, read_receivers
from radioloc.radio.calibration import Calibration

File = str | Path
Log = File | Readings
Logs = Log | Iterable[Log]
GivenReceivers = File | Mapping[str, Sequence[float]] | None  # a CSV, or x, y[, z] by name
GivenCalibration = File | Calibration | None
Item = TypeVar("Item")
_log = logging.getLogger(__name__)


class Progress(Protocol):
    """Passes items on, and shows how far a task has come."""

    def __call__(self, items: Iterable[Item], total: int, task: str) -> Iterable[Item]: ...


def silently(items: Iterable[Item], total: int, task: str) -> Iterable[Item]:
    """Show no progress."""
    return items


def listed(logs: Logs) -> list[tuple[Path, Log]]:
    """Pair each log with its name in messages. Those in memory are `readings`, `readings2`..."""
    named: list[tuple[Path, Log]] = []
    for log in [logs] if isinstance(logs, str | Path | Readings) else logs:
        if isinstance(log, Readings):
            named.append((Path(f"readings{len(named) + 1 if named else ''}"), log))
        else:
            named.append((path_of(log), path_of(log)))
    if not named:
        raise InputError("no log was given")
    return named


def readings_of(log: Log, settings: LogSettings | None) -> Readings:
    """Read the log, unless it is in memory."""
    return log if isinstance(log, Readings) else read_log(log, settings)


def each_log(logs: Logs, settings: LogSettings | None) -> Iterator[tuple[Path, Readings]]:
    """Read the logs one at a time."""
    return ((path, readings_of(log, settings)) for path, log in listed(logs))


def path_of(file: File) -> Path:
    """Expand `~` in text, as no shell has done for a ROS parameter or in Python."""
    with contextlib.suppress(RuntimeError):  # no such user, so it is only a name
        return Path(file).expanduser() if isinstance(file, str) else Path(file)
    return Path(file)


def receivers_from(given: GivenReceivers) -> Receivers | None:
    """Read or check the fixed receivers, if any are given."""
    if not given:
        return None
    if not isinstance(given, Mapping):
        return read_receivers(path_of(given))
    for name, position_m in given.items():
        if np.shape(position_m) not in ((2,), (3,)) or not np.isfinite(position_m).all():
            raise InputError(f"receiver {name!r} must be at x, y or x, y, z, not {position_m!r}")
    positions_m = np.array([[*position_m, 0.0][:3] for position_m in given.values()], float)
    return Receivers(tuple(map(str, given)), positions_m)


def calibration_from(given: GivenCalibration) -> Calibration | None:
    """Read the calibration, if one is given and it is not in memory."""
    if isinstance(given, Calibration):
        return given
    return read_calibration(path_of(given)) if given else None


def report_folder(folder: File | None) -> Path | None:
    """Make the folder before the work starts, so that no result is lost for want of it."""
    if not folder:
        return None
    path = path_of(folder)
    path.mkdir(parents=True, exist_ok=True)
    if not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
    return path


def warn_of_drops(dropped: Counter[str]) -> None:
    """Say what an estimator could not use."""
    for cause, count in dropped.items():
        _log.warning("left out %d readings: %s", count, cause)
