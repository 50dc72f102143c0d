"""What a user may tell the readers of logs."""

from dataclasses import dataclass

from radioloc.core.errors import InputError
from radioloc.core.readings import COLUMNS
from radioloc.core.settings import refuse_unknown, setting
from radioloc.formats.delimited.times import DATE_ORDERS
from radioloc.protocols.wifi.pseudonyms import PrivacySettings


@dataclass(frozen=True, kw_only=True)
class LogSettings(PrivacySettings):
    """How to read a log. Most files need none of these."""

    column: tuple[str, ...] = setting(
        (), "NAME=HEADING for a column that is not recognised, such as rss=GW_RSSI, x_cm=4 or time="
    )
    encoding: str = setting("", "the text's encoding, such as cp1250, where it is guessed wrong")
    date_order: str = setting("auto", "how to read a date such as 01/02/2024", choices=DATE_ORDERS)
    track: str = setting("", "GPX, NMEA, CSV or bag that gives readings their position by time")
    clock_offset_s: float = setting(
        0.0, "added to the log's times, to put them on the track's clock", unit="s"
    )
    track_gap_s: float | None = setting(
        None,
        "longest gap in a track to interpolate across; else 60 s or 30 of its usual steps",
        unit="s",
        low=0,
    )
    rss_topic: tuple[str, ...] = setting((), "a bag's topic of readings, if not rss or rss_value")
    position_topic: str = setting("", "a bag's topic of positions, tf or tf:FRAME; else the best")
    sites: str = setting(
        "", "CSV of emitter,site that groups sectors; or enodeb, to group LTE cells by base station"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.named_columns()

    def named_columns(self) -> dict[str, str]:
        """Map each name given with `column`, with any unit still on it, to its heading."""
        named = {}
        for entry in self.column:
            name, equals, heading = (part.strip() for part in entry.partition("="))
            if not equals:
                raise InputError(f"column must be NAME=HEADING, such as rss=Level, not {entry!r}")
            refuse_unknown([name.lower().partition("_")[0]], COLUMNS, "column name")
            named[name.lower()] = heading
        return named
