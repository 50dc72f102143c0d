"""Slow estimation on its own thread, behind a bounded backlog."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.jobs.live.health import Health

_MOST_READINGS = 200_000
_MOST_BATCHES = 5_000
_CHUNK_READINGS = 5_000
_MOST_WAIT_S = 2.0


class Host(Protocol):
    """The program that a worker runs in, such as a node."""

    health: Health

    def now_s(self) -> float:
        """Read the host's clock, which may be simulated."""

    def on_clock_jump(self, hook: Callable[[], Any]) -> None:
        """Call the hook when time starts over."""

    def on_exit(self, hook: Callable[[], Any]) -> None:
        """Call the hook at the end."""

    def report_failure(self, error: Exception) -> None:
        """Show an error that no input should cause."""


class Worker:
    """Feeds an estimator and publishes its results, leaving the host's own thread free.

    All three callbacks run on the worker's thread, so the estimator needs no lock.
    `update(readings)` takes new readings. `publish(time_s)` estimates and publishes, given the
    time of the newest reading; it is called at most every `period_s`, when there is news, when
    it last returned True to say that work remains, or regardless with `always`. `reset()`
    follows a clock that jumps back.
    """

    def __init__(
        self,
        host: Host,
        update: Callable[[Readings], Any],
        publish: Callable[[float], bool | None],
        reset: Callable[[], Any],
        *,
        period_s: float = 1.0,
        always: bool = False,
    ) -> None:
        self._host = host
        self._update, self._publish, self._reset = update, publish, reset
        self._period_s, self._always = period_s, always
        self._changed = threading.Condition()
        self._backlog: deque[tuple[Readings, float, float]] = deque()
        self._backlog_readings = 0
        self._updating_s = 0.0  # a clock that stands still while estimates are made
        self._must_reset = self._must_stop = self._has_work = False
        self._newest_s = math.nan
        self._arrived_s: float | None = None
        self._due_s = 0.0
        self._used = host.health.watch("readings used", required=False)
        self._thread = threading.Thread(target=self._work, name="estimation", daemon=True)
        self._thread.start()
        host.on_clock_jump(self.reset)
        host.on_exit(self._stop)

    def put(self, readings: Readings) -> None:
        """Queue readings. If the estimator cannot keep up, the oldest are dropped."""
        with self._changed:
            self._backlog.append((readings, self._updating_s, time.monotonic()))
            self._backlog_readings += len(readings)
            self._shed()
            self._changed.notify()

    def reset(self) -> None:
        """Forget the backlog, and have the estimator forget too."""
        with self._changed:
            self._backlog.clear()
            self._backlog_readings = 0
            self._must_reset = True
            self._changed.notify()

    def _stop(self) -> None:
        with self._changed:
            self._must_stop = True
            self._changed.notify()
        self._thread.join(timeout=2.0)

    def _shed(self) -> None:
        while len(self._backlog) > 1 and (
            self._backlog_readings > _MOST_READINGS
            or len(self._backlog) > _MOST_BATCHES
            or self._updating_s - self._backlog[0][1] > _MOST_WAIT_S
        ):
            count = len(self._backlog.popleft()[0])
            self._backlog_readings -= count
            self._host.health.dropped("old readings", count, "the estimator cannot keep up")

    def _work(self) -> None:
        while self._wait():
            try:
                self._catch_up()
                if self._has_work and time.monotonic() >= self._due_s and not self._must_reset:
                    self._estimate()
            except InputError as error:
                self._host.health.fault("cannot estimate", str(error))
            except Exception as error:
                if not self._must_stop:
                    self._host.report_failure(error)

    def _wait(self) -> bool:
        with self._changed:
            self._changed.wait_for(
                lambda: self._backlog or self._must_reset or self._must_stop,
                timeout=self._due_s - time.monotonic() if self._has_work else None,
            )
        return not self._must_stop

    def _catch_up(self) -> None:
        """Take in the backlog, but never for so long that estimates stop coming."""
        deadline_s = time.monotonic() + max(self._period_s, 0.5)
        while time.monotonic() < deadline_s and not self._must_stop:
            must_reset, batches, arrived_s = self._take()
            if must_reset:
                self._has_work, self._newest_s, self._arrived_s = False, math.nan, None
                self._reset()
            if not batches:
                return
            readings = Readings.concatenate(batches)
            started_s = time.monotonic()
            try:
                self._update(readings)
            finally:
                # One slow call, such as the first with its compiling, is not an overload.
                self._updating_s += min(time.monotonic() - started_s, _MOST_WAIT_S / 2)
            self._used.heard(len(readings))
            self._newest_s = float(np.fmax.reduce(readings.time, initial=self._newest_s))
            self._has_work, self._arrived_s = True, arrived_s

    def _take(self) -> tuple[bool, list[Readings], float]:
        batches, count, arrived_s = [], 0, 0.0
        with self._changed:
            must_reset, self._must_reset = self._must_reset, False
            self._shed()
            while self._backlog and count < _CHUNK_READINGS:
                batch, _, arrived_s = self._backlog.popleft()
                batches.append(batch)
                count += len(batch)
            self._backlog_readings -= count
        return must_reset, batches, arrived_s

    def _estimate(self) -> None:
        self._due_s = time.monotonic() + self._period_s
        self._has_work = self._always
        time_s = self._newest_s if math.isfinite(self._newest_s) else self._host.now_s()
        self._has_work = bool(self._publish(time_s)) or self._always
        if self._arrived_s is not None:
            delay_s, self._arrived_s = time.monotonic() - self._arrived_s, None
            self._host.health.show("estimate delay (s)", round(delay_s, 3))
