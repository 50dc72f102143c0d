"""What is known of each address: how long it has been heard, and whether it is equipment."""

import math
from collections import OrderedDict
from dataclasses import dataclass

from radioloc.core.arrays import Floats
from radioloc.estimation.occupancy.bursts import BURST_GAP_S, Burst

FORGET_S = 1800.0
MOST_ADDRESSES = 200_000
_BEATS = 8
_SHORTEST_BEAT_S = 15.0
_BEAT_TOLERANCE_S = 1.0
_ALWAYS_THERE_S = 12 * 3600.0
_UNMOVED_S, _UNMOVED_BURSTS, _UNMOVED_DB = 2 * 3600.0, 50, 2.0


@dataclass(slots=True, eq=False)
class Address:
    """One address, from its first burst until it has long been silent."""

    first_s: float
    last: Burst
    level_dbm: float
    wobble_db2: float = 0.0  # the variance of its level
    bursts: int = 1
    gaps_s: tuple[float, ...] = ()
    is_fixed: bool = False
    zone_stays_s: Floats | float = 0.0

    @property
    def span_s(self) -> float:
        """How long it has been heard for."""
        return self.last.end_s - self.first_s

    def hear(self, burst: Burst) -> None:
        """Add a burst, and judge afresh whether this is equipment rather than a person's."""
        if burst.start_s - self.last.end_s > 2 * BURST_GAP_S:
            self.gaps_s = (*self.gaps_s[1 - _BEATS :], burst.start_s - self.last.start_s)
        if self.last.zones is not None:
            self.zone_stays_s += self.last.zones[0] * (burst.end_s - self.last.end_s)
        self.last = burst
        self.bursts += 1
        change_db = burst.level_dbm - self.level_dbm
        self.level_dbm += change_db / self.bursts
        self.wobble_db2 += (
            change_db * (burst.level_dbm - self.level_dbm) - self.wobble_db2
        ) / self.bursts
        is_watched = self.span_s > _UNMOVED_S and self.bursts > _UNMOVED_BURSTS
        self.is_fixed = (
            self.is_fixed
            or self.span_s > _ALWAYS_THERE_S
            or (is_watched and self.wobble_db2 < _UNMOVED_DB**2)
            or (burst.is_burnt_in and _is_clockwork(self.gaps_s))
        )


def _is_clockwork(gaps_s: tuple[float, ...]) -> bool:
    """Tell whether bursts keep a beat, some of which may go unheard, as a computer's scans do."""
    if len(gaps_s) < _BEATS:
        return False
    beat_s = sorted(gaps_s)[1]
    on_beat = sum(abs(math.remainder(gap_s, beat_s)) < _BEAT_TOLERANCE_S for gap_s in gaps_s)
    return beat_s >= _SHORTEST_BEAT_S and on_beat >= _BEATS - 1


class AddressBook:
    """The addresses heard in the last half hour. Bursts must come in order of time."""

    def __init__(self) -> None:
        self._addresses: OrderedDict[str, Address] = OrderedDict()  # the longest silent first

    def __len__(self) -> int:
        return len(self._addresses)

    def enter(self, burst: Burst) -> Address:
        """Enter a burst under its address."""
        address = self._addresses.pop(burst.address, None)
        if address is None:
            address = Address(burst.start_s, burst, burst.level_dbm)
        else:
            address.hear(burst)
        self._addresses[burst.address] = address
        return address

    def forget(self, now_s: float) -> list[Address]:
        """Remove and return the addresses that have long been silent."""
        gone = []
        while self._addresses:
            oldest = next(iter(self._addresses.values()))
            if oldest.last.end_s > now_s - FORGET_S and len(self) <= MOST_ADDRESSES:
                break
            gone.append(self._addresses.popitem(last=False)[1])
        return gone
