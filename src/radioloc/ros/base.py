"""The node that all of ours derive from, and the `main` that runs one.

class EchoNode(BaseNode):
    NAME = "echo"
    SETTINGS = (EchoSettings,)

    def __init__(self) -> None:
        super().__init__()
        self._gain_db = self.settings(EchoSettings).gain_db
        self.subscribe(Float32, "rss_value", self._on_level)

def main() -> int:
    return run(EchoNode)
"""

import logging
import os
import signal
import sys
import time
from collections.abc import Callable
from typing import Any, ClassVar
from weakref import WeakSet

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidParameterTypeException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.timer import Timer
from threadpoolctl import threadpool_limits

from radioloc.core.errors import InputError, refuse
from radioloc.core.settings import Settings, SettingsT
from radioloc.jobs.live.health import Health, Watch
from radioloc.ros.health import diagnostic_status
from radioloc.ros.log_forwarding import forward_logging
from radioloc.ros.parameters import declare_settings

_log = logging.getLogger(__name__)

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_CLOCK_JUMP_S = 0.5  # less than this is a time server's correction
_DIAGNOSTICS_PERIOD_S = 0.5
_nodes: "WeakSet[BaseNode]" = WeakSet()


def best_effort(depth: int) -> QoSProfile:
    """Return the quality of service that matches every publisher."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class BaseNode(Node):
    """A node with checked parameters, diagnostics in `health`, and a clean end."""

    NAME: ClassVar[str]
    SETTINGS: ClassVar[tuple[type[Settings], ...]] = ()

    def __init__(self) -> None:
        try:
            super().__init__(self.NAME)
        except InvalidParameterTypeException as error:
            raise InputError("use_sim_time must be true or false") from error
        forward_logging(self.get_logger())
        self.health = Health()
        self.is_finished = False
        self._groups = declare_settings(self, self.SETTINGS)
        self.uses_sim_time: bool = self.get_parameter("use_sim_time").value
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._latest_s = 0.0
        self._jump_hooks: list[Callable[[], Any]] = []
        self._exit_hooks: list[Callable[[], Any]] = []
        self._failures: set[type] = set()
        _nodes.add(self)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.every(_DIAGNOSTICS_PERIOD_S, self._report, wall=True)

    def settings(self, group: type[SettingsT]) -> SettingsT:
        """Return one of the groups in `SETTINGS`, filled from the parameters."""
        return self._groups[group]

    def now_s(self) -> float:
        """Read the node's clock: simulated under `use_sim_time`, and 0 until /clock is heard."""
        return self.get_clock().now().nanoseconds / 1e9

    def subscribe(
        self,
        message_type: type,
        topic: str,
        callback: Callable[[Any], Any],
        *,
        required: bool = True,
        stale_s: float = 5.0,
        qos: QoSProfile | None = None,
    ) -> Watch:
        """Subscribe best-effort and watch the topic. What the callback raises becomes a fault."""
        watch = self.health.watch(topic, required=required, stale_s=stale_s)

        def receive(message: Any) -> None:
            self.check_clock()
            try:
                callback(message)
            except InputError as error:
                self.health.dropped(f"bad messages on {topic}", detail=str(error))
            except Exception as error:
                self.report_failure(error)
            else:
                watch.heard()

        self.create_subscription(message_type, topic, receive, qos or best_effort(10))
        return watch

    def every(self, period_s: float, callback: Callable[[], Any], *, wall: bool = False) -> Timer:
        """Call back in the node's time or, with `wall`, even while a simulation is paused."""

        def tick() -> None:
            self.check_clock()
            callback()

        # A timer on the system clock would stall for as long as that clock was set back.
        clock = self.get_clock() if self.uses_sim_time and not wall else self._steady_clock
        return self.create_timer(period_s, tick, clock=clock)

    def on_clock_jump(self, hook: Callable[[], Any]) -> None:
        """Call the hook when time starts over, as when a bag loops or a simulation is reset."""
        self._jump_hooks.append(hook)

    def on_exit(self, hook: Callable[[], Any]) -> None:
        """Call the hook as the node ends, for whatever reason. It can still publish."""
        self._exit_hooks.append(hook)

    def finish(self) -> None:
        """End the node with exit status 0. Any thread may call this."""
        self.is_finished = True

    def check_clock(self) -> None:
        """Start over if the clock has jumped back since the last check."""
        now_s = self.now_s()
        jump_s, self._latest_s = self._latest_s - now_s, now_s
        if jump_s > _CLOCK_JUMP_S:
            self.start_over(f"by {jump_s:.1f} s")

    def start_over(self, detail: str) -> None:
        """Report that time jumped back, and call the hooks that asked to know."""
        self.health.fault("the clock jumped back", detail)
        for hook in self._jump_hooks:
            hook()

    def report_failure(self, error: Exception) -> None:
        """Show an error that no input should cause, with one traceback of each kind in the log."""
        if type(error) not in self._failures:
            self._failures.add(type(error))
            _log.error("internal error; please report it", exc_info=error)
        self.health.fault("internal error", repr(error), error=True)

    def call_exit_hooks(self) -> None:
        """Call each exit hook once, last first."""
        while self._exit_hooks:
            try:
                self._exit_hooks.pop()()
            except Exception as error:
                self.report_failure(error)

    def close(self) -> None:
        """Call the exit hooks, and leave the graph."""
        self.call_exit_hooks()
        self._report()
        time.sleep(0.1)  # lets DDS deliver the last messages
        self.destroy_node()

    def _report(self) -> None:
        has_no_clock = self.uses_sim_time and self.now_s() == 0
        self.health.condition("clock", "waiting for /clock" if has_no_clock else None)
        status = diagnostic_status(self.get_fully_qualified_name(), self.health.status())
        message = DiagnosticArray(status=[status])
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)


def run(build: Callable[[], BaseNode]) -> int:
    """Spin a node until it finishes or is signalled, and return the exit status."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # small matrices: more threads only spin
    threadpool_limits(1)
    sys.setswitchinterval(0.001)  # callbacks need not wait long for an estimating thread
    _handle_signals(_abandon_start)
    try:
        _start_ros()
        _spin(build())
    except (InputError, OSError) as error:
        return refuse(error)
    finally:
        _handle_signals(signal.SIG_IGN)
        logging.getLogger("radioloc").handlers.clear()
        rclpy.try_shutdown()
    return 0


def _start_ros() -> None:
    try:
        # rclpy's own handlers would shut ROS down before the exit hooks could publish.
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(str(error).partition(", at ")[0]) from error


def _abandon_start(*_: Any) -> None:
    """Leave at once. An exception raised here could be swallowed by Numba as it compiles."""
    _handle_signals(signal.SIG_IGN)
    try:
        for node in _nodes:
            node.call_exit_hooks()
    finally:
        os._exit(0)


def _spin(node: BaseNode) -> None:
    _handle_signals(lambda *_: node.finish())
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    try:
        while not node.is_finished:
            executor.spin_once(timeout_sec=0.1)
    except (InputError, OSError) as error:
        node.health.show("last fault", str(error))
        raise
    finally:
        node.close()
        executor.shutdown()  # left to the garbage collector, it can print a traceback


def _handle_signals(handler: Any) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)
