"""The settings of every tracker."""

from dataclasses import dataclass

from radioloc.core.settings import Settings, setting

METHODS = ("particle", "imm", "switched-kalman", "lateration", "centroid")


@dataclass(frozen=True, kw_only=True)
class TrackSettings(Settings):
    """How devices are followed."""

    method: str = setting("particle", "the tracker", choices=METHODS)
    step_s: float = setting(1.0, "time between estimates", unit="s", low=0.05, high=60)
    coast_s: float = setting(
        30.0, "how long a silent device is still reported", unit="s", low=0, high=3600
    )
    top_speed_m_s: float = setting(
        2.0, "the fastest that devices move", unit="m/s", low=0.1, high=50
    )
    power_at_1m_dbm: float | None = setting(
        None,
        "a typical device's level at 1 m; learned if not given",
        unit="dBm",
        low=-300,
        high=300,
    )
    exponent: float | None = setting(
        None, "the path-loss exponent; learned if not given", low=0.5, high=8
    )
    particles: int = setting(1000, "particles for each device", low=50, high=100_000)
    most_devices: int = setting(
        1000, "devices followed at once; the longest silent go first", low=1, high=1_000_000
    )
    seed: int = setting(0, "seed of the random numbers", low=0)


@dataclass(frozen=True, kw_only=True)
class HeightSettings(Settings):
    """Where devices are carried."""

    device_height_m: float | None = setting(
        None,
        "the z of devices; if not given, 1.3 where receivers have heights above a floor",
        unit="m",
        low=-1e4,
        high=1e4,
    )
