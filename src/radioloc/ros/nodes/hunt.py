"""The node that serves the live page."""

import sys
from dataclasses import dataclass

import numpy as np
from nav_msgs.msg import OccupancyGrid, Path
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String

from radioloc.core.readings import COLUMNS, Readings
from radioloc.core.settings import Settings, setting
from radioloc.jobs.hunt.backdrop import heat_picture
from radioloc.jobs.hunt.session import Hunt, HuntSettings
from radioloc.jobs.inputs import path_of
from radioloc.ros.base import LATCHED, BaseNode, best_effort, run
from radioloc.ros.clouds import unpack_columns
from radioloc.ros.flight_messages import read_map
from radioloc.ros.reading_input import InputSettings, ReadingInput
from radioloc.web.access import PageSettings
from radioloc.web.server import PageServer


@dataclass(frozen=True, kw_only=True)
class RecordSettings(Settings):
    """Where the node records."""

    out: str = setting("", "CSV to record to and resume from")


class HuntNode(BaseNode):
    """Serves the page of `radioloc hunt` from topics, and prints its address.

    It also shows the map and a navigator's route, belief and status, where their frame is that of
    the readings. It publishes no command and calls no service, so the page cannot move a vehicle.
    """

    NAME = "hunt"
    SETTINGS = (HuntSettings, RecordSettings, PageSettings, InputSettings)

    def __init__(self) -> None:
        super().__init__()
        settings, server = self.settings(HuntSettings), PageServer(self.settings(PageSettings))
        self.on_exit(server.close)
        self._hunt = hunt = Hunt(self, settings)
        self.on_exit(hunt.close)
        hunt.title = self.get_fully_qualified_name()
        if out := self.settings(RecordSettings).out:
            hunt.record_to(path_of(out), COLUMNS)
            self.every(0.5, lambda: hunt.hear(Readings(rss=[])), wall=True)
        moving = None if settings.receivers else self.settings(InputSettings)
        self._input = ReadingInput(self, hunt.hear, moving)
        self._new_map: OccupancyGrid | None = None
        if not settings.map:
            # A map server's one message is latched; a mapper's may not be.
            self.subscribe(OccupancyGrid, "map", self._on_map, required=False, qos=LATCHED)
            self.subscribe(OccupancyGrid, "map", self._on_map, required=False, qos=best_effort(1))
        self.subscribe(Path, "path", self._on_route, required=False)
        self.subscribe(String, "status", self._on_status, required=False, qos=LATCHED)
        self.subscribe(PointCloud2, "belief/particles", self._on_belief, required=False)
        self.every(1.0, self._draw_map, wall=True)
        server.serve(hunt)
        print(server.links[0], flush=True)
        if invitation := server.invitation():
            print(invitation, file=sys.stderr)

    def _fits(self, topic: str, frame: str) -> bool:
        ours = "degrees" if self._hunt.is_geographic else self._input.frame_id.lstrip("/")
        is_other = bool(ours and frame and frame.lstrip("/") != ours)
        cause = f"{topic} is not shown: it is in {frame!r} and the readings in {ours!r}"
        self.health.condition(topic, f"{cause}; set frame_id" if is_other else None)
        return not is_other

    def _on_map(self, message: OccupancyGrid) -> None:
        self._new_map = message

    def _draw_map(self) -> None:
        """Wait for the first position, whose frame tells whether the map belongs under it."""
        is_placed = self._hunt.is_geographic is not None
        if self._new_map and is_placed and self._fits("map", self._new_map.header.frame_id):
            message, self._new_map = self._new_map, None
            try:
                self._hunt.show_floor(read_map(message))
            except ValueError as error:
                self.health.dropped("bad messages on map", detail=str(error))

    def _on_route(self, message: Path) -> None:
        corners_m = [(each.pose.position.x, each.pose.position.y) for each in message.poses]
        is_sound = self._fits("path", message.header.frame_id) and np.isfinite(corners_m).all()
        self._hunt.vehicle.route_m = np.reshape(corners_m if is_sound else [], (-1, 2))

    def _on_status(self, message: String) -> None:
        self._hunt.vehicle.status = message.data[:200]

    def _on_belief(self, message: PointCloud2) -> None:
        columns = unpack_columns(message)
        samples_m = np.column_stack([np.asarray(columns.get(axis, ()), float) for axis in "xy"])
        samples_m = samples_m[np.isfinite(samples_m).all(axis=1)]
        is_shown = self._fits("belief/particles", message.header.frame_id) and len(samples_m)
        self._hunt.vehicle.belief = heat_picture(samples_m) if is_shown else None


def main() -> int:
    """Run the node."""
    return run(HuntNode)
