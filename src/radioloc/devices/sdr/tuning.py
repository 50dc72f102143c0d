"""Where to tune a dongle so that no channel meets the DC spike, a mirror image or the band edge."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from radioloc.core.errors import InputError
from radioloc.protocols.iq.scatter import carrier_tolerance_hz
from radioloc.protocols.iq.settings import SdrSettings
from radioloc.protocols.iq.spectrum import USABLE_BAND

_DC_CLEARANCE_HZ = 5e3


class Tuning(NamedTuple):
    """A centre frequency, and the channels that are measured there."""

    centre_hz: float
    frequencies_hz: tuple[float, ...]


def plan_tunings(settings: SdrSettings, sample_rate_hz: float) -> list[Tuning]:
    """Cover the channels with few tunings. The dongle hops between them if there are several."""
    if settings.centre_hz is not None:
        return [Tuning(settings.centre_hz, settings.channels_hz)]
    if not settings.frequency_hz:
        raise InputError("say what to measure with frequency_hz, such as --frequency-hz 433.92e6")
    clearance_hz = settings.bandwidth_hz / 2 + _DC_CLEARANCE_HZ
    if settings.mode == "scatter":
        clearance_hz += carrier_tolerance_hz(settings)
        lines_hz = settings.frequency_hz + settings.channels_hz
        centre_hz = _best_centre(lines_hz, clearance_hz, sample_rate_hz)
        if centre_hz is None:
            raise InputError("the carrier and subcarriers do not fit; raise sample_rate_hz")
        return [Tuning(centre_hz, settings.channels_hz)]
    tunings: list[Tuning] = []
    for frequency_hz in sorted(set(settings.frequency_hz)):
        joined = (*tunings[-1].frequencies_hz, frequency_hz) if tunings else ()
        if joined and (centre_hz := _best_centre(joined, clearance_hz, sample_rate_hz)):
            tunings[-1] = Tuning(centre_hz, joined)
        elif centre_hz := _best_centre([frequency_hz], clearance_hz, sample_rate_hz):
            tunings.append(Tuning(centre_hz, (frequency_hz,)))
        else:
            raise InputError(
                "bandwidth_hz is too wide to fit beside the DC spike; "
                "narrow it, raise sample_rate_hz, or fix the tuning with centre_hz"
            )
    return tunings


def _best_centre(
    frequencies_hz: Sequence[float], clearance_hz: float, sample_rate_hz: float
) -> float | None:
    edge_hz = USABLE_BAND * sample_rate_hz / 2
    centres_hz = np.round(min(frequencies_hz) + np.linspace(-edge_hz, edge_hz, 401))
    offsets_hz = np.array(frequencies_hz) - centres_hz[:, None]
    # Imbalance between I and Q mirrors each signal about the centre. For a channel and its own
    # image, half their distance is the distance to the DC spike.
    from_images_hz = np.abs(offsets_hz[:, :, None] + offsets_hz[:, None, :]).min(axis=(1, 2)) / 2
    room_hz = np.minimum(from_images_hz, edge_hz - np.abs(offsets_hz).max(axis=1))
    best = int(room_hz.argmax())
    return float(centres_hz[best]) if room_hz[best] >= clearance_hz else None
