"""Phones that send probe requests, and the ways in which they hide."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.readings import Labels, Readings
from radioloc.radio.fading import decibels, rician_gain
from radioloc.simulation.walks import Building

_FRAMES = 2
_FRAME_S = 0.02


@dataclass(frozen=True, kw_only=True)
class Phone:
    """A device that stays in one place for a while."""

    position_m: tuple[float, float]
    model: str
    arrives_s: float
    leaves_s: float
    scan_gap_s: float = 60.0
    changes_address: bool = True  # at every scan
    resets_counter: bool = True  # its sequence numbers start at random in every scan
    is_equipment: bool = False  # it has a burnt-in address, and scans like clockwork

    def scan_times_s(self, rng: np.random.Generator) -> Floats:
        """Draw the times at which it scans."""
        count = int(2 * (self.leaves_s - self.arrives_s) / self.scan_gap_s) + 1
        gaps = np.ones(count) if self.is_equipment else rng.uniform(0.5, 1.5, count)
        times_s = self.arrives_s + self.scan_gap_s * (np.cumsum(gaps) - gaps[0])
        return times_s[times_s <= self.leaves_s]


def probe_requests(
    rng: np.random.Generator, building: Building, phones: Sequence[Phone], first_address: int = 0
) -> Readings:
    """Simulate what the building's sniffers hear. Addresses are numbered from `first_address`."""
    times_s = [phone.scan_times_s(rng) for phone in phones]
    owner = np.repeat(np.arange(len(phones)), list(map(len, times_s)))
    changes, resets, is_equipment = np.array(
        [[phone.changes_address, phone.resets_counter, phone.is_equipment] for phone in phones]
    )[owner].T
    is_first = np.diff(owner, prepend=-1) > 0
    addresses = np.cumsum(is_first | (changes & ~is_equipment)) - 1
    leaps = np.where(
        is_first | resets, rng.integers(4096, size=len(owner)), rng.integers(6, 20, len(owner))
    )
    scan = np.repeat(np.arange(len(owner)), _FRAMES)
    frame = np.tile(np.arange(_FRAMES), len(owner))
    sent = Readings(
        rss=np.zeros(len(scan)),
        time=np.concatenate(times_s)[scan] + _FRAME_S * frame,
        emitter=Labels(
            addresses[scan], tuple(f"a{first_address + n}" for n in range(addresses[-1] + 1))
        ),
        fingerprint=Labels.of(phone.model for phone in phones)[owner[scan]],
        sequence=(np.cumsum(leaps)[scan] + frame) % 4096,
        randomised=~is_equipment[scan],
    )
    positions_m = np.array([phone.position_m for phone in phones], float)
    heard = []
    for name in building.receivers_m:
        levels_dbm = building.mean_level_dbm(rng, name, positions_m)[owner[scan]]
        levels_dbm = np.round(levels_dbm + decibels(rician_gain(rng, building.k_factor, len(scan))))
        is_heard = (rng.random(len(owner)) < building.hearing)[scan] & (
            levels_dbm >= building.threshold_dbm
        )
        heard.append(sent.replace(rss=levels_dbm, receiver=name)[is_heard])
    return Readings.concatenate(heard).in_time_order()


def busy_hours(rng: np.random.Generator, addresses_an_hour: int) -> Iterator[Readings]:
    """Yield one hour after another of a sniffer in a room whose phones keep changing address."""
    room = Building(receivers_m={"sniffer": (0.0, 0.0)}, hearing=1.0)
    for hour in itertools.count():
        phones = [
            Phone(
                position_m=(rng.uniform(-8, 8), rng.uniform(-8, 8)),
                model=f"model{rng.zipf(1.3)}",
                arrives_s=3600 * hour + rng.uniform(0, 60),
                leaves_s=3600 * hour + 3599,
                resets_counter=rng.random() < 0.7,
            )
            for _ in range(-(-addresses_an_hour // 60))
        ]
        yield probe_requests(rng, room, phones, first_address=hour * 10 * addresses_an_hour)
