"""Counts people from a stream of probe requests, in bounded memory."""

import math
from collections import Counter, deque
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Floats, Ints
from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.estimation.occupancy.addresses import Address, AddressBook
from radioloc.estimation.occupancy.bursts import Burst, find_bursts
from radioloc.estimation.occupancy.census import RATE_SPAN_S, Census, Tally
from radioloc.estimation.occupancy.settings import ROOM_LEVEL_DBM, CountSettings
from radioloc.estimation.occupancy.zones import WHOLE_SITE, Zones
from radioloc.estimation.tracking.settings import TrackSettings
from radioloc.estimation.tracking.site import Site
from radioloc.estimation.tracking.tracker import Tracker
from radioloc.estimation.tracking.window import Tracks
from radioloc.radio.calibration import Calibration

LONGEST_CENSUS_S = 300.0
LONGEST_DWELL_MIN = 720
_MOST_BURSTS = 500_000
_LATEST_S = 60.0
_ZONE_PARTICLES = 400
# People carry no device, one or several; and whole groups differ in their habits.
_VARIANCE_A_DEVICE, _COMMON_SHARE = 0.5, 0.22
_RANGE_SPREADS = 1.645  # 90 % of a Gaussian


@dataclass(frozen=True, eq=False)
class Count:
    """People in one window: first in the whole site, then in each zone."""

    start_s: float
    end_s: float
    zones: tuple[str, ...]
    estimates: Ints
    lows: Ints
    highs: Ints


class PeopleCounter:
    """Give it readings with `update`, let time pass with `advance`, and ask for a `count`.

    `dwell_counts[zone, minutes]` counts the finished stays of devices that kept their address.
    """

    def __init__(
        self,
        settings: CountSettings | None = None,
        site: Site | None = None,
        zones: Zones | None = None,
        calibration: Calibration | None = None,
    ) -> None:
        self.settings, self._zones = settings or CountSettings(), zones
        self.zone_names = (WHOLE_SITE, *(zones.names if zones else ()))
        self.dwell_counts = np.zeros((len(self.zone_names), LONGEST_DWELL_MIN + 1), int)
        self.dropped: Counter[str] = Counter()
        self._weakest_dbm = -math.inf if site and len(site.names) > 1 else ROOM_LEVEL_DBM
        if self.settings.weakest_dbm is not None:
            self._weakest_dbm = self.settings.weakest_dbm
        self._offsets_db = calibration.offsets_db if calibration else {}
        self._tracker = None
        if zones is not None:
            if site is None:
                raise InputError("zones need the receivers' positions")
            tracking = TrackSettings(coast_s=0, particles=_ZONE_PARTICLES, seed=self.settings.seed)
            self._tracker = Tracker(site, tracking, calibration)
        self._ignored = set(self.settings.ignore)
        self._book = AddressBook()
        self._waiting: list[Readings] = []
        self._detections: deque[tuple[Burst, Address]] = deque()
        self._now_s = -math.inf

    def __len__(self) -> int:
        """Count the addresses that are remembered."""
        return len(self._book)

    def ignore(self, names: Collection[str]) -> None:
        """Never count these devices."""
        self._ignored.update(names)

    def update(self, readings: Readings) -> None:
        """Take readings with a time, a level and an emitter."""
        self._waiting.append(readings[(np.abs(readings.time) < 1e12) & np.isfinite(readings.rss)])

    def advance(self, until_s: float) -> None:
        """Use the readings from before the last whole second by this time."""
        readings, until_s = Readings.concatenate(self._waiting), math.floor(until_s)
        self._waiting = [readings[readings.time >= until_s]]
        is_late = readings.time < self._now_s - _LATEST_S
        self.dropped += Counter({"a stamp too old": int(is_late.sum())})
        readings = readings[(readings.time < until_s) & ~is_late]
        self._now_s = max(self._now_s, until_s)
        offsets_db = np.array([self._offsets_db.get(name, 0.0) for name in readings.receiver.names])
        bursts = find_bursts(
            readings.replace(rss=readings.rss - offsets_db[readings.receiver.codes])
        )
        bursts = [burst for burst in bursts if burst.address not in self._ignored]
        self._place(bursts, readings)
        self._detections.extend((burst, self._book.enter(burst)) for burst in bursts)
        while len(self._detections) > _MOST_BURSTS:
            self._detections.popleft()
            self.dropped["too many bursts"] += 1
        self._note_dwells(self._book.forget(until_s))

    def tally(self, start_s: float, end_s: float) -> Tally:
        """Count the devices in a span of at most five minutes. Spans must not go back in time."""
        since_s = start_s - self.settings.grace_s
        while self._detections and self._detections[0][0].end_s < since_s - RATE_SPAN_S:
            self._detections.popleft()
        census = Census(
            since_s,
            start_s,
            end_s,
            self.settings.shortest_stay_s,
            self._weakest_dbm,
            len(self.zone_names) - 1,
        )
        return census.take(self._detections)

    def count(self, start_s: float, end_s: float, tallies: Collection[Tally] = ()) -> Count:
        """Count the people in a short span, or in a long one from the tallies of its parts."""
        tallies = tallies or [self.tally(start_s, end_s)]
        devices = np.mean([tally.devices for tally in tallies], axis=0)
        zone_variances = np.mean([tally.zone_variances for tally in tallies], axis=0)
        margins = _RANGE_SPREADS * np.sqrt(
            _VARIANCE_A_DEVICE * devices + (_COMMON_SHARE * devices) ** 2 + zone_variances
        )
        highs = devices + margins
        highs[0] += np.mean([tally.hidden for tally in tallies])
        people = (
            np.maximum([devices, devices - margins, highs], 0) / self.settings.devices_per_person
        )
        return Count(start_s, end_s, self.zone_names, *np.floor(people + 0.5).astype(int))

    def finish(self) -> None:
        """End every stay, so that `dwell_counts` is complete."""
        self._note_dwells(self._book.forget(math.inf))

    def _place(self, bursts: list[Burst], readings: Readings) -> None:
        """Give each burst the zones that its device was in as it ended."""
        if self._tracker is None or self._zones is None:
            return
        self._tracker.update(readings)
        tracks = Tracks.concatenate(list(self._tracker.advance(self._now_s)))
        chances = self._zones.chances(tracks.positions_m, tracks.covariances_m2)
        placings: Floats = np.stack([self._zones.contain(tracks.positions_m), chances], axis=1)
        names = tracks.emitters.tolist()
        rows = dict(
            zip(zip(names, tracks.times_s.tolist(), strict=True), range(len(names)), strict=True)
        )
        latest_rows = dict(zip(names, range(len(names)), strict=True))  # for bursts that came late
        for burst in bursts:
            row = rows.get((burst.address, burst.end_s // 1 + 1), latest_rows.get(burst.address))
            burst.zones = None if row is None else placings[row].astype(np.float32)

    def _note_dwells(self, addresses: list[Address]) -> None:
        shortest_s = max(self.settings.shortest_stay_s, 60)
        for address in addresses:
            if (
                address.span_s >= shortest_s
                and not address.is_fixed
                and address.level_dbm >= self._weakest_dbm
            ):
                stays_s = np.append(
                    address.span_s, address.zone_stays_s + np.zeros(len(self.zone_names) - 1)
                )
                zones = np.flatnonzero(stays_s >= shortest_s)
                self.dwell_counts[
                    zones, np.minimum(stays_s[zones] // 60, LONGEST_DWELL_MIN).astype(int)
                ] += 1
