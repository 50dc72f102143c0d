"""Settings of a WiFi sniffer."""

from dataclasses import dataclass

from radioloc.core.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class WifiSettings(Settings):
    """What a capture keeps, and where a monitor interface listens."""

    probes_only: bool = setting(False, "keep probe requests alone, as for counting people")
    listen_mhz: tuple[int, ...] = setting(
        (),
        "WiFi channel for a monitor interface; it hops if there are several",
        unit="MHz",
        low=700,
        high=72_000,
    )
    restamp: bool = setting(
        False, "put a piped capture on this computer's clock, not the sniffer's"
    )
