"""What a user may tell the source estimator."""

from dataclasses import dataclass

from radioloc.core.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class SourceSettings(Settings):
    """Settings of the source estimator. None has to be set."""

    seed: int = setting(0, "seed of the random numbers", low=0)
    particles: int = setting(
        1000, "samples of each emitter's posterior to return", low=100, high=1_000_000
    )
    antenna: str = setting(
        "auto",
        "the transmitter's antenna; auto weighs both by the evidence",
        choices=("auto", "omni", "sector"),
    )
    source_z_m: float | None = setting(
        None, "the transmitter's z or altitude, if known, measured as the readings' is", unit="m"
    )
    receiver_beam_deg: float | None = setting(
        None,
        "half-power width of the receiver's antenna, which faces along yaw; learned if not given",
        unit="deg",
        low=20,
        high=270,
    )
    receiver_pattern_db: tuple[float, ...] = setting(
        (),
        "the gains of the receiver's antenna, at even steps anticlockwise from yaw",
        unit="dB",
        low=-200,
        high=200,
    )
    alone: bool = setting(
        False, "take no law, noise or silence from other emitters, as for unrelated surveys"
    )
