"""The probe requests of captures, which counting goes through twice."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.estimation.occupancy.bursts import probe_requests
from radioloc.formats.logs import LogSettings
from radioloc.formats.receivers import Receivers
from radioloc.jobs.inputs import Log, readings_of
from radioloc.jobs.site_logs import of_receivers, timed
from radioloc.protocols.wifi.capture import is_capture_file, stream_capture

_log = logging.getLogger(__name__)
_STREAMED_BYTES = 32 * 2**20
_CLOCK_CHECK_ROWS = 50_000
_SESSION_GAP_S = 3600.0


class Capture:
    """One file's probe requests, which can be gone through again. A large capture is streamed."""

    def __init__(
        self, path: Path, log: Log, settings: LogSettings, receivers: Receivers | None
    ) -> None:
        self._path, self._settings, self._receivers = path, settings, receivers
        self.first_s, self.last_s = math.inf, -math.inf
        self.opening = Readings(rss=[])
        self._whole = None
        if isinstance(log, Readings) or not _is_large_capture(path):
            self._whole = self._prepared(readings_of(log, settings)).in_time_order()
            if not self._whole.has("fingerprint"):
                _log.warning(
                    "%s has no fingerprints, so only devices that keep their address are counted",
                    path,
                )

    def __iter__(self) -> Iterator[Readings]:
        is_again = len(self.opening) > 0
        batches = (
            iter([self._whole])
            if self._whole
            else map(self._prepared, stream_capture(self._path, self._settings, probes_only=True))
        )
        while True:
            with _quiet(is_again):
                batch = next(batches, None)
            if batch is None:
                break
            self.first_s = min(self.first_s, batch.time.min())
            self.last_s = max(self.last_s, batch.time.max())
            self.opening = self.opening or batch[:_CLOCK_CHECK_ROWS]
            yield batch
        if not self.opening:
            raise InputError("has no probe requests", self._path)

    def _prepared(self, readings: Readings) -> Readings:
        if len(readings) and not readings.has("emitter"):
            raise InputError("has no 'emitter' column, so devices cannot be told apart", self._path)
        readings = probe_requests(readings)
        if len(readings) == 0:
            raise InputError("has no probe requests", self._path)
        return of_receivers(timed(readings, self._path), self._path, self._receivers)


def _is_large_capture(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > _STREAMED_BYTES and is_capture_file(path)


@contextmanager
def _quiet(is_quiet: bool) -> Iterator[None]:
    """Keep a second pass over a file from repeating its warnings."""
    earlier = logging.root.manager.disable
    logging.disable(max(logging.WARNING, earlier) if is_quiet else earlier)
    try:
        yield
    finally:
        logging.disable(earlier)


def sessions_of(captures: list[Capture]) -> list[list[Capture]]:
    """Group captures that overlap or nearly meet. Between groups, nobody was listening."""
    sessions: list[list[Capture]] = []
    until_s = -math.inf
    for capture in sorted(captures, key=lambda capture: capture.first_s):
        if capture.first_s > until_s + _SESSION_GAP_S:
            sessions.append([])
        sessions[-1].append(capture)
        until_s = max(until_s, capture.last_s)
    return sessions
