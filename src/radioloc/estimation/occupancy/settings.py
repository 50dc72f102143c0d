"""The settings of counting."""

from dataclasses import dataclass

from radioloc.core.settings import Settings, setting

ROOM_LEVEL_DBM = -75.0


@dataclass(frozen=True, kw_only=True)
class CountSettings(Settings):
    """How people are counted."""

    window: float = setting(300.0, "the span of each count", unit="s", low=1, high=7 * 86_400)
    grace_s: float = setting(
        300.0, "how long a silent device still counts", unit="s", low=0, high=3600
    )
    shortest_stay_s: float = setting(
        60.0, "a device heard for less than this is passing by", unit="s", low=0, high=600
    )
    weakest_dbm: float | None = setting(
        None,
        f"a weaker device is outside; if not given, {ROOM_LEVEL_DBM:g} (one room), "
        "or no limit where several receivers have positions",
        unit="dBm",
        low=-300,
        high=300,
    )
    devices_per_person: float = setting(
        1.0, "probing devices that a person carries", low=0.05, high=20
    )
    seed: int = setting(0, "seed of the random numbers that place devices in zones", low=0)
    ignore: tuple[str, ...] = setting((), "address or name of a device that is never counted")
