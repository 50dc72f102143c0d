"""The worst error in a synthetic tone's power, alone and beside a carrier 40 dB stronger."""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

from radioloc.protocols.iq.meter import PowerMeter
from radioloc.protocols.iq.samples import SampleFormat
from radioloc.protocols.iq.settings import SdrSettings

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from stand_in_sdr import noise, stored, tone

RATE_HZ, CENTRE_HZ, OFFSET_HZ, COUNT = 2.4e6, 868e6, 412_345.0, 240_000
# Noise over the whole band: under one step of an 8-bit converter, and of a 12-bit one.
NOISE_DB = {"cu8": -43.0, "cs16": -67.0}


def worst_error_db(iq_format: str, mode: str, levels_db: range, has_carrier: bool) -> float:
    """Take one reading of 0.1 s at each level, with the default bandwidth."""
    settings = SdrSettings(frequency_hz=(CENTRE_HZ + OFFSET_HZ,), mode=mode)
    errors_db = []
    for seed, level_db in enumerate(levels_db):
        samples = tone(OFFSET_HZ, level_db, RATE_HZ, COUNT) + noise(
            NOISE_DB[iq_format], COUNT, seed
        )
        if has_carrier:
            samples += tone(OFFSET_HZ + 250e3 * (-1) ** seed, level_db + 40, RATE_HZ, COUNT)
        meter = PowerMeter(
            settings,
            SampleFormat.named(iq_format),
            RATE_HZ,
            CENTRE_HZ,
            settings.channels_hz,
            Counter(),
        )
        meter.feed(stored(samples, iq_format))
        errors_db.append(meter.finish().rss[0] - level_db)
    return float(np.abs(errors_db).max())


if __name__ == "__main__":
    print(
        "| Samples | Tone, dBFS | Beside it | `power` mode | `signal` mode |\n|---|---|---|---|---|"
    )
    for iq_format, levels_db, has_carrier in [
        ("cu8", range(-1, -52, -2), False),
        ("cu8", range(-41, -52, -1), True),
        ("cs16", range(-1, -72, -2), False),
        ("cs16", range(-41, -72, -2), True),
    ]:
        errors = [
            f"{worst_error_db(iq_format, mode, levels_db, has_carrier):.2f} dB"
            for mode in ("power", "signal")
        ]
        beside = "a carrier 40 dB stronger, 250 kHz away" if has_carrier else "nothing"
        print(
            f"| {iq_format} | {levels_db[0]} to {levels_db[-1]} | {beside} | {' | '.join(errors)} |"
        )
