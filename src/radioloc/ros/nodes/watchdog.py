"""Stops the vehicle when whatever commanded it falls silent.

Gazebo obeys its last command for ever, and ArduPilot for three seconds. The watchdog stands
beside `cmd_vel`, not in its way, so that its own death harms nothing.
"""

from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped

from radioloc.core.settings import Settings, setting
from radioloc.ros.base import BaseNode, run
from radioloc.ros.commands import TOPIC, CommandPublisher, CommandSettings, twist_of

_PERIOD_S = 0.1
_REPEATS = 10  # then silence, which lets an autopilot's own failsafe take over


@dataclass(frozen=True, kw_only=True)
class WatchdogSettings(Settings):
    """When the watchdog steps in."""

    command_timeout_s: float = setting(
        0.3,
        "silence on cmd_vel after which a moving vehicle is stopped",
        unit="s",
        low=0.1,
        high=60,
    )


class WatchdogNode(BaseNode):
    """Publishes zero on `cmd_vel` when the last command there was to move, and is old.

    It takes the topic's type from whoever publishes it. `stamped` only settles a tie."""

    NAME = "watchdog"
    SETTINGS = (WatchdogSettings, CommandSettings)

    def __init__(self) -> None:
        super().__init__()
        self._timeout_s = self.settings(WatchdogSettings).command_timeout_s
        self._commands: CommandPublisher | None = None
        self._moving_since_s: float | None = None
        self._frame = ""
        self._repeats_left = 0
        self._finder = self.every(_PERIOD_S, self._find_commands, wall=True)
        self.health.condition("deaf", f"has heard nothing on {TOPIC}, and so guards nothing")
        self.every(_PERIOD_S, self._check)
        self.on_exit(self._stop_if_moving)

    def _find_commands(self) -> None:
        name = self.resolve_topic_name(TOPIC)
        found = {publisher.topic_type for publisher in self.get_publishers_info_by_topic(name)}
        for message_type in (self.settings(CommandSettings).message_type, Twist, TwistStamped):
            if f"geometry_msgs/msg/{message_type.__name__}" in found:
                self._finder.cancel()
                self._commands = CommandPublisher(self, message_type)
                self.subscribe(message_type, TOPIC, self._on_command, required=False)
                return

    def _on_command(self, message: Any) -> None:
        self.health.condition("deaf", None)
        if twist_of(message) == Twist():  # perhaps our own
            self._moving_since_s = None
            return
        self._moving_since_s, self._repeats_left = self.now_s(), 0
        self._frame = message.header.frame_id if hasattr(message, "header") else ""
        self.health.condition("silence", None)

    def _check(self) -> None:
        since_s = self._moving_since_s
        if since_s is not None and abs(self.now_s() - since_s) > self._timeout_s:
            self._moving_since_s, self._repeats_left = None, _REPEATS
            cause = "stopped the vehicle: cmd_vel fell silent while it was moving"
            self.health.condition("silence", cause, error=True)
        if self._commands and self._repeats_left:
            self._repeats_left -= 1
            self._commands.stop(self._frame)

    def _stop_if_moving(self) -> None:
        if self._commands and self._moving_since_s is not None:
            self._commands.stop(self._frame)


def main() -> int:
    """Run the node."""
    return run(WatchdogNode)
