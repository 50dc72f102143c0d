"""Sources of live samples: an rtl_tcp server, and a dongle on this computer.

A local dongle is read through osmocom's `rtl_sdr` program. That keeps its GPL library out of our
process, and a USB fault cannot take a node down with it.
"""

import logging
import struct
from typing import Protocol

from radioloc.core.errors import InputError
from radioloc.devices.device import DeviceError, StreamEndedError
from radioloc.devices.links import Link, ProgramError, ProgramLink, TcpLink
from radioloc.protocols.iq.settings import SdrSettings

_log = logging.getLogger(__name__)
DEFAULT_RATE_HZ = 2_048_000
_FREQUENCY, _RATE, _MANUAL_GAIN, _GAIN, _PPM, _DIGITAL_AGC = 1, 2, 3, 4, 5, 8
_GREETING_BYTES = 12
# By the tuner's number in the greeting; the RTL-SDR Blog V4 adds HF to its R828D.
_TUNERS = {
    1: ("E4000", 52e6, 2200e6),
    2: ("FC0012", 22e6, 949e6),
    3: ("FC0013", 22e6, 1100e6),
    4: ("FC2580", 146e6, 924e6),
    5: ("R820T", 24e6, 1766e6),
    6: ("R828D", 0.1e6, 1766e6),
}
_ANY_TUNER = ("dongle's", 0.1e6, 2200e6)
# The gains that each tuner has, in tenths of a dB, as librtlsdr lists them.
_R82XX_GAINS = (
    *(0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254, 280, 297, 328, 338, 364),
    *(372, 386, 402, 421, 434, 439, 445, 480, 496),
)
_GAINS = {
    1: (-10, 15, 40, 65, 90, 115, 140, 165, 190, 215, 240, 290, 340, 420),
    2: (-99, -40, 71, 179, 192),
    3: (
        *(-99, -73, -65, -63, -60, -58, -54, 58, 61, 63, 65, 67, 68, 70, 71),
        *(179, 181, 182, 184, 186, 188, 191, 197),
    ),
    5: _R82XX_GAINS,
    6: _R82XX_GAINS,
}


class Tuner(Protocol):
    """One connection to a source of samples."""

    settling_s: float  # for how long after `tune` samples may still be of the last frequency
    restarts_stream: bool  # whether samples are lost in tuning

    def tune(self, centre_hz: float) -> None:
        """Move to a frequency."""

    def read(self) -> bytes:
        """Return the samples that have arrived."""

    def close(self) -> None:
        """Release the source."""


def dongle_rate_hz(settings: SdrSettings) -> int:
    """Return the sample rate, refusing one that a dongle would ignore without a word."""
    rate_hz = round(settings.sample_rate_hz or DEFAULT_RATE_HZ)
    if not (225_000 < rate_hz <= 300_000 or 900_000 < rate_hz <= 3_200_000):
        raise InputError("a dongle's sample_rate_hz is 225001 to 300000, or 900001 to 3200000")
    return rate_hz


def check_range(centre_hz: float, tuner_type: int = 0) -> None:
    """Refuse a frequency that the tuner cannot reach, since it would stay where it was."""
    name, low_hz, high_hz = _TUNERS.get(tuner_type, _ANY_TUNER)
    if not low_hz <= centre_hz <= high_hz:
        raise InputError(
            f"the {name} tuner covers {low_hz / 1e6:g} to {high_hz / 1e6:g} MHz, "
            f"not {centre_hz / 1e6:g} MHz; frequencies are given in Hz"
        )


def _nearest_gain(gain_db: float, tuner_type: int) -> int:
    """Round to a step that the tuner has: an E4000 ignores any other, and rtl_tcp cannot say so."""
    wanted = round(gain_db * 10)
    nearest = min(_GAINS.get(tuner_type, [wanted]), key=lambda step: abs(step - wanted))
    if abs(nearest - wanted) > 5:
        _log.info("the %s tuner's nearest gain is %g dB", _TUNERS[tuner_type][0], nearest / 10)
    return nearest


class RtlTcpTuner:
    """A client of rtl_tcp, which acknowledges nothing."""

    settling_s = 0.3
    restarts_stream = False

    def __init__(self, host: str, port: int, settings: SdrSettings, timeout_s: float) -> None:
        advice = "start rtl_tcp there, with -a 0.0.0.0 if it is another computer"
        self._link = TcpLink(host, port, timeout_s, advice)
        try:
            self._tuner_type, self._early = self._greeting(timeout_s)
            self._command(_RATE, dongle_rate_hz(settings))
            self._command(_PPM, settings.ppm)
            self._command(_DIGITAL_AGC, 0)
            self._command(_MANUAL_GAIN, 1)
            self._command(_GAIN, _nearest_gain(settings.gain_db, self._tuner_type))
        except BaseException:
            self.close()
            raise
        # The server's blocks of 256 KiB take long to fill at a low rate.
        self.settling_s += 2**17 / dongle_rate_hz(settings)

    def tune(self, centre_hz: float) -> None:
        check_range(centre_hz, self._tuner_type)
        self._command(_FREQUENCY, round(centre_hz))

    def read(self) -> bytes:
        data, self._early = self._early, b""
        return data or self._link.read()

    def close(self) -> None:
        self._link.close()

    def _greeting(self, timeout_s: float) -> tuple[int, bytes]:
        data = b""
        while len(data) < _GREETING_BYTES:
            data += self._link.read()
            if self._link.silence_s > timeout_s:
                raise DeviceError("no greeting; rtl_tcp serves one client at a time")
        if not data.startswith(b"RTL0"):
            raise DeviceError("the server is not rtl_tcp")
        return int.from_bytes(data[4:8], "big"), data[_GREETING_BYTES:]

    def _command(self, code: int, value: int) -> None:
        self._link.write(struct.pack(">BI", code, value & 0xFFFFFFFF))


class DongleTuner:
    """A dongle on this computer, chosen by its index or serial number."""

    settling_s = 0.1
    restarts_stream = True

    def __init__(self, dongle: str, settings: SdrSettings) -> None:
        gain_db = max(settings.gain_db, 0.15)  # to rtl_sdr, 0 means automatic gain
        self._command = ["rtl_sdr", "-d", dongle, "-s", str(dongle_rate_hz(settings))]
        self._command += ["-g", f"{gain_db:.2f}", "-p", str(settings.ppm), "-b", "32768"]
        self._link: Link | None = None

    def tune(self, centre_hz: float) -> None:
        self.close()
        self._link = ProgramLink([*self._command, "-f", f"{centre_hz:.0f}", "-"], "rtl-sdr")

    def read(self) -> bytes:
        try:
            return self._link.read() if self._link else b""
        except (ProgramError, StreamEndedError) as error:
            raise DeviceError(f"{error}{_remedy(str(error))}") from error

    def close(self) -> None:
        link, self._link = self._link, None
        if link:
            link.close()


def _remedy(words: str) -> str:
    if "usb_claim_interface" in words or "Kernel driver" in words:
        return " (close other SDR programs, or run: sudo rmmod dvb_usb_rtl28xxu)"
    return " (run: sudo usermod -aG plugdev $USER, then log in again)" if "permi" in words else ""
