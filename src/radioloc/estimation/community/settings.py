"""The papers' constants that a user may need to change."""

from dataclasses import dataclass

from radioloc.core.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class CommunitySettings(Settings):
    """Settings of the published cell-tower methods."""

    filter_particles: int = setting(140_000, "particles in each run", low=100, high=2_000_000)
    filter_runs: int = setting(100, "runs to average; the papers made 2000", low=1, high=100_000)
    filter_minutes: int = setting(60, "minutes of the day that a run samples", low=1, high=1440)
    filter_average: str = setting(
        "mean", "average every run, or the 5 % that stray least", choices=("mean", "best")
    )
    exponent_spread: float = setting(
        0.3, "prior spread of each phone's path-loss exponent; the report has 0.15", low=0, high=2
    )
    tower_power_dbm: float = setting(43.5, "the cell's full power", unit="dBm", low=-50, high=100)
    tower_frequency_hz: float = setting(
        1.87e9, "the cell's frequency, where the log gives none", unit="Hz", low=1e6, high=1e12
    )
    top_k: int = setting(100, "strongest readings in the top-K centroid", low=1)
