"""HackRF, Airspy, Lime, USRP, Pluto and others, through SoapySDR's C interface.

Its Python bindings are not on PyPI, and a distribution's fit only that distribution's Python.
"""

import contextlib
import ctypes
import ctypes.util
from ctypes import c_bool, c_char_p, c_double, c_int, c_long, c_longlong, c_size_t, c_void_p
from typing import Any

import numpy as np

from radioloc.core.errors import InputError
from radioloc.devices.device import DeviceError
from radioloc.protocols.iq.samples import SampleFormat
from radioloc.protocols.iq.settings import SdrSettings

CF32 = SampleFormat(np.dtype("f4"))
DEFAULT_RATE_HZ = 3_000_000
_RX = 1
_TIMEOUT, _OVERFLOW = -1, -4
_BLOCK_SAMPLES, _SAMPLE_BYTES = 2**16, 8
_WAIT_US = 100_000
_CHANNEL = (c_void_p, c_int, c_size_t)
_STREAM = (c_void_p, c_void_p)
_SIGNATURES: dict[str, tuple[Any, ...]] = {  # the result, then the arguments
    "lastError": (c_char_p,),
    "makeStrArgs": (c_void_p, c_char_p),
    "unmake": (c_int, c_void_p),
    "setSampleRate": (c_int, *_CHANNEL, c_double),
    "getSampleRate": (c_double, *_CHANNEL),
    "setGainMode": (c_int, *_CHANNEL, c_bool),
    "setGain": (c_int, *_CHANNEL, c_double),
    "setFrequencyCorrection": (c_int, *_CHANNEL, c_double),
    "setFrequency": (c_int, *_CHANNEL, c_double, c_void_p),
    "getFrequency": (c_double, *_CHANNEL),
    "setupStream": (c_void_p, c_void_p, c_int, c_char_p, c_void_p, c_size_t, c_void_p),
    "activateStream": (c_int, *_STREAM, c_int, c_longlong, c_size_t),
    "deactivateStream": (c_int, *_STREAM, c_int, c_longlong),
    "closeStream": (c_int, *_STREAM),
    "readStream": (c_int, *_STREAM, c_void_p, c_size_t, c_void_p, c_void_p, c_long),
}


class SoapyTuner:
    """The first receiving channel of the device that `arguments` picks, as in driver=hackrf."""

    settling_s = 0.1
    restarts_stream = False

    def __init__(self, arguments: str, settings: SdrSettings, rate_hz: float) -> None:
        self._functions, self._settings = _functions(), settings
        self._buffer = ctypes.create_string_buffer(_BLOCK_SAMPLES * _SAMPLE_BYTES)
        with contextlib.ExitStack() as undo:
            self._device = self._functions["makeStrArgs"](arguments.encode())
            if not self._device:
                remedy = "list devices with SoapySDRUtil --find, and install the maker's module"
                raise DeviceError(f"{self._last_error()}; {remedy}")
            undo.callback(self._call, "unmake")
            self._set_up(rate_hz)
            self._stream = self._call("setupStream", _RX, b"CF32", None, 0, None)
            if not self._stream:
                raise DeviceError(f"no stream: {self._last_error()}")
            undo.callback(self._call, "closeStream", self._stream)
            if self._call("activateStream", self._stream, 0, 0, 0):
                raise DeviceError(f"the stream does not start: {self._last_error()}")
            undo.callback(self._call, "deactivateStream", self._stream, 0, 0)
            self._undo = undo.pop_all()

    def tune(self, centre_hz: float) -> None:
        self._set("setFrequency", centre_hz, None)
        tuned_hz = self._call("getFrequency", _RX, 0)
        if abs(tuned_hz - centre_hz) > self._settings.bandwidth_hz / 2 + 1e-6 * centre_hz:
            raise InputError(f"the SDR tunes to {tuned_hz / 1e6:g}, not {centre_hz / 1e6:g} MHz")

    def read(self) -> bytes:
        filled, flags, time_ns = 0, c_int(), c_longlong()
        while filled < _BLOCK_SAMPLES // 2:  # some give only a packet's worth at a time
            buffers = (c_void_p * 1)(ctypes.addressof(self._buffer) + filled * _SAMPLE_BYTES)
            told = ctypes.byref(flags), ctypes.byref(time_ns)
            room = _BLOCK_SAMPLES - filled
            count = self._call("readStream", self._stream, buffers, room, *told, _WAIT_US)
            if count in (0, _TIMEOUT, _OVERFLOW):  # the receiver's clock notices what was lost
                break
            if count < 0:
                raise DeviceError(f"the stream failed with SoapySDR's error {count}")
            filled += count
        return ctypes.string_at(self._buffer, filled * _SAMPLE_BYTES)

    def close(self) -> None:
        self._undo.close()

    def _set_up(self, rate_hz: float) -> None:
        self._set("setSampleRate", rate_hz)
        if abs((true_hz := self._call("getSampleRate", _RX, 0)) / rate_hz - 1) > 1e-4:
            raise InputError(
                f"the SDR cannot sample at {rate_hz:g}; try sample_rate_hz {true_hz:g}"
            )
        self._call("setGainMode", _RX, 0, False)  # one with no automatic gain may refuse
        self._set("setGain", self._settings.gain_db)
        if self._settings.ppm:
            self._set("setFrequencyCorrection", self._settings.ppm)

    def _set(self, name: str, *values: Any) -> None:
        if self._call(name, _RX, 0, *values):
            raise DeviceError(f"{name} failed: {self._last_error()}")

    def _call(self, name: str, *values: Any) -> Any:
        return self._functions[name](self._device, *values)

    def _last_error(self) -> str:
        return (self._functions["lastError"]() or b"").decode(errors="replace")


def _functions() -> dict[str, Any]:
    if not (name := ctypes.util.find_library("SoapySDR")):
        raise DeviceError("SoapySDR is not installed; run: sudo apt install soapysdr-module-all")
    library = ctypes.CDLL(name)
    library.SoapySDR_getABIVersion.restype = c_char_p
    if library.SoapySDR_getABIVersion().startswith((b"0.6", b"0.7")):
        raise DeviceError("SoapySDR must be 0.8 or later")
    functions = {}
    for name, (result, *arguments) in _SIGNATURES.items():
        functions[name] = getattr(library, f"SoapySDRDevice_{name}")
        functions[name].restype, functions[name].argtypes = result, arguments
    return functions
