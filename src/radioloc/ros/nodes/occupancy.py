"""The node that counts people."""

from dataclasses import dataclass

import numpy as np
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Int32

from radioloc.core.readings import Labels
from radioloc.core.settings import Settings, setting
from radioloc.estimation.occupancy.bursts import probe_requests
from radioloc.estimation.occupancy.counter import Count
from radioloc.estimation.occupancy.settings import CountSettings
from radioloc.jobs.live.count import LiveCounting
from radioloc.jobs.live.site import LiveSite, SiteSettings
from radioloc.protocols.wifi.pseudonyms import PrivacySettings
from radioloc.ros.base import LATCHED, BaseNode, run
from radioloc.ros.clouds import header, pack_columns
from radioloc.ros.reading_input import ReadingInput

_STALE_S = 300.0  # an empty building is quiet for minutes on end


@dataclass(frozen=True, kw_only=True)
class OccupancySettings(Settings):
    """What the occupancy node counts in, and how often."""

    zones: str = setting("", "polygons to count in: YAML, JSON, GeoJSON or CSV")
    period_s: float = setting(10.0, "time between counts", unit="s", low=0.1, high=3600)
    key_file: str = setting(
        "", "the sniffers' key file, which turns `ignore` into their pseudonyms"
    )


class OccupancyNode(BaseNode):
    """Counts people from probe requests, as `radioloc count` does, over the latest window.

    `occupancy` has a point for the whole site and one in each zone, with the fields `zone`,
    `estimate`, `low` and `high`. `occupancy/total` is the whole site's estimate.
    """

    NAME = "occupancy"
    SETTINGS = (OccupancySettings, SiteSettings, CountSettings)

    def __init__(self) -> None:
        super().__init__()
        settings = self.settings(OccupancySettings)
        self._site = LiveSite(self.settings(SiteSettings), self.health, zones=settings.zones)
        self._zones = self.create_publisher(PointCloud2, "occupancy", LATCHED)
        self._total = self.create_publisher(Int32, "occupancy/total", LATCHED)
        counting = LiveCounting(
            self,
            self._site.floor,
            self.settings(CountSettings),
            PrivacySettings(key_file=settings.key_file),
            settings.period_s,
            self._send,
        )
        ReadingInput(
            self,
            counting.put,
            prepare=lambda batch: self._site.known(probe_requests(batch)),
            stale_s=_STALE_S,
        )

    def _send(self, count: Count) -> None:
        centres_m = np.zeros((len(count.zones), 3))
        if floor := self._site.floor:
            outlines_m = [floor.site.positions_m, *(floor.zones.polygons_m if floor.zones else ())]
            centres_m[:, :2] = [outline_m.mean(axis=0) for outline_m in outlines_m]
        numbers = {"estimate": count.estimates, "low": count.lows, "high": count.highs}
        columns = dict(zip("xyz", centres_m.T, strict=True)) | {"zone": Labels.of(count.zones)}
        columns |= {name: values.astype(float) for name, values in numbers.items()}
        frame_id = self.settings(SiteSettings).frame_id
        self._zones.publish(pack_columns(columns, header(frame_id, count.end_s)))
        self._total.publish(Int32(data=int(count.estimates[0])))


def main() -> int:
    """Run the node."""
    return run(OccupancyNode)
