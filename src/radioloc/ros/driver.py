"""What the driver nodes share: a device read on a thread of its own, and published on `rss`."""

import contextlib
import math
import threading
import time
from collections import Counter
from dataclasses import dataclass
from typing import ClassVar

from sensor_msgs.msg import PointCloud2

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, setting
from radioloc.devices.addresses import FORMS, device_named, scheme_of
from radioloc.devices.device import Supervisor
from radioloc.ros.base import BaseNode
from radioloc.ros.clouds import pack

_LEAST_PERIOD_S = 0.05  # between messages, however fast frames come
_MOST_ROWS = 500  # so that a message fits one datagram or two, and is seldom lost
_PARTING_S = 4.0
_HEARTBEAT_S = 0.15


@dataclass(frozen=True, kw_only=True)
class AntennaSettings(Settings):
    """Where the antenna is."""

    frame_id: str = setting("", "the antenna's frame in TF; empty is the robot's own origin")


class DeviceNode(BaseNode):
    """Reconnects for as long as it runs, and says on /diagnostics why it has nothing to publish."""

    SCHEMES: ClassVar[tuple[str, ...]]

    def start(self, name: str) -> None:
        """Begin to read the named device."""
        if scheme_of(name) not in self.SCHEMES:
            forms = " or ".join(FORMS[scheme] for scheme in self.SCHEMES)
            raise InputError(f"device must be {forms}, not {name!r}")
        self._name = name
        self._supervisor = Supervisor(device_named(name, self.settings))
        self._watch = self.health.watch("readings", required=False)
        self._troubles_told: Counter[str] = Counter()
        self._is_stopping = threading.Event()
        self._refusal: InputError | None = None
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()
        self.every(0.25, self._raise_refusal, wall=True)
        self.on_exit(self._stop)

    def send(self, readings: Readings) -> None:
        """Publish a batch. An empty one says that the device answers but hears nothing."""
        raise NotImplementedError

    def _read(self) -> None:
        while not self._is_stopping.is_set():
            try:
                self._publish_until_stopped()
            except InputError as error:  # a setting that this device turns out not to allow
                self._refusal = error
                return
            except Exception as error:
                self.report_failure(error)
                self._is_stopping.wait(1.0)

    def _publish_until_stopped(self) -> None:
        held: list[Readings] = []
        published_s = -math.inf
        with contextlib.closing(self._supervisor.batches()) as batches:
            for batch in batches:
                held.append(batch)
                is_last = self._is_stopping.is_set()
                if is_last or time.monotonic() - published_s >= _LEAST_PERIOD_S:
                    self._publish(Readings.concatenate(held))
                    self._report_state()
                    held, published_s = [], time.monotonic()
                if is_last:
                    return

    def _publish(self, readings: Readings) -> None:
        if not len(readings):
            if self._supervisor.device.is_answering and not self._supervisor.fault:
                self.send(readings)
            return
        if self.uses_sim_time:
            if not self.now_s():
                self.health.dropped("readings before the first /clock", len(readings))
                return
            readings = readings.replace(time=readings.time - time.time() + self.now_s())
        self.send(readings)
        self._watch.heard(len(readings))

    def _report_state(self) -> None:
        supervisor, device = self._supervisor, self._supervisor.device
        fault = f"{self._name}: {supervisor.fault}" if supervisor.fault else None
        self.health.condition("device", fault, error=True)
        silence = f"no readings; {device.advice}" if supervisor.is_silent else None
        self.health.condition("silence", silence)
        self.health.show("device faults", supervisor.faults)
        for cause in device.troubles - self._troubles_told:
            self.health.fault(cause)
            self.health.show(cause, device.troubles[cause])
        self._troubles_told = device.troubles.copy()

    def _raise_refusal(self) -> None:
        if self._refusal:
            raise self._refusal

    def _stop(self) -> None:
        self._is_stopping.set()
        self._thread.join(_PARTING_S)


class DriverNode(DeviceNode):
    """While its device answers but hears nothing, it publishes empty clouds as a sign of life."""

    def start(self, name: str) -> None:
        self._frame, self._sent_s = self.settings(AntennaSettings).frame_id, -math.inf
        self._publisher = self.create_publisher(PointCloud2, "rss", 100)
        super().start(name)

    def send(self, readings: Readings) -> None:
        if len(readings):
            for start in range(0, len(readings), _MOST_ROWS):
                self._publisher.publish(pack(readings[start : start + _MOST_ROWS], self._frame))
        elif time.monotonic() - self._sent_s >= _HEARTBEAT_S:
            self._publisher.publish(pack(readings, self._frame, self.now_s()))
        else:
            return
        self._sent_s = time.monotonic()
