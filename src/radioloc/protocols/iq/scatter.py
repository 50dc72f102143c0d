"""Scatter radio: a tag's subcarrier beside a carrier, while carrier emitters take turns.

The set-up is that of Vestakis's thesis on localising scatter radio tags. Each frame finds the
carrier afresh and measures the subcarriers from there, so the emitters' crystals need not agree.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from radioloc.core.arrays import Floats
from radioloc.core.errors import InputError
from radioloc.protocols.iq.detectors import TOO_WEAK, Level, is_above_noise, runs
from radioloc.protocols.iq.settings import SdrSettings
from radioloc.protocols.iq.spectrum import Spectrogram, noise_per_bin

BAD_ROUNDS = "rounds of carrier that do not last slots times slot_s"
NO_CARRIER = "slots with no carrier"
_CARRIER_OVER_NOISE = 100.0  # in its bin; a carrier any weaker lights no tag that we could hear
_GUARD = 0.15  # of a slot, left out at each end while the emitters change over
_LEAST_FRAMES = 10
_TIME, _IS_LIT, _FLOOR, _TAGS = 0, 1, 2, 3  # the columns of the frames that are held


def carrier_tolerance_hz(settings: SdrSettings) -> float:
    """How far from its nominal frequency a carrier is looked for."""
    return min(50e3, min(map(abs, settings.subcarrier_hz)) / 4)


class ScatterDetector:
    """One level for each tag in each slot, labelled "1" to the number of slots.

    A round is found by the silent slot before and after it. One of the wrong length, as when the
    first emitter has died, is dropped: its labels could be wrong. With `slot_epoch_s`, or a single
    emitter, slots follow the clock instead.
    """

    def __init__(
        self,
        settings: SdrSettings,
        spectrogram: Spectrogram,
        centre_hz: float,
        origin_s: Callable[[], float],
        troubles: Counter[str],
    ) -> None:
        self._settings, self._origin_s, self._troubles = settings, origin_s, troubles
        self._step_s = spectrogram.step_s
        if settings.slot_s < _LEAST_FRAMES * self._step_s:
            raise InputError("slot_s is too short for this bandwidth_hz; raise either")
        offset_hz = settings.frequency_hz[0] - centre_hz
        self._search, _ = spectrogram.band(offset_hz, 2 * carrier_tolerance_hz(settings))
        # The DC spike is no carrier, should a recording's tuning put it within the search.
        bins = np.arange(self._search.start, self._search.stop) - spectrogram.size // 2
        is_on_dc = abs(offset_hz) < 4 * spectrogram.bin_hz
        self._may_be_carrier = (np.abs(bins) > 1) | is_on_dc
        self._half_width = round(settings.bandwidth_hz / spectrogram.bin_hz / 2)
        self._shifts = [round(hz / spectrogram.bin_hz) for hz in settings.subcarrier_hz]
        self._held = np.empty((0, _TAGS + len(self._shifts)))

    def add(self, frames: Floats, start_s: float) -> Iterator[Level]:
        self._held = np.concatenate([self._held, self._reduced(frames, start_s)])
        follows_clock = self._settings.slot_epoch_s is not None or self._settings.slots == 1
        yield from self._slots_by_clock() if follows_clock else self._slots_by_silence()

    def finish(self) -> Iterator[Level]:
        yield from ()

    def _reduced(self, frames: Floats, start_s: float) -> Floats:
        rows = np.arange(len(frames))
        floor = noise_per_bin(frames.mean(axis=0), len(frames))
        candidates = frames[:, self._search] * self._may_be_carrier
        peaks = self._search.start + candidates.argmax(axis=1)
        is_lit = candidates.max(axis=1) > _CARRIER_OVER_NOISE * floor
        around = peaks[:, None] + np.arange(-self._half_width, self._half_width + 1)
        tags = [
            frames[rows[:, None], (around + shift) % frames.shape[1]].sum(axis=1)
            for shift in self._shifts
        ]
        times_s = start_s + rows * self._step_s
        return np.column_stack([times_s, is_lit, np.full(len(rows), floor), *tags])

    def _slots_by_clock(self) -> Iterator[Level]:
        slot_s, held = self._settings.slot_s, self._held
        epoch_s = (self._settings.slot_epoch_s or 0.0) - self._origin_s()
        first, last = ((held[[0, -1], _TIME] - epoch_s) / slot_s + [-_GUARD, _GUARD]).tolist()
        for number in range(math.ceil(first), math.floor(last)):
            yield from self._slot(epoch_s + number * slot_s, number % self._settings.slots)
        kept_from_s = epoch_s + (math.floor(last) - _GUARD) * slot_s
        self._held = held[held[:, _TIME] >= kept_from_s]

    def _slots_by_silence(self) -> Iterator[Level]:
        settings, held = self._settings, self._held
        slot_frames = settings.slot_s / self._step_s
        least_silence = round(slot_frames / 2)
        silences = [run for run in runs(held[:, _IS_LIT] == 0) if run[1] - run[0] >= least_silence]
        round_start = None
        for start, end in silences:
            if round_start is not None:
                length = (start - round_start) / slot_frames
                if abs(length - settings.slots) < 3 * _GUARD:
                    yield from self._round(held[round_start, _TIME], held[start, _TIME])
                else:
                    self._troubles[BAD_ROUNDS] += 1
            round_start = end
        kept = held if round_start is None else held[round_start - least_silence :]
        if len(kept) > (settings.slots + 2) * slot_frames:
            self._troubles[BAD_ROUNDS] += 1
            kept = kept[-least_silence:]
        self._held = kept

    def _round(self, start_s: float, end_s: float) -> Iterator[Level]:
        slots, slot_s = self._settings.slots, self._settings.slot_s
        for index in range(slots):
            yield from self._slot((start_s + end_s) / 2 + (index - slots / 2) * slot_s, index)

    def _slot(self, start_s: float, index: int) -> Iterator[Level]:
        phases = (self._held[:, _TIME] - start_s) / self._settings.slot_s
        frames = self._held[(phases >= _GUARD) & (phases <= 1 - _GUARD)]
        lit = frames[frames[:, _IS_LIT] > 0]
        if len(lit) <= len(frames) / 2:
            self._troubles[NO_CARRIER] += 1
            return
        means, width = lit.mean(axis=0).tolist(), 2 * self._half_width + 1
        noise = means[_FLOOR] * width
        for frequency_hz, power in zip(self._settings.channels_hz, means[_TAGS:], strict=True):
            if is_above_noise(power - noise, noise, len(lit) * width / 2):
                yield Level(means[_TIME], frequency_hz, power - noise, noise, str(index + 1))
            else:
                self._troubles[TOO_WEAK] += 1
