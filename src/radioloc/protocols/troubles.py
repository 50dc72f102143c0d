"""Counts of what went wrong in a stream or a file, by a plural noun such as "stale samples"."""

import logging
from collections import Counter

_log = logging.getLogger(__name__)
GARBAGE_BYTES = "bytes of garbage between frames"


def log_troubles(source: object, troubles: Counter[str]) -> None:
    """Warn of each kind of trouble that a file or device has had, with its count."""
    for cause, count in (+troubles).items():
        _log.warning("%s: %s (%d in all)", source, cause, count)
