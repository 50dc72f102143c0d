"""The node that counts people."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Int32

from radioloc.core.readings import Labels, Readings
from radioloc.core.settings import Settings, setting
from radioloc.estimation.occupancy.bursts import probe_requests
from radioloc.estimation.occupancy.census import Tally
from radioloc.estimation.occupancy.counter import LONGEST_CENSUS_S, Count, PeopleCounter
from radioloc.estimation.occupancy.settings import CountSettings
from radioloc.protocols.wifi.pseudonyms import PrivacySettings, Pseudonyms
from radioloc.ros.base import LATCHED, BaseNode, run
from radioloc.ros.clouds import header, pack_columns
from radioloc.ros.reading_input import ReadingInput
from radioloc.ros.site_input import SiteInput, SiteSettings
from radioloc.ros.stream_clock import StreamClock
from radioloc.ros.worker import Worker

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
        self._site = SiteInput(self, zones=settings.zones)
        self._ignored = list(self.settings(CountSettings).ignore)
        if self._ignored:
            name_of = Pseudonyms(PrivacySettings(key_file=settings.key_file)).name_of_text
            self._ignored = [name_of(address) for address in self._ignored]
        self._zones = self.create_publisher(PointCloud2, "occupancy", LATCHED)
        self._total = self.create_publisher(Int32, "occupancy/total", LATCHED)
        self._stream = StreamClock(self)
        self._reset()
        worker = Worker(
            self, self._update, self._publish, self._reset, period_s=settings.period_s, always=True
        )
        ReadingInput(
            self,
            worker.put,
            prepare=lambda batch: self._site.known(probe_requests(batch)),
            stale_s=_STALE_S,
        )

    def _reset(self) -> None:
        floor = self._site.floor
        site, zones = (floor.site, floor.zones) if floor else (None, None)
        self._counter = PeopleCounter(
            self.settings(CountSettings), site, zones, self._site.calibration
        )
        self._counter.ignore(self._ignored)
        self._stream.reset()
        self._advanced_s = -math.inf
        self._tallies: deque[tuple[float, Tally]] = deque()

    def _update(self, readings: Readings) -> None:
        self._stream.hear(readings)
        self._counter.update(readings)
        if self._stream.newest_s >= self._advanced_s + 1:  # so that an overload sheds old readings
            self._advanced_s = self._stream.newest_s
            self._counter.advance(self._advanced_s)

    def _publish(self, _: float) -> None:
        if math.isinf(self._stream.newest_s):
            return
        self._counter.advance(self._stream.settled_s)
        end_s, window_s = (
            self._stream.newest_s + self._stream.silence_s,
            self._counter.settings.window,
        )
        span_s = min(window_s, LONGEST_CENSUS_S)
        self._tallies.append((end_s, self._counter.tally(end_s - span_s, end_s)))
        while len(self._tallies) > 1 and not 0 <= end_s - self._tallies[0][0] < window_s - span_s:
            self._tallies.popleft()
        self._send(
            self._counter.count(end_s - window_s, end_s, [tally for _, tally in self._tallies])
        )
        self.health.show("addresses remembered", len(self._counter))
        while self._counter.dropped:
            cause, count = self._counter.dropped.popitem()
            self.health.dropped(f"readings with {cause}", count)

    def _send(self, count: Count) -> None:
        centres_m = np.zeros((len(count.zones), 3))
        if floor := self._site.floor:
            outlines_m = [floor.site.positions_m, *(floor.zones.polygons_m if floor.zones else ())]
            centres_m[:, :2] = [outline_m.mean(axis=0) for outline_m in outlines_m]
        numbers = {"estimate": count.estimates, "low": count.lows, "high": count.highs}
        columns = dict(zip("xyz", centres_m.T, strict=True)) | {"zone": Labels.of(count.zones)}
        columns |= {name: values.astype(float) for name, values in numbers.items()}
        self._zones.publish(pack_columns(columns, header(self._site.frame_id, count.end_s)))
        self._total.publish(Int32(data=int(count.estimates[0])))


def main() -> int:
    """Run the node."""
    return run(OccupancyNode)
