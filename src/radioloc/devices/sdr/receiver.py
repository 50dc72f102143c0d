"""A live RTL-SDR as a device: it hops between tunings, and never reports old samples."""

import itertools
import time
from collections.abc import Callable, Iterator
from contextlib import closing

from radioloc.devices.clock import DeviceClock
from radioloc.devices.device import NOTHING, Batches, Device, DeviceError, DeviceSettings
from radioloc.devices.sdr.tuners import Tuner, check_range, dongle_rate_hz
from radioloc.devices.sdr.tuning import Tuning, plan_tunings
from radioloc.protocols.iq.meter import PowerMeter
from radioloc.protocols.iq.samples import CU8, SampleFormat
from radioloc.protocols.iq.settings import SdrSettings

STALE = "stale blocks of samples; the computer or the link fell behind"
_MOST_LAG_S = 0.5
_CATCH_UP_S = 2.0
_LEAST_DWELL_S = 0.5


class SdrReceiver(Device):
    """Measures channels with a dongle, near or far."""

    def __init__(
        self,
        connect: Callable[[], Tuner],
        sdr: SdrSettings,
        settings: DeviceSettings,
        stream: tuple[float, SampleFormat] | None = None,
    ) -> None:
        """`stream` is the rate and the format of an SDR that is no RTL dongle."""
        super().__init__(settings)
        self.columns = sdr.columns
        self.advice = "check the antenna, the frequency and the gain; mode power always reports"
        self._connect, self._sdr = connect, sdr
        self._rate_hz = stream[0] if stream else dongle_rate_hz(sdr)
        self._format = stream[1] if stream else CU8
        self._tunings = plan_tunings(sdr, self._rate_hz)
        for tuning in self._tunings:  # so that bad settings fail before connecting
            if not stream:
                check_range(tuning.centre_hz)
            self._meter(tuning)

    def batches(self) -> Batches:
        with closing(self._connect()) as tuner:
            stream = None
            for tuning in itertools.cycle(self._tunings):
                tuner.tune(tuning.centre_hz)
                if stream is None or tuner.restarts_stream:
                    stream = _TimedSamples(
                        tuner, self._rate_hz, self._format.sample_bytes, self.settings.timeout_s
                    )
                yield from self._dwell(stream, tuning, tuner.settling_s)

    def _dwell(self, stream: "_TimedSamples", tuning: Tuning, settling_s: float) -> Batches:
        """Measure at one tuning: for a while if there are others, else for ever."""
        dwell_s = max(_LEAST_DWELL_S, 1.1 * self._sdr.interval_s)
        settled_s, meter, first_s = None, None, 0.0
        for data, start_s, is_fresh in stream.blocks():
            if not data:
                yield NOTHING
                continue
            self.is_answering = True
            if settled_s is None:  # whatever is already on its way is of the last tuning
                settled_s = stream.end_s + stream.clock.lag_s + settling_s
            if not is_fresh or start_s < settled_s:
                self.troubles[STALE] += not is_fresh
                meter = None
                yield NOTHING
                continue
            if meter is None:
                meter, first_s = self._meter(tuning), start_s
            meter.origin_s = first_s + stream.clock.to_unix_s
            yield meter.feed(data)
            if len(self._tunings) > 1 and meter.has_measured and stream.end_s > first_s + dwell_s:
                return

    def _meter(self, tuning: Tuning) -> PowerMeter:
        centre_hz, frequencies_hz = tuning
        return PowerMeter(
            self._sdr, self._format, self._rate_hz, centre_hz, frequencies_hz, self.troubles
        )


class _TimedSamples:
    """Counts samples against the clock, since nothing in the stream says how old they are."""

    def __init__(self, tuner: Tuner, rate_hz: float, sample_bytes: int, timeout_s: float) -> None:
        self._sample_bytes = sample_bytes
        self._tuner, self._rate_hz, self._timeout_s = tuner, rate_hz, timeout_s
        self._odd_byte = b""
        self.clock = DeviceClock()
        self.end_s = 0.0

    def blocks(self) -> Iterator[tuple[bytes, float, bool]]:
        """Yield whole samples, the stream time of the first, and whether they are fresh."""
        heard_s = time.monotonic()
        while True:
            data = self._odd_byte + self._tuner.read()
            whole = len(data) - len(data) % self._sample_bytes
            data, self._odd_byte = data[:whole], data[whole:]
            if not data:
                if time.monotonic() - heard_s > self._timeout_s:
                    raise DeviceError(f"no samples for {self._timeout_s:g} s")
                yield b"", self.end_s, False
                continue
            heard_s, start_s = time.monotonic(), self.end_s
            self.end_s += whole / self._sample_bytes / self._rate_hz
            is_fresh = self.clock.observe(self.end_s, _MOST_LAG_S)
            if self.clock.late_for_s > _CATCH_UP_S:  # a new connection empties the server's queue
                raise DeviceError("samples come late or get lost; lower sample_rate_hz")
            yield data, start_s, is_fresh
