"""What a live job says of itself, in its status and in its log. Any thread may report."""

import logging
import math
import threading
import time
from collections import Counter
from typing import Any, NamedTuple

_log = logging.getLogger(__name__)

_FAULT_SHOWN_S = 5.0
_FIRST_REMINDER_S = 2.0
_REMINDER_S = 30.0
_MOST_CAUSES = 50


class Status(NamedTuple):
    """The present state. With no troubles, all is well."""

    troubles: list[str]
    is_error: bool
    figures: dict[str, Any]


class Watch:
    """The rate and age of one input, by the wall clock."""

    def __init__(self, name: str, required: bool, stale_s: float) -> None:
        self.name = name
        self.required = required
        self.stale_s = stale_s
        self.count = 0
        self.gaps = 0
        self._heard_s = -math.inf
        self._window = (time.monotonic(), 0)

    @property
    def age_s(self) -> float:
        """Seconds since the input was last heard; infinite if it never was."""
        return time.monotonic() - self._heard_s

    def heard(self, count: int = 1) -> None:
        """Count arrivals."""
        self.gaps += self.stale_s < self.age_s < math.inf
        self.count += count
        self._heard_s = time.monotonic()

    def complaint(self) -> str:
        """Say what is wrong with a required input, if anything."""
        if not self.required or self.age_s <= self.stale_s:
            return ""
        silence = f": silent for {self.age_s:.0f} s" if self.count else ""
        return f"waiting for {self.name}{silence}"

    def figures(self) -> dict[str, Any]:
        """Return the figures, with the rate taken since the last call."""
        now_s = time.monotonic()
        (start_s, count), self._window = self._window, (now_s, self.count)
        if not self.count:
            return {}
        return {
            f"{self.name} count": self.count,
            f"{self.name} rate (Hz)": round((self.count - count) / max(now_s - start_s, 1e-3), 1),
            f"{self.name} age (s)": round(self.age_s, 2),
            f"{self.name} gaps": self.gaps,
        }


class Health:
    """Gathers inputs, faults and figures into one status."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._started_s = time.monotonic()
        self._watches: list[Watch] = []
        self._figures: dict[str, Any] = {}
        self._conditions: dict[str, tuple[str, bool]] = {}
        self._faults: dict[str, tuple[str, bool, float]] = {}
        self._drops: Counter[str] = Counter()
        self._logged_s: dict[str, float] = {}

    def watch(self, name: str, *, required: bool = True, stale_s: float = 5.0) -> Watch:
        """Follow an input; a required one is "waited for" while it is silent."""
        self._watches.append(Watch(name, required, stale_s))
        return self._watches[-1]

    def show(self, key: str, value: Any) -> None:
        """Keep a figure in the status, or remove it with None."""
        with self._lock:
            self._figures[key] = value

    def condition(self, key: str, cause: str | None, *, error: bool = False) -> None:
        """Report a fault that lasts until it is cleared, by passing None for the cause."""
        with self._lock:
            if not cause:
                self._conditions.pop(key, None)
                return
            if self._conditions.get(key) != (cause, error):
                self._say(key, cause, error, every_s=_FAULT_SHOWN_S)
            self._conditions[key] = (cause, error)

    def fault(self, cause: str, detail: str = "", *, error: bool = False) -> None:
        """Report a passing fault. `cause` is a fixed phrase; what varies goes in `detail`."""
        text = f"{cause}: {detail}" if detail else cause
        with self._lock:
            self._faults[cause] = (text, error, time.monotonic())
            self._figures["last fault"] = text
            self._say(cause, text, error)
            _trim(self._faults)

    def dropped(self, cause: str, count: int = 1, detail: str = "") -> None:
        """Count discarded input under a fixed phrase, and report it as a passing fault."""
        if count:
            with self._lock:
                self._drops[cause] += int(count)
                self.fault(f"dropped {cause}", detail)
                _trim(self._drops)

    def drain(self, dropped: Counter[str]) -> None:
        """Take over an estimator's count of the readings that it could not use."""
        while dropped:
            cause, count = dropped.popitem()
            self.dropped(f"readings with {cause}", count)

    def status(self) -> Status:
        """Sum up the present state, and remind the log of what is being waited for."""
        now_s = time.monotonic()
        with self._lock:
            troubles = list(self._conditions.values())
            for text, is_error, when_s in self._faults.values():
                if now_s - when_s < _FAULT_SHOWN_S:
                    troubles.append((text, is_error))
            figures: dict[str, Any] = {}
            for watch in self._watches:
                figures |= watch.figures()
                if complaint := watch.complaint():
                    troubles.append((complaint, False))
                    if now_s - self._started_s > _FIRST_REMINDER_S:
                        self._say(watch.name, complaint, False)
            figures["dropped"] = self._drops.total()
            figures |= {f"dropped {cause}": count for cause, count in self._drops.items()}
            figures |= {key: value for key, value in self._figures.items() if value is not None}
        return Status([text for text, _ in troubles], any(error for _, error in troubles), figures)

    def _say(self, key: str, text: str, is_error: bool, every_s: float = _REMINDER_S) -> None:
        now_s = time.monotonic()
        if now_s - self._logged_s.get(key, -math.inf) >= every_s:
            self._logged_s[key] = now_s
            _log.log(logging.ERROR if is_error else logging.WARNING, "%s", text)
            _trim(self._logged_s)


def _trim(by_cause: dict[str, Any]) -> None:
    while len(by_cause) > _MOST_CAUSES:
        del by_cause[next(iter(by_cause))]
