"""The node that finds RFID and scatter-radio tags."""

from dataclasses import dataclass

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, setting
from radioloc.estimation.tags.locator import TagSettings
from radioloc.estimation.tags.poses import at_antenna
from radioloc.jobs.inputs import calibration_from
from radioloc.jobs.tags import tag_locator
from radioloc.radio.calibration import remove_offsets
from radioloc.ros.base import BaseNode, run
from radioloc.ros.reading_input import InputSettings
from radioloc.ros.tag_base import SetupNodeSettings, serve_tags


@dataclass(frozen=True, kw_only=True)
class ReaderSettings(Settings):
    """An RFID reader's antennas."""

    receivers: str = setting("", "CSV of the positions of fixed antennas")
    calibration: str = setting("", "their offsets, from `radioloc calibrate`")
    antenna_offset_m: tuple[float, ...] = setting(
        (),
        "a carried antenna's place on the robot: forward, left, up",
        unit="m",
        low=-100,
        high=100,
    )
    antenna_yaw_deg: float = setting(
        0.0,
        "the way it faces, anticlockwise from the robot's front",
        unit="deg",
        low=-360,
        high=360,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.antenna_offset_m) not in (0, 3):
            raise InputError("antenna_offset_m must be three numbers: forward, left, up")


class TagLocatorNode(BaseNode):
    """Finds RFID and scatter-radio tags with the estimator of `radioloc tag`.

    Fixed antennas come from `setup` or `receivers`. With neither, the reader is on the robot, and
    its pose comes from `odom` or `pose`. Every tag is on `tracks`, and one is under `source/`.
    `~/reset` forgets all that was heard.
    """

    NAME = "tag_locator"
    SETTINGS = (SetupNodeSettings, ReaderSettings, InputSettings, TagSettings)

    def __init__(self) -> None:
        super().__init__()
        self._reader = self.settings(ReaderSettings)
        self._calibration = calibration_from(self._reader.calibration)
        setup = self.settings(SetupNodeSettings).setup
        locator = tag_locator(setup, self._reader.receivers, self.settings(TagSettings))
        serve_tags(self, locator, self._correct)

    def _correct(self, readings: Readings) -> Readings:
        reader = self._reader
        if self._calibration:
            readings = remove_offsets(readings, self._calibration)
        if reader.antenna_offset_m or reader.antenna_yaw_deg:
            offset_m = reader.antenna_offset_m or (0.0, 0.0, 0.0)
            readings = at_antenna(readings, offset_m, reader.antenna_yaw_deg)
        return readings


def main() -> int:
    """Run the node."""
    return run(TagLocatorNode)
