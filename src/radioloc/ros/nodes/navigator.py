"""Flies a vehicle to a transmitter."""

import logging
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from sensor_msgs.msg import LaserScan
from std_msgs.msg import String
from std_srvs.srv import Trigger

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, setting
from radioloc.navigation.belief.search_state import PilotSettings
from radioloc.navigation.control.inputs import TimeoutSettings
from radioloc.navigation.control.navigator import IDLE, Command, Navigator
from radioloc.navigation.control.safety import SafetySettings
from radioloc.navigation.policies.registry import load_policy
from radioloc.ros.base import LATCHED, BaseNode, best_effort, run
from radioloc.ros.clouds import header
from radioloc.ros.commands import CommandPublisher, CommandSettings
from radioloc.ros.flight_messages import (
    BODY_FRAME,
    path_message,
    read_map,
    read_odometry,
    read_scan,
)
from radioloc.ros.reading_input import ReadingInput

_log = logging.getLogger(__name__)

_PERIOD_S = 0.05
_PATH_PERIOD_S = 0.5
_STOP_REPEATS = 20


@dataclass(frozen=True, kw_only=True)
class NavigatorSettings(Settings):
    """What the navigator seeks, and how it is wired to its vehicle."""

    policy: str = setting("", "a policy's name or file; unset, the shipped one")
    target: str = setting("", "the emitter to fly to; unset, the first one heard")
    autostart: bool = setting(False, "start without a call to the start service")
    command_frame: str = setting(
        "body",
        "frame of cmd_vel: the vehicle's, tilt included, or the odometry's, as MAVROS expects",
        choices=("body", "world"),
    )
    idle_commands: bool = setting(True, "stream zero velocity until started, as PX4 needs")
    scan_yaw_deg: float = setting(
        0.0, "the scanner's heading, anticlockwise from the nose", unit="deg", low=-360, high=360
    )


class NavigatorNode(BaseNode):
    """Searches for a transmitter with any policy, from `rss`, `odom`, `scan` and, if there is one,
    `map`. It stays still until `start` is called, hovers when an input stops and when it has
    arrived, and says which on `status`. A safety layer limits every command."""

    NAME = "navigator"
    SETTINGS = (NavigatorSettings, CommandSettings, SafetySettings, TimeoutSettings, PilotSettings)

    def __init__(self) -> None:
        super().__init__()
        self._settings = self.settings(NavigatorSettings)
        self._navigator = Navigator(
            load_policy(self._settings.policy),
            self.settings(SafetySettings),
            self.settings(TimeoutSettings),
            self.settings(PilotSettings),
            ThreadPoolExecutor(1, "planning"),
        )
        self._target = self._settings.target or None
        self._scan_frame: str | None = None
        self._last_status = ""
        self._stops_left = 0
        self._commands = CommandPublisher(self)
        self._path = self.create_publisher(Path, "path", 1)
        self._status = self.create_publisher(String, "status", LATCHED)
        self._listen()
        self.every(_PERIOD_S, self._tick)
        self.every(_PATH_PERIOD_S, self._publish_path)
        self.on_clock_jump(self._on_clock_jump)
        self.on_exit(self._hover_on_exit)
        if self._settings.autostart:
            self._navigator.start()

    def _listen(self) -> None:
        # Short queues: after a stall, only the newest message is worth flying by.
        self.subscribe(Odometry, "odom", self._on_odometry, qos=best_effort(2))
        self.subscribe(LaserScan, "scan", self._on_scan, qos=best_effort(1))
        # A map server's one message is latched; a mapper's may not be.
        self.subscribe(OccupancyGrid, "map", self._on_map, required=False, qos=LATCHED)
        self.subscribe(OccupancyGrid, "map", self._on_map, required=False, qos=best_effort(1))
        ReadingInput(self, self._on_readings, on_silence=self._on_silence)
        self.create_service(Trigger, "start", self._on_start)
        self.create_service(Trigger, "stop", self._on_stop)

    def _on_odometry(self, message: Odometry) -> None:
        now_s = self.now_s()
        self._navigator.add_state(now_s, read_odometry(message, now_s))

    def _on_scan(self, message: LaserScan) -> None:
        if self._scan_frame not in (None, frame := message.header.frame_id):
            raise InputError(f"wrong frame {frame!r}, not {self._scan_frame!r}")
        now_s, yaw_rad = self.now_s(), math.radians(self._settings.scan_yaw_deg)
        self._navigator.inputs.add_scan(now_s, read_scan(message, now_s, yaw_rad))
        self._scan_frame = frame

    def _on_map(self, message: OccupancyGrid) -> None:
        plan, last = read_map(message), self._navigator.prior_map
        if not (last and last.origin == plan.origin and np.array_equal(last.cells, plan.cells)):
            self._navigator.prior_map = plan

    def _on_silence(self) -> None:
        self._navigator.inputs.add_readings(self.now_s(), Readings(rss=[]))

    def _on_readings(self, readings: Readings) -> None:
        for emitter, heard in readings.by_emitter():
            if self._target is None:
                self._target = emitter
            if emitter in (self._target, ""):
                self._navigator.inputs.add_readings(self.now_s(), heard)
                continue
            self._on_silence()  # another emitter shows that the receiver works
            if not self._settings.target:
                self.health.fault("several emitters", f"seeking {self._target!r}; set target")

    def _on_start(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            self._navigator.start()
        except InputError as error:
            self.health.fault("cannot start", str(error))
            response.message = str(error)
        else:
            response.success, response.message = True, self._tick()
        return response

    def _on_stop(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._navigator.stop()
        response.success, response.message = True, self._tick()
        return response

    def _on_clock_jump(self) -> None:
        self._navigator.inputs.forget()
        self._navigator.abandon("the clock jumped back")

    def _hover_on_exit(self) -> None:
        self._navigator.stop()
        self._tick()

    def _tick(self) -> str:
        """Send one command, and return the status."""
        try:
            command = self._navigator.command(self.now_s())
            if not math.isfinite(command.velocity_mps.sum() + command.yaw_rate_radps):
                raise FloatingPointError("the command is not finite")
        except Exception as error:
            self.report_failure(error)
            self._navigator.abandon("internal error")
            command = Command(IDLE, "internal error")
        self._stops_left = _STOP_REPEATS if command.phase != IDLE else self._stops_left - 1
        if self._settings.idle_commands or self._stops_left >= 0:
            self._send(command)
        if command.status != self._last_status:
            self._announce(command)
        return command.status

    def _send(self, command: Command) -> None:
        state, velocity_mps = self._navigator.inputs.state, command.velocity_mps
        if self._settings.command_frame == "world":
            self._commands.send(velocity_mps, command.yaw_rate_radps, state.frame if state else "")
        else:  # by heading alone, a vehicle that tilts to fly forward would sink
            velocity_mps = velocity_mps @ state.rotation if state else velocity_mps
            self._commands.send(velocity_mps, command.yaw_rate_radps, BODY_FRAME)

    def _announce(self, command: Command) -> None:
        self.health.condition(self._last_status, None)
        self._last_status = command.status
        self._status.publish(String(data=command.status))
        self.health.show("status", command.status)
        if command.reason:
            self.health.condition(command.status, command.status)
        else:
            _log.info("%s", command.status)

    def _publish_path(self) -> None:
        if state := self._navigator.inputs.state:
            route_m = self._navigator.route_m
            corners_m = np.empty((0, 2)) if route_m is None else route_m
            stamped = header(state.frame, self.now_s())
            self._path.publish(path_message(corners_m, state.position_m[2], stamped))


def main() -> int:
    """Run the node."""
    return run(NavigatorNode)
