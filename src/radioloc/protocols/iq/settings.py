"""What an SDR measures, and how it is set."""

from dataclasses import dataclass

from radioloc.core.errors import InputError
from radioloc.core.settings import Settings, setting

MODES = ("signal", "power", "burst", "scatter")
IQ_FORMATS = ("cu8", "cs8", "cs16", "cf32")


@dataclass(frozen=True, kw_only=True)
class SdrSettings(Settings):
    """Settings of a live SDR or an IQ recording."""

    frequency_hz: tuple[float, ...] = setting(
        (),
        "centre of a channel to measure, or the carrier in scatter mode",
        unit="Hz",
        low=0,
        high=1e12,
    )
    bandwidth_hz: float = setting(25e3, "width of each channel", unit="Hz", low=100, high=1e9)
    label: tuple[str, ...] = setting((), "emitter name for each frequency, or each subcarrier")
    mode: str = setting(
        "signal",
        "a channel's power less the noise; all of its power; each burst's; or scatter-radio tags",
        choices=MODES,
    )
    interval_s: float = setting(0.1, "time that a reading averages", unit="s", low=0.005, high=10)
    sample_rate_hz: float | None = setting(
        None, "samples a second; a dongle's default is 2,048,000", unit="Hz", low=1e3, high=1e9
    )
    centre_hz: float | None = setting(
        None,
        "where a recording was tuned, or a fixed tuning for a dongle",
        unit="Hz",
        low=0,
        high=1e12,
    )
    iq_format: str | None = setting(
        None, "sample format of a raw recording or pipe", choices=IQ_FORMATS
    )
    gain_db: float = setting(30.0, "the dongle's fixed tuner gain", unit="dB", low=0, high=50)
    ppm: int = setting(0, "the dongle's frequency error", unit="ppm", low=-1000, high=1000)
    subcarrier_hz: tuple[float, ...] = setting(
        (), "a scatter tag's switching frequency; negative for the lower sideband", unit="Hz"
    )
    slots: int = setting(1, "number of carrier emitters that take turns", low=1, high=64)
    slot_s: float = setting(0.1, "length of a carrier emitter's turn", unit="s", low=0.005, high=10)
    slot_epoch_s: float | None = setting(
        None, "a time at which a round began, for emitters that leave no silent slot", unit="s"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mode != "scatter":
            if self.subcarrier_hz:
                raise InputError("subcarrier_hz needs mode scatter")
        elif len(self.frequency_hz) != 1 or not self.subcarrier_hz:
            raise InputError("scatter mode needs one frequency_hz, the carrier, and subcarrier_hz")
        elif min(map(abs, self.subcarrier_hz)) < 2 * self.bandwidth_hz:
            raise InputError("subcarrier_hz must be at least twice bandwidth_hz")
        if self.label and len(self.label) != len(self.channels_hz):
            raise InputError(f"{len(self.label)} labels for {len(self.channels_hz)} channels")

    @property
    def channels_hz(self) -> tuple[float, ...]:
        """The frequencies that give readings."""
        if self.mode == "scatter":
            return tuple(self.frequency_hz[0] + offset_hz for offset_hz in self.subcarrier_hz)
        return self.frequency_hz

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of the readings."""
        slot = ("channel",) if self.mode == "scatter" else ()
        return ("time", "rss", "emitter", "frequency", "noise", *slot)

    def emitter(self, frequency_hz: float) -> str:
        """Name a channel by its label, or else by its frequency."""
        if self.label:
            return self.label[self.channels_hz.index(frequency_hz)]
        return f"{frequency_hz / 1e6:.6f}".rstrip("0").rstrip(".") + "MHz"
