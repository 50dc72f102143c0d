"""What a hunt can listen to without ROS: a device, a log or a simulated walk."""

import contextlib
import datetime
import itertools
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from radioloc.core.errors import InputError
from radioloc.core.positions import has_position
from radioloc.core.settings import Settings, setting
from radioloc.devices.addresses import SettingsSource, device_named, scheme_of
from radioloc.devices.device import NOTHING, Batches, Device, StreamEndedError, Supervisor
from radioloc.formats.logs import LogSettings
from radioloc.jobs.advising import next_place
from radioloc.jobs.hunt.session import Hunt, HuntSettings
from radioloc.jobs.inputs import path_of
from radioloc.jobs.live.health import Health
from radioloc.jobs.live.replay import Replay
from radioloc.protocols.troubles import log_troubles
from radioloc.simulation.hunter import STEP_S, SimulatedHunter

_log = logging.getLogger(__name__)
_FROM_THE_PAGE = ("page", "tap")
_TICK_S = 0.05
_STALEST_ADVICE_S = 30.0
_WALK_SPEED, _FASTEST_WALK = 6.0, 100.0


@dataclass(frozen=True, kw_only=True)
class FeedSettings(Settings):
    """How readings reach a hunt."""

    position: str = setting(
        "", "where you are: gpsd[://HOST], nmea:PORT, page (the browser's GPS) or tap (on the map)"
    )
    tap_s: float = setting(5.0, "for how long a tap places readings", unit="s", low=0.5, high=3600)
    speed: float | None = setting(
        None, "times real time, or 0 for the fastest; else 1 for a log and 6 for the walk", low=0
    )
    out: str = setting("", "CSV to record to and resume from; a device's default is hunt-DATE.csv")


class PlainHost:
    """What a node does for a live job, where there is no node. Use it in a `with` statement."""

    def __init__(self) -> None:
        self.health = Health()
        self._exits = contextlib.ExitStack()
        self._failures: set[type] = set()

    def __enter__(self) -> "PlainHost":
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()

    def now_s(self) -> float:
        """Read the wall clock."""
        return time.time()

    def on_clock_jump(self, hook: Callable[[], Any]) -> None:
        """Do nothing: a clock that is set right in mid-hunt must not wipe the map."""

    def on_exit(self, hook: Callable[[], Any]) -> None:
        """Call the hook at the end."""
        self._exits.callback(hook)

    def report_failure(self, error: Exception) -> None:
        """Show an error that no input should cause, with one traceback of each kind in the log."""
        if type(error) not in self._failures:
            self._failures.add(type(error))
            logging.getLogger("hunt").error("internal error; please report it", exc_info=error)
        self.health.fault("internal error", repr(error), error=True)


def open_feed(
    host: PlainHost, hunt: Hunt, name: str | None, settings: SettingsSource, logs: LogSettings
) -> Batches:
    """Check the input and resume its recording. The batches then go on for ever."""
    feed = settings(FeedSettings)
    out = path_of(feed.out) if feed.out else None
    host.on_exit(hunt.close)
    if name is not None and (device := _device_if_any(name, settings)):
        hunt.title = name
        _take_positions(host, hunt, feed, settings, has_its_own="lat" in device.columns)
        out = out or Path(f"hunt-{datetime.date.today()}.csv")
        hunt.record_to(out, device.columns)
        _log.info("recording to %s", out)
        return _then_nothing(_supervised(device, name, host.health), hunt, "ended")
    if feed.position:
        raise InputError("position is for a live device; a log takes its positions from track")
    if name is None:
        return _open_walk(hunt, settings(HuntSettings), feed.speed, out)
    return _open_log(hunt, path_of(name), logs, 1.0 if feed.speed is None else feed.speed, out)


def _device_if_any(name: str, settings: SettingsSource) -> Device | None:
    path = Path(name)
    if name == "-" or path.is_fifo():
        return device_named(f"pipe:{name}", settings)
    if path.is_char_device():
        return device_named(f"serial:{name}", settings)
    if path.exists() or not (scheme_of(name) or "://" in name):
        return None
    device = device_named(name, settings)
    if "rss" not in device.columns:
        raise InputError("gives positions, not levels; name it with position", name)
    return device


