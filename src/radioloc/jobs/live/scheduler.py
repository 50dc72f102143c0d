"""Sharing time among more emitters than it can estimate in one period."""

import dataclasses
import heapq
import time
from collections.abc import Callable, Mapping
from typing import Any, Protocol

from radioloc.core.readings import Readings
from radioloc.estimation.estimate import Estimate

_KEPT_WITH_SAMPLES = 20


class Estimator(Protocol):
    """What is asked of an estimator, always on one thread."""

    def update(self, readings: Readings) -> Any:
        """Take more readings, cheaply."""

    def counts(self) -> Mapping[str, int]:
        """Say how many readings each emitter has had. This opens each round of estimates."""

    def estimates(self, emitters: list[str]) -> list[Estimate]:
        """Locate the named emitters, leaving out any that cannot be."""

    def reset(self) -> Any:
        """Forget everything."""


class Scheduler:
    """Keeps each emitter's latest estimate, and renews those with the most news first."""

    def __init__(self, estimate: Callable[[str], Estimate | None]) -> None:
        self._estimate = estimate
        self._estimates: dict[str, Estimate] = {}
        self._counts: dict[str, int] = {}
        self.waiting = 0

    def reset(self) -> None:
        """Forget every estimate."""
        self._estimates, self._counts, self.waiting = {}, {}, 0

    def renew(self, counts: Mapping[str, int], first: str, budget_s: float) -> list[Estimate]:
        """Renew `first` and one other emitter, then more until the budget is spent.

        `counts` holds each emitter's readings so far. Returns all the estimates that stand.
        """
        deadline_s = time.monotonic() + budget_s
        self._counts = {name: seen for name, seen in self._counts.items() if name in counts}
        self._estimates = {name: kept for name, kept in self._estimates.items() if name in counts}
        due = [name for name, count in counts.items() if count != self._counts.get(name)]
        due.sort(key=lambda name: (name == first, counts[name] / (self._counts.get(name, 0) + 1)))
        best_heard = {first, *heapq.nlargest(_KEPT_WITH_SAMPLES, counts, key=counts.__getitem__)}
        while due:
            name = due.pop()
            self._counts[name] = counts[name]
            self._renew(name, with_samples=name in best_heard)
            if name != first and time.monotonic() > deadline_s:
                break
        self.waiting = len(due)
        return list(self._estimates.values())

    def _renew(self, name: str, with_samples: bool) -> None:
        estimate = self._estimate(name)
        if estimate is None:
            self._estimates.pop(name, None)
        elif with_samples:
            self._estimates[name] = estimate
        else:
            no_samples = estimate.samples_m[:0].copy()
            self._estimates[name] = dataclasses.replace(estimate, samples_m=no_samples)
