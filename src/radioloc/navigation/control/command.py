"""What the navigator decides."""

from dataclasses import dataclass, field

import numpy as np

from radioloc.core.arrays import Floats

IDLE = "idle"
CLIMBING = "climbing"
SEARCHING = "searching"
HOVERING = "hovering"
ARRIVED = "arrived"
RETURNING = "returning"
RETURNED = "returned"
LANDING = "landing"
LANDED = "landed"


@dataclass(frozen=True, eq=False)
class Command:
    """What to do now, and why. The velocity is in the odometry's frame, and in the vehicle's."""

    phase: str
    reason: str = ""
    velocity_mps: Floats = field(default_factory=lambda: np.zeros(3))
    yaw_rate_radps: float = 0.0
    body_velocity_mps: Floats = field(default_factory=lambda: np.zeros(3))

    @property
    def status(self) -> str:
        """The phase and its reason, as in "hovering: no rss"."""
        return f"{self.phase}: {self.reason}" if self.reason else self.phase

    @property
    def is_at_rest(self) -> bool:
        """Whether the navigator has no task, and asks for nothing."""
        return self.phase in (IDLE, LANDED, RETURNED) and not self.velocity_mps.any()