def _open_log(hunt: Hunt, path: Path, logs: LogSettings, speed: float, out: Path | None) -> Batches:
    if out and out.exists() and path.exists() and out.samefile(path):
        raise InputError("out would add to the file that is being read", path)
    replay, hunt.title = Replay(path, logs, speed), path.name
    if not hunt.fixed and not has_position(replay.readings).any():
        remedy = "add x and y or lat and lon columns, or give --track or --receivers"
        raise InputError(f"no reading has a position; {remedy}", path)
    skipped_s = replay.skip(hunt.record_to(out, replay.readings.columns) if out else 0)
    return _then_nothing(_replayed(replay, skipped_s), hunt, "replayed to the end")


def _replayed(replay: Replay, skipped_s: float) -> Batches:
    started_s = time.monotonic() - skipped_s
    while replay.played < len(replay):
        yield replay.take(time.monotonic() - started_s)[0]
        time.sleep(_TICK_S)


def _open_walk(hunt: Hunt, where: HuntSettings, speed: float | None, out: Path | None) -> Batches:
    if where.map or where.receivers:
        raise InputError("the simulated walk has no map and no receivers; name a device or a log")
    if out:
        hunt.record_to(out, ())
    hunt.title = "A simulated walk"
    speed = _WALK_SPEED if speed is None else min(speed or _FASTEST_WALK, _FASTEST_WALK)
    return _walked(hunt, SimulatedHunter(where.seed, hunt.trails.here), speed)


def _walked(hunt: Hunt, hunter: SimulatedHunter, speed: float) -> Batches:
    started_s = time.time()
    hunt.watch(hunt.watched or next(iter(hunter.sources)))
    for step in itertools.count():
        while hunt.newest_s - hunt.estimated_s > _STALEST_ADVICE_S:  # on a slow computer
            yield NOTHING
            time.sleep(_TICK_S)
        estimate = hunt.estimates.get(hunt.watched)
        goal_m = next_place(estimate) if estimate else None
        yield hunter.step(goal_m, round(started_s + step * STEP_S, 3))
        time.sleep(STEP_S / speed)


def _then_nothing(batches: Batches, hunt: Hunt, ending: str) -> Batches:
    yield from batches
    hunt.title += f": {ending}"
    _log.info("%s; the page stays up until Ctrl-C", hunt.title)
    while True:
        yield NOTHING
        time.sleep(0.2)


def _take_positions(
    host: PlainHost, hunt: Hunt, feed: FeedSettings, settings: SettingsSource, has_its_own: bool
) -> None:
    name, hunt.tap_s = feed.position, feed.tap_s
    if not name and (hunt.fixed or has_its_own):
        return
    name = name or ("tap" if hunt.floor else "page")
    if hunt.floor and name != "tap":
        raise InputError(f"a map is in metres, and {name} gives degrees; use position tap")
    if name in _FROM_THE_PAGE:
        hunt.position_from = name
        return
    if Path(name).is_char_device():
        name = f"nmea:{name}"
    if scheme_of(name) not in ("gpsd", "nmea"):
        raise InputError(f"position must be gpsd[://HOST], nmea:PORT, page or tap, not {name!r}")
    gps = _supervised(device_named(name, settings), name, host.health, is_patient=True)
    threading.Thread(target=_follow, args=(host, hunt, gps), daemon=True).start()


def _follow(host: PlainHost, hunt: Hunt, gps: Batches) -> None:
    try:
        for fixes in gps:
            for fix in zip(fixes.time, fixes.lat, fixes.lon, fixes.alt, strict=True):
                hunt.whereabouts.follow(*map(float, fix))
    except Exception as error:
        host.report_failure(error)


def _supervised(device: Device, name: str, health: Health, is_patient: bool = False) -> Batches:
    """Tell the page of faults. Unless we are patient, a device that never answered is bad input."""
    supervisor = Supervisor(device)
    try:
        with contextlib.closing(supervisor.batches()) as batches:
            for batch in batches:
                fault = supervisor.fault
                if fault and not (supervisor.has_answered or is_patient):
                    raise InputError(str(fault), name)
                if isinstance(fault, StreamEndedError):
                    health.condition(name, None)
                    return
                silence = f"nothing is heard; {device.advice}" if supervisor.is_silent else ""
                cause = f"{fault}; trying again" if fault else silence
                health.condition(name, cause and f"{name}: {cause}")
                yield batch
    finally:
        log_troubles(name, device.troubles)
