"""How old each of the navigator's inputs is."""

import math
import statistics
from collections import deque

from radioloc.core.errors import InputError

OTHER_CLOCK_S = 60.0
_NEW_CLOCK_S = 1.0
_MOST_ARRIVALS = 500
_USUAL_GAPS = 9
_MISSED_MESSAGES = 3
_SLOWEST_S = 10.0


class Freshness:
    """Tells when an input has stopped. One that repeats a stamp, or runs late, has stopped too.

    It also keeps what the check before flight reads: `arrivals`, each with its time and its
    stamp, and the last `refusal`, with its time.
    """

    def __init__(self, name: str, timeout_s: float) -> None:
        self.name = name
        self.timeout_s = timeout_s
        self.arrivals: deque[tuple[float, float]] = deque(maxlen=_MOST_ARRIVALS)
        self.refusal = (-math.inf, "")
        self._heard_s = self._stamp_s = -math.inf

    def check(self, now_s: float, stamp_s: float) -> None:
        """Refuse a message that is no news."""
        if self.timeout_s < now_s - stamp_s < OTHER_CLOCK_S:
            raise self.refused(now_s, f"its stamp is {now_s - stamp_s:.1f} s old")
        is_new_clock = self.is_stale(now_s) and stamp_s < self._stamp_s - _NEW_CLOCK_S
        if stamp_s <= self._stamp_s and not is_new_clock:
            raise self.refused(now_s, "a late or repeated stamp")

    def refused(self, now_s: float, cause: str) -> InputError:
        """Note why a message is of no use, and return the error to raise."""
        self.refusal = now_s, cause
        return InputError(cause)

    def hear(self, now_s: float, stamp_s: float, *, ages: bool = False) -> None:
        """Note a usable message. If it `ages`, it is as old as its stamp, where that is ours."""
        self._heard_s = stamp_s if ages and 0 < now_s - stamp_s < OTHER_CLOCK_S else now_s
        self._stamp_s = stamp_s
        self.arrivals.append((now_s, stamp_s))

    def is_stale(self, now_s: float) -> bool:
        """Tell whether the input is too old to fly by."""
        return abs(now_s - self._heard_s) > self.timeout_s


class RadioFreshness(Freshness):
    """Waits longer for a driver that is always slow, as one is that only reports a slow source."""

    def __init__(self, name: str, timeout_s: float) -> None:
        super().__init__(name, timeout_s)
        self._least_timeout_s = timeout_s
        self._gaps_s: deque[float] = deque(maxlen=_USUAL_GAPS)

    def hear(self, now_s: float, stamp_s: float, *, ages: bool = False) -> None:
        """Note a sign of life."""
        if 0 < (gap_s := now_s - self._heard_s) < _SLOWEST_S:
            self._gaps_s.append(gap_s)
            usual_s = min(_MISSED_MESSAGES * statistics.median_low(self._gaps_s), _SLOWEST_S)
            self.timeout_s = max(self._least_timeout_s, usual_s)
        super().hear(now_s, stamp_s)
