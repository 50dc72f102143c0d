"""The node that follows moving devices."""

from radioloc.estimation.tracking.settings import HeightSettings, TrackSettings
from radioloc.jobs.live.site import LiveSite, SiteSettings
from radioloc.jobs.live.track import LiveTracking
from radioloc.ros.base import BaseNode, run
from radioloc.ros.estimate_output import TracksOutput
from radioloc.ros.reading_input import ReadingInput


class TrackerNode(BaseNode):
    """Follows the devices that fixed receivers hear, with the tracker of `radioloc track`.

    At every step, `tracks` holds each device's position, velocity and covariance, and
    `silence_s`, the time since it was heard. A clock that jumps back starts it afresh.
    With no `receivers` file, readings must carry their receiver's position, and each new
    receiver starts it afresh too.
    """

    NAME = "tracker"
    SETTINGS = (SiteSettings, TrackSettings, HeightSettings)

    def __init__(self) -> None:
        super().__init__()
        where, output = self.settings(SiteSettings), TracksOutput(self)
        site = LiveSite(where, self.health, self.settings(HeightSettings).device_height_m)
        tracking = LiveTracking(
            self,
            site,
            self.settings(TrackSettings),
            lambda estimates, time_s: output.publish(estimates, time_s, where.frame_id),
        )
        ReadingInput(self, tracking.put, prepare=site.known)


def main() -> int:
    """Run the node."""
    return run(TrackerNode)
