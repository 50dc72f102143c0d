"""Where to go next, for a robot to follow."""

import numpy as np
from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import NavSatFix

from radioloc.estimation.estimate import Estimate
from radioloc.jobs.advising import next_place
from radioloc.ros.base import LATCHED, BaseNode
from radioloc.ros.clouds import header
from radioloc.ros.estimate_output import GEOGRAPHIC_FRAME
from radioloc.ros.flight_messages import pose_message


class AdviceOutput:
    """Publishes on `source/next` in metres, or on `source/next_fix` in degrees."""

    def __init__(self, node: BaseNode) -> None:
        self._pose = node.create_publisher(PoseStamped, "source/next", LATCHED)
        self._fix = node.create_publisher(NavSatFix, "source/next_fix", LATCHED)

    def publish(self, source: Estimate, time_s: float, frame_id: str) -> None:
        """The pose faces the way there. Neither message says anything of height."""
        if not (place := next_place(source)):
            return
        if source.frame:
            fix = NavSatFix(header=header(GEOGRAPHIC_FRAME, time_s), altitude=np.nan)
            fix.status.status = fix.status.STATUS_FIX
            fix.longitude, fix.latitude = place
            self._fix.publish(fix)
        else:
            yaw_rad = np.radians(90 - source.details["next"]["bearing_deg"])
            stamped = header(frame_id or "map", time_s)
            self._pose.publish(pose_message(np.array([*place, 0.0]), stamped, yaw_rad))
