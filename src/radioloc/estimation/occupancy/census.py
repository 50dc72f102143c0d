"""How many devices were present in a short span, given the bursts around it."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.estimation.occupancy import linking
from radioloc.estimation.occupancy.addresses import Address
from radioloc.estimation.occupancy.bursts import Burst

RATE_SPAN_S = 600.0
_LASTING_S = 60.0  # an address that lasts this long is a device's own, not one scan's
_EDGE_DB = 3.0  # a device this near the weakest level counts in part
# One phone in use scans up to 22 times in RATE_SPAN_S. More scans than that need more phones.
_BUSIEST_SCANS, _SCANS_A_PHONE = 22, 15
# A phone that has joined a network may also scan from random addresses, or there may be two.
_SAME_PHONE = 0.5


@dataclass(frozen=True, eq=False)
class Tally:
    """Devices in the whole site and then in each zone, and the variance of placing them there."""

    devices: Floats
    zone_variances: Floats
    hidden: float  # how many more there may be, among passers-by and phones that seldom scan


@dataclass(frozen=True)
class Census:
    """The rules for one span. A device is present if it was heard from `since_s` to `end_s`."""

    since_s: float
    start_s: float
    end_s: float
    shortest_stay_s: float
    weakest_dbm: float
    zones: int

    def take(self, detections: Iterable[tuple[Burst, Address]]) -> Tally:
        """Count the devices behind these bursts, which are in order of time."""
        lasting: defaultdict[Address, list[Burst]] = defaultdict(list)
        fleeting: defaultdict[str, list[Burst]] = defaultdict(list)
        for burst, address in detections:
            if address.is_fixed:
                continue
            if address.span_s >= _LASTING_S:
                lasting[address].append(burst)
            else:
                fleeting[burst.fingerprint or burst.address].append(burst)
        found: list[tuple[float, Sequence[Burst]]] = []
        known: defaultdict[str, float] = defaultdict(float)
        for address, bursts in lasting.items():
            share = self._presence(bursts) * (address.span_s >= self.shortest_stay_s)
            known[address.last.fingerprint] += share
            found.append((share, bursts))
        passers = quiet = 0.0
        for fingerprint, bursts in fleeting.items():
            if not self._is_heard(bursts):
                continue
            scans = linking.scans(bursts)
            groups = self._devices_of_one_model(bursts, scans)
            quiet += self._excess_scans(scans) / _SCANS_A_PHONE
            if total := sum(share for share, _ in groups):
                kept = 1 - _SAME_PHONE * min(known[fingerprint] / total, 1)
                found += [(kept * share, group) for share, group in groups]
            else:
                passers += self._presence(bursts)
        found = [(share, bursts) for share, bursts in found if share]
        return Tally(*self._placed(found), hidden=passers**0.5 + quiet)

    def _devices_of_one_model(
        self, bursts: Sequence[Burst], scans: Sequence[Burst]
    ) -> list[tuple[float, Sequence[Burst]]]:
        """Each kind of evidence gives a least number of devices. Take the one that shows most."""
        inside = [scan for scan in scans if self._insideness(scan.level_dbm)]
        if not self._is_heard(inside) or not self._stays(
            [burst for burst in bursts if self._insideness(burst.level_dbm)]
        ):
            return []
        # A neighbour's one lucky scan does not bring it inside.
        by_rate = self._insideness(min(heapq.nlargest(2, (scan.level_dbm for scan in inside))))
        by_rate += self._excess_scans(scans) / _SCANS_A_PHONE
        explanations: list[list[tuple[float, Sequence[Burst]]]] = [
            [(self._presence(group), group) for group in groups if self._stays(group)]
            for groups in (linking.counter_chains(bursts), linking.places(scans))
        ]
        explanations.append([(by_rate, inside)])
        return max(explanations, key=lambda groups: sum(share for share, _ in groups))

    def _excess_scans(self, scans: Sequence[Burst]) -> float:
        """Count the recent scans beyond one phone's, allowing for those that others hid."""
        recent = [scan for scan in scans if self.end_s - RATE_SPAN_S <= scan.start_s < self.end_s]
        idle_share = max(1 - len(recent) * linking.SCAN_S / RATE_SPAN_S, 0.05)
        inside = sum(self._insideness(scan.level_dbm) for scan in recent)
        return max(inside / idle_share - _BUSIEST_SCANS, 0)

    def _stays(self, bursts: Sequence[Burst]) -> bool:
        return bursts[-1].end_s - bursts[0].start_s >= self.shortest_stay_s

    def _is_heard(self, bursts: Sequence[Burst]) -> bool:
        return any(burst.end_s >= self.since_s and burst.start_s < self.end_s for burst in bursts)

    def _presence(self, bursts: Sequence[Burst]) -> float:
        """Give the share of a device that these bursts stand for."""
        return self._is_heard(bursts) * self._insideness(
            sum(burst.level_dbm for burst in bursts) / len(bursts)
        )

    def _insideness(self, level_dbm: float) -> float:
        return min(max(0.5 + (level_dbm - self.weakest_dbm) / (2 * _EDGE_DB), 0.0), 1.0)

    def _placed(self, found: list[tuple[float, Sequence[Burst]]]) -> tuple[Floats, Floats]:
        """Share each device among the zones where it was heard in the span, or last before it."""
        devices, zone_variances = np.zeros((2, 1 + self.zones))
        devices[0] = sum(share for share, _ in found)
        for share, bursts in found if self.zones else ():
            placed = [
                burst for burst in bursts if burst.zones is not None and burst.start_s < self.end_s
            ]
            during = sum(burst.end_s >= self.start_s for burst in placed)
            if latest := [burst.zones for burst in placed[-max(during, round(share), 1) :]]:
                is_inside, chances = np.mean(np.array(latest), axis=0)
                devices[1:] += share * is_inside
                zone_variances[1:] += share * chances * (1 - chances)
        return devices, zone_variances
