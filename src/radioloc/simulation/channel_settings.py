"""The settings of a simulated radio."""

from dataclasses import dataclass

from radioloc.core.settings import Settings, setting

_PAPERS_OWN = ("path_loss_exponent", "wall_loss_db", "shadow_spread_db", "shadow_length_m")


@dataclass(frozen=True, kw_only=True)
class ChannelSettings(Settings):
    """The simulated radio. The paper's path loss is 3GPP TR 36.814's, which Ciftler uses."""

    channel: str = setting(
        "auto",
        "a ray-traced building, or the paper's law; auto is the paper's if you change its settings",
        choices=("auto", "building", "paper"),
    )
    sensitivity_dbm: float | None = setting(
        None,
        "weaker readings are never delivered; unset, -92, and in the paper's channel all are",
        unit="dBm",
        low=-300,
        high=100,
    )
    offset_db: float = setting(
        0.0, "added to every reading, as by an uncalibrated SDR", unit="dB", low=-150, high=150
    )
    power_dbm: float = setting(
        20.0, "the source's nominal power; a building's is 8 dB less", unit="dBm", low=-60, high=60
    )
    power_spread_db: float | None = setting(
        None,
        "how far either way its true power may lie; unset, 30, and 10 in the paper's channel",
        unit="dB",
        low=0,
        high=40,
    )
    path_loss_exponent: float = setting(3.76, "the paper's path-loss exponent", low=1, high=6)
    wall_loss_db: float = setting(4.0, "the paper's loss in each wall", unit="dB", low=0, high=40)
    shadow_spread_db: float = setting(4.0, "the paper's shadowing", unit="dB", low=0, high=20)
    shadow_length_m: float = setting(
        6.0, "distance over which that shadowing is correlated", unit="m", low=0.5, high=200
    )
    fading_k: float = setting(0.0, "Rician K of the fading; 0 is Rayleigh", low=0, high=1e6)
    carrier_hz: float = setting(2e9, "the frequency of the fading", unit="Hz", low=1e7, high=1e11)
    receiver_floor_dbm: float = setting(
        -130.0, "what the receiver reads when the signal is weaker", unit="dBm", low=-300, high=0
    )
    burst_period_s: float = setting(
        0.0, "time from one burst to the next; 0 sends all the time", unit="s", low=0, high=600
    )
    burst_s: float = setting(0.2, "length of a burst", unit="s", low=0.001, high=600)

    @property
    def is_papers(self) -> bool:
        """Whether the paper's channel is meant."""
        is_changed = any(getattr(self, key) != getattr(ChannelSettings, key) for key in _PAPERS_OWN)
        return self.channel == "paper" or (self.channel == "auto" and is_changed)
