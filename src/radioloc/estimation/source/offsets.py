"""Receivers' offsets, shared between all the emitters that they hear.

Each emitter's fit says something of the offsets. The book multiplies those messages, and hands
each emitter what the others said (Minka's expectation propagation), so nothing counts twice.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radioloc.core.arrays import Floats

_USUAL_SPREAD_DB = 6.0
_TAIL_FREEDOM = 2.0  # Student's t: now and then a receiver is tens of dB out


@dataclass(frozen=True)
class OffsetBelief:
    """Independent normal beliefs, one for each of an emitter's receivers."""

    mean_db: Floats
    variance_db2: Floats


class OffsetBook:
    """What every emitter has said of every receiver."""

    def __init__(self) -> None:
        # A message is a precision and a precision-weighted mean, which add when beliefs multiply.
        self._messages: dict[str, dict[str, Floats]] = {}
        self._totals: dict[str, Floats] = {}

    def belief(self, emitter: str, receivers: Sequence[str]) -> OffsetBelief:
        """Return the prior for one emitter's fit."""
        if len(receivers) == 1:  # its offset is part of the unknown power
            return OffsetBelief(np.zeros(1), np.full(1, 1e-6))
        nothing = np.zeros(2)
        said = self._messages.get(emitter, {})
        totals = np.array([self._totals.get(name, nothing) for name in receivers])
        precision, pull = (totals - [said.get(name, nothing) for name in receivers]).T
        precision = np.maximum(precision, 0) + 1 / _prior_variance_db2(*totals.T)
        return OffsetBelief(pull / precision, 1 / precision)

    def record(
        self, emitter: str, receivers: Sequence[str], prior: OffsetBelief, posterior: OffsetBelief
    ) -> None:
        """Replace an emitter's message with what its latest fit added to its prior."""
        self.forget(emitter)
        precision = np.maximum(1 / posterior.variance_db2 - 1 / prior.variance_db2, 0)
        shift_db = posterior.mean_db - prior.mean_db
        pull = precision * posterior.mean_db + shift_db / prior.variance_db2
        messages = np.column_stack([precision, pull]) * (precision > 0)[:, None]
        self._messages[emitter] = dict(zip(receivers, messages, strict=True))
        for name, message in self._messages[emitter].items():
            self._totals[name] = self._totals.get(name, 0.0) + message

    def forget(self, emitter: str) -> None:
        """Withdraw an emitter's message."""
        for name, message in self._messages.pop(emitter, {}).items():
            remainder = self._totals.pop(name, message) - message
            if remainder[0] > 1e-9:
                self._totals[name] = remainder


def _prior_variance_db2(precision: Floats, pull: Floats) -> Floats:
    """Widen the prior of each receiver that the evidence puts far out."""
    variance_db2 = np.full(len(precision), _USUAL_SPREAD_DB**2)
    for _ in range(8):
        posterior_db2 = 1 / (precision + 1 / variance_db2)
        square_db2 = (pull * posterior_db2) ** 2 + posterior_db2
        variance_db2 = (_TAIL_FREEDOM * _USUAL_SPREAD_DB**2 + square_db2) / (_TAIL_FREEDOM + 1)
    return variance_db2
