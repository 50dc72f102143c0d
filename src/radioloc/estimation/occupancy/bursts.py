"""Frames, gathered into the bursts in which devices send them."""

from dataclasses import dataclass, field

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.readings import Readings

BURST_GAP_S = 2.0
_LONGEST_BURST_S = 10.0  # an unbroken stream of frames is cut into pieces of this length


@dataclass(slots=True, eq=False)
class Burst:
    """The frames of one address in quick succession, on all sniffers."""

    address: str
    fingerprint: str
    start_s: float
    end_s: float
    levels_dbm: dict[str, float]  # the strongest frame at each sniffer
    first_sequence: float
    last_sequence: float
    is_burnt_in: bool  # the address is known not to be randomised
    zones: Floats | None = None  # two rows: which zones hold its position, and their chances
    level_dbm: float = field(init=False)  # at the sniffer that heard it best

    def __post_init__(self) -> None:
        self.level_dbm = max(self.levels_dbm.values())


def probe_requests(readings: Readings) -> Readings:
    """Drop the other frames of a capture, which have no fingerprint."""
    if not readings.has("fingerprint"):
        return readings
    has_print = np.array([bool(name) for name in readings.fingerprint.names], bool)
    return readings[has_print[readings.fingerprint.codes]]


def find_bursts(readings: Readings) -> list[Burst]:
    """Gather readings into bursts, in order of their start."""
    if len(readings) == 0:
        return []
    readings = readings[np.lexsort((readings.time, readings.emitter.codes))]
    times_s = readings.time
    is_first = np.ones(len(readings), bool)
    is_first[1:] = (np.diff(readings.emitter.codes) != 0) | (np.diff(times_s) > BURST_GAP_S)
    pieces = (times_s - times_s[is_first][np.cumsum(is_first) - 1]) // _LONGEST_BURST_S
    is_first[1:] |= np.diff(pieces) != 0
    firsts = np.flatnonzero(is_first)
    lasts = np.append(firsts[1:], len(readings)) - 1
    levels_dbm: list[dict[str, float]] = [{} for _ in firsts]
    rising = np.argsort(readings.rss, kind="stable")
    numbers = (np.cumsum(is_first) - 1)[rising].tolist()
    for number, name, level_dbm in zip(
        numbers, readings.receiver[rising].tolist(), readings.rss[rising].tolist(), strict=True
    ):
        levels_dbm[number][name] = level_dbm
    bursts = list(
        map(
            Burst,
            readings.emitter[firsts].tolist(),
            readings.fingerprint[firsts].tolist(),
            times_s[firsts].tolist(),
            times_s[lasts].tolist(),
            levels_dbm,
            readings.sequence[firsts].tolist(),
            readings.sequence[lasts].tolist(),
            (readings.randomised[firsts] == 0).tolist(),
        )
    )
    # Ties are broken by content, since names depend on the pseudonym key.
    return sorted(bursts, key=lambda burst: (burst.start_s, burst.fingerprint, burst.end_s))
