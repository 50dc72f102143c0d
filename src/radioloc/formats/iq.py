"""Raw IQ recordings, which say nothing of themselves, and what SigMF shares with them."""

import logging
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.protocols.iq.meter import PowerMeter
from radioloc.protocols.iq.samples import SampleFormat
from radioloc.protocols.iq.settings import SdrSettings

_log = logging.getLogger(__name__)
_CHUNK_BYTES = 2**20


def read_raw_iq(
    path: str | Path, iq_format: str, settings: SdrSettings, troubles: Counter[str]
) -> Readings:
    """Measure a raw recording. Time counts from its first sample."""
    with Path(path).open("rb") as stream:
        return Readings.concatenate(
            measure_raw(chunks(stream), path, iq_format, settings, troubles)
        )


def measure_raw(
    data: Iterable[bytes],
    path: str | Path,
    iq_format: str,
    settings: SdrSettings,
    troubles: Counter[str],
) -> Iterator[Readings]:
    """Measure raw samples as they come."""
    sample_format = SampleFormat.named(iq_format)
    assert sample_format
    meter = recording_meter(path, sample_format, None, None, settings, troubles)
    return measure(meter, data)


def recording_meter(
    path: str | Path,
    sample_format: SampleFormat,
    stated_rate_hz: float | None,
    stated_centre_hz: float | None,
    settings: SdrSettings,
    troubles: Counter[str],
) -> PowerMeter:
    """Build the meter, or ask for all that neither the recording nor the user has said."""
    rate_hz = settings.sample_rate_hz or stated_rate_hz
    centre_hz = stated_centre_hz if settings.centre_hz is None else settings.centre_hz
    missing = {} if rate_hz else {"its sample rate": "--sample-rate-hz"}
    if centre_hz is None and settings.frequency_hz:
        missing["where it was tuned"] = "--centre-hz"
    if missing or not rate_hz:
        cause = f"this IQ recording does not say {' or '.join(missing)}"
        raise InputError(f"{cause}; give 'radioloc read' {' and '.join(missing.values())}", path)
    centre_hz = math.nan if centre_hz is None else centre_hz
    if any(abs(hz - centre_hz) < settings.bandwidth_hz / 2 for hz in settings.channels_hz):
        _log.warning("%s: a channel holds the tuned frequency, and so any DC spike", path)
    try:
        return PowerMeter(
            settings, sample_format, rate_hz, centre_hz, settings.channels_hz, troubles
        )
    except InputError as error:
        raise InputError(str(error), path) from error


def measure(meter: PowerMeter, data: Iterable[bytes]) -> Iterator[Readings]:
    """Run all of the data through the meter."""
    yield from map(meter.feed, data)
    yield meter.finish()


def chunks(stream: BinaryIO, most_bytes: float = math.inf) -> Iterator[bytes]:
    """Read a stream piece by piece, to its end or to a limit."""
    while chunk := stream.read(int(min(_CHUNK_BYTES, most_bytes))):
        most_bytes -= len(chunk)
        yield chunk


def looks_like_cu8(head: bytes) -> bool:
    """Tell whether bytes gather about 127.5, as a dongle's do and those of other files do not."""
    values = np.frombuffer(head, np.uint8)
    return len(values) >= 1024 and abs(values.mean() - 127.5) < 3 and 0.2 < values.std() < 55
