"""Channel power from synthetic samples whose true power is known."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from stand_in_links import in_pieces
from stand_in_sdr import noise, stored, tone

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.devices.sdr.tuning import plan_tunings
from radioloc.protocols.iq import detectors, meter, scatter
from radioloc.protocols.iq.samples import SampleFormat
from radioloc.protocols.iq.settings import SdrSettings

RATE, CENTRE = 2.4e6, 868e6
COUNT = 240_000
OFFSET = 412_345.0
FLOOR = noise(-43, COUNT)  # about a dongle's, and enough to dither its eight bits


def measured(samples, iq_format="cf32", cuts=(), rate_hz=RATE, **values):
    settings, troubles = SdrSettings(**{"frequency_hz": CENTRE + OFFSET} | values), Counter()
    sample_format = SampleFormat.named(iq_format)
    power = meter.PowerMeter(
        settings, sample_format, rate_hz, CENTRE, settings.channels_hz, troubles
    )
    batches = [power.feed(piece) for piece in in_pieces(stored(samples, iq_format), cuts)]
    return Readings.concatenate([*batches, power.finish()]), +troubles


@pytest.mark.parametrize("iq_format", ["cu8", "cs8", "cs16", "cf32"])
@pytest.mark.parametrize("mode", ["power", "signal"])
def test_a_tone_is_right_across_50_db(iq_format, mode):
    for level_db in range(-1, -52, -10):
        samples = tone(OFFSET, level_db, RATE, COUNT) + FLOOR
        bandwidth_hz = 25e3 if mode == "signal" else 10e3
        readings, troubles = measured(samples, iq_format, mode=mode, bandwidth_hz=bandwidth_hz)
        assert readings.rss == pytest.approx([level_db], abs=0.2)
        assert not troubles


@pytest.mark.parametrize("away_hz", [-250e3, 250e3])
@pytest.mark.parametrize(("iq_format", "level_db"), [("cu8", -42), ("cs16", -42), ("cf32", -92)])
def test_a_carrier_40_db_stronger_does_not_leak_in(iq_format, level_db, away_hz):
    samples = tone(OFFSET, level_db, RATE, COUNT) + FLOOR * 10 ** ((level_db + 42) / 20)
    readings, _ = measured(samples + tone(OFFSET + away_hz, level_db + 40, RATE, COUNT), iq_format)
    assert readings.rss == pytest.approx([level_db], abs=0.2)


@given(st.floats(-8e3, 8e3))
def test_a_tone_may_lie_anywhere_between_bins(error_hz):
    readings, _ = measured(tone(OFFSET + error_hz, -20, RATE, 8192))
    assert readings.rss == pytest.approx([-20], abs=0.02)


def test_the_noise_floor_is_that_of_the_channel_whatever_is_beside_it():
    readings, _ = measured(FLOOR + tone(OFFSET, -5, RATE, COUNT) + 0.1)
    assert readings.noise == pytest.approx([-43 + 10 * np.log10(25e3 / RATE)], abs=0.2)


@pytest.mark.parametrize("mode", ["signal", "burst"])
def test_noise_and_a_dc_spike_give_no_signal(mode):
    readings, troubles = measured(noise(-30, 5 * COUNT) + 0.1, "cu8", mode=mode)
    assert len(readings) == 0
    assert troubles == ({detectors.TOO_WEAK: 5} if mode == "signal" else {})


def test_several_channels_are_named_and_measured_at_once():
    samples = tone(300e3, -10, RATE, COUNT) + tone(-500e3, -30, RATE, COUNT) + FLOOR
    frequencies_hz = (CENTRE + 300e3, CENTRE - 500e3)
    readings, _ = measured(samples, frequency_hz=frequencies_hz)
    assert dict(zip(readings.emitter.tolist(), readings.rss, strict=True)) == pytest.approx(
        {"868.3MHz": -10, "867.5MHz": -30}, abs=0.05
    )
    readings, _ = measured(samples, frequency_hz=frequencies_hz, label=("fox", "owl"))
    assert readings.emitter.tolist()[readings.rss.argmax()] == "fox"


def test_clipping_and_broken_samples_are_reported():
    assert measured(tone(OFFSET, 1, RATE, COUNT), "cu8")[1] == {meter.CLIPPED: 1}
    for value in (0, np.nan, np.inf):
        readings, troubles = measured(np.full(COUNT, value, np.complex64))
        assert (len(readings), troubles) == (0, {meter.UNUSABLE: 1})


@pytest.mark.parametrize("level_db", [-10, -45])
def test_bursts_have_their_own_power_and_time(level_db):
    samples = noise(-43, 3 * COUNT)
    spans_s = [(0.020, 0.025), (0.095, 0.115), (0.2403, 0.2503)]  # the second straddles an interval
    for start_s, end_s in spans_s:
        start, end = round(start_s * RATE), round(end_s * RATE)
        samples[start:end] += tone(OFFSET, level_db, RATE, end - start)
    readings, _ = measured(samples, "cu8", mode="burst")
    assert readings.rss == pytest.approx([level_db] * 3, abs=0.2 if level_db > -30 else 0.5)
    assert readings.time == pytest.approx(np.mean(spans_s, axis=1), abs=1e-3)


def test_a_burst_without_end_is_still_reported():
    readings, _ = measured(tone(OFFSET, -20, RATE, 3 * COUNT) + noise(-43, 3 * COUNT), mode="burst")
    assert readings.rss == pytest.approx([-20] * 3, abs=0.05)


@given(st.lists(st.integers(0, 10**6), max_size=6), st.sampled_from(["cu8", "cs16", "cf32"]))
def test_samples_may_be_split_anywhere(cuts, iq_format):
    samples = tone(OFFSET, -20, RATE, 40_000) + FLOOR[:40_000]
    whole, _ = measured(samples, iq_format, interval_s=0.005)
    split, _ = measured(samples, iq_format, cuts, interval_s=0.005)
    assert len(whole) == 4
    assert (split.rss.tolist(), split.time.tolist()) == (whole.rss.tolist(), whole.time.tolist())


SLOT = 20_000  # samples, at a million a second
SCATTER = {"mode": "scatter", "frequency_hz": CENTRE - 100e3, "subcarrier_hz": 250e3}
SCATTER |= {"slots": 3, "slot_s": 0.02, "rate_hz": 1e6}
TURNS = [(-3, -43, 0), (-9, -49, 18e3), (-6, -38, -21e3)]  # carrier, tag, crystal error


def on_air(turns):
    """Each carrier with its tag's square wave, or silence for None."""
    square = np.sign(np.sin(2 * np.pi * (np.arange(SLOT) + 0.5) / 4))
    slots = []
    for carrier_db, tag_db, error_hz in (turn or (-300, -300, 0) for turn in turns):
        depth = np.sqrt(2) * 10 ** ((tag_db - carrier_db) / 20)  # each sideband has half its power
        slots.append(tone(-100e3 + error_hz, carrier_db, 1e6, SLOT) * (1 + depth * square))
    return np.concatenate(slots) + noise(-43, len(turns) * SLOT) + 0.05


