"""What a user may tell the source estimator."""

from dataclasses import dataclass

from radioloc.core.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class SourceSettings(Settings):
    """Settings of the source estimator. None has to be set."""

    seed: int = setting(0, "seed of the random numbers", low=0)
    particles: int = setting(1000, "particles for each emitter", low=100, high=1_000_000)
    antenna: str = setting(
        "auto",
        "the transmitter's antenna; auto weighs both by the evidence",
        choices=("auto", "omni", "sector"),
    )
    source_z_m: float | None = setting(
        None, "the transmitter's z or altitude, if known, measured as the readings' is", unit="m"
    )
