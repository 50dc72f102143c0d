"""Estimates as plain values that any output can hold."""

import math
import re
from typing import Any

from radioloc.estimation.estimate import Estimate

_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def record_of(estimate: Estimate) -> dict[str, Any]:
    """Return the estimate's record with no NumPy values, and None for what is not finite."""
    return _plain(estimate.as_dict())


def printable(text: str) -> str:
    """Spell out control characters, which would steer a terminal or break an XML file."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