def test_tags_are_labelled_by_slot_wherever_listening_starts():
    readings, troubles = measured(on_air([*TURNS, None] * 4)[27_000:], "cu8", **SCATTER)
    assert readings.channel.tolist() == ["1", "2", "3"] * 3
    assert readings.rss == pytest.approx([-43, -49, -38] * 3, abs=0.5)
    assert set(readings.emitter.tolist()) == {"868.15MHz"}
    assert not troubles


def test_a_round_with_a_dead_emitter_is_dropped_not_mislabelled():
    turns = [None, None, *TURNS[1:], None, TURNS[0], None, TURNS[2], None, *TURNS, None]
    readings, troubles = measured(on_air(turns), "cu8", **SCATTER)
    assert readings.rss == pytest.approx([-43, -49, -38], abs=0.5)
    assert troubles == {scatter.BAD_ROUNDS: 3}


def test_slots_can_follow_the_clock_instead():
    samples = on_air([TURNS[2], TURNS[0], None, TURNS[2], TURNS[0], TURNS[1]])
    readings, troubles = measured(samples, "cu8", slot_epoch_s=0.02, **SCATTER)
    assert readings.channel.tolist() == ["3", "1", "3", "1", "2"]
    assert readings.rss == pytest.approx([-38, -43, -38, -43, -49], abs=0.5)
    assert troubles == {scatter.NO_CARRIER: 1}


def test_a_carrier_with_no_tag_gives_no_reading():
    turns = [(carrier_db, -300, error_hz) for carrier_db, _, error_hz in TURNS]
    readings, troubles = measured(on_air([None, *turns, None]), "cu8", **SCATTER)
    assert (len(readings), troubles) == (0, {detectors.TOO_WEAK: 3})


@given(st.lists(st.integers(433_000, 437_000), min_size=1, max_size=6, unique=True))
def test_tunings_cover_each_channel_clear_of_dc_images_and_edges(kilohertz):
    settings = SdrSettings(frequency_hz=[1e3 * each for each in kilohertz])
    tunings = plan_tunings(settings, RATE)
    assert sorted(hz for each in tunings for hz in each.frequencies_hz) == sorted(
        settings.frequency_hz
    )
    for centre_hz, frequencies_hz in tunings:
        offsets_hz = np.array(frequencies_hz) - centre_hz
        assert np.abs(offsets_hz + offsets_hz[:, None]).min() > 25e3
        assert np.abs(offsets_hz).max() < 0.4 * RATE - 12.5e3


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"frequency_hz": CENTRE + 2e6}, "outside the sampled band"),
        ({"mode": "scatter"}, "needs one frequency_hz"),
        ({"subcarrier_hz": 250e3}, "needs mode scatter"),
        ({"label": ("a", "b")}, "2 labels for 1 channels"),
        ({"rate_hz": 1e9, "interval_s": 10}, "interval_s must be at most"),
    ],
)
def test_settings_that_cannot_work_are_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        measured(FLOOR, **values)
