"""Loopback servers and pseudo-terminals on which stand-in devices speak, and a way to listen."""

import contextlib
import itertools
import os
import select
import socket
import threading
import time
import tty

from radioloc.core.readings import Readings
from radioloc.devices.addresses import device_named
from radioloc.devices.device import Supervisor

PATIENCE_S = 60


class Server:
    """Serves one client at a time on a free loopback port. Subclasses define `serve`."""

    def __init__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.05)
        self.port = self._listener.getsockname()[1]
        self.connections = 0
        self.is_mute = False
        self.is_serving = False
        self._is_open = True
        self._thread = threading.Thread(target=self._accept, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._is_open = self.is_serving = False
        self._thread.join()
        self._listener.close()

    def hang_up(self):
        """Drop the client, as a restart does."""
        self.is_serving = False

    def _accept(self):
        while self._is_open:
            with contextlib.suppress(OSError):
                client, _ = self._listener.accept()
                with client:
                    client.settimeout(PATIENCE_S)
                    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self.connections += 1
                    self.is_serving = self._is_open
                    self.serve(client)


def received(client, wait_s):
    """Return what the client has sent, raising once it has gone."""
    if not select.select([client], [], [], wait_s)[0]:
        return b""
    if data := client.recv(65536):
        return data
    raise ConnectionResetError


class Port:
    """A pseudo-terminal behind a fixed path, which can be unplugged and plugged in again."""

    def __init__(self, path):
        self.path = path
        self._lock = threading.Lock()
        self._ends = ()
        self.plug_in()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.unplug()

    def plug_in(self):
        with self._lock:
            self._ends = os.openpty()
            tty.setraw(self._ends[1])
            os.set_blocking(self._ends[0], False)
            self.path.symlink_to(os.ttyname(self._ends[1]))

    def unplug(self):
        with self._lock:
            self.path.unlink(missing_ok=True)
            for end in self._ends:
                os.close(end)
            self._ends = ()

    def write(self, data):
        with self._lock, contextlib.suppress(BlockingIOError):
            if self._ends:
                os.write(self._ends[0], data)

    def read(self):
        with self._lock, contextlib.suppress(BlockingIOError):
            if self._ends:
                return os.read(self._ends[0], 4096)
        return b""


class Listener:
    """Runs a driver as `radioloc read` and the nodes do, a step at a time."""

    def __init__(self, name, **values):
        def settings(group):
            names = {declaration.name for declaration in group.declarations()}
            return group(**{key: value for key, value in values.items() if key in names})

        self.supervisor = Supervisor(device_named(name, settings))
        self.troubles = self.supervisor.device.troubles
        self._batches = self.supervisor.batches()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._batches.close()

    def until(self, condition, meanwhile=lambda: None):
        """Return the readings that come before `condition(readings)` holds."""
        readings, deadline_s = Readings(rss=[]), time.monotonic() + PATIENCE_S
        while not condition(readings):
            assert time.monotonic() < deadline_s, (self.supervisor.fault, self.troubles, readings)
            meanwhile()
            readings = Readings.concatenate([readings, next(self._batches)])
        return readings

    def take(self, count, meanwhile=lambda: None):
        return self.until(lambda readings: len(readings) >= count, meanwhile)

    def until_fault(self, text):
        return self.until(lambda _: text in str(self.supervisor.fault or ""))


def wait_until(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.02)


def in_pieces(data, cuts):
    """Split bytes at the given places."""
    edges = sorted({0, len(data), *(cut % (len(data) + 1) for cut in cuts)})
    return [data[start:end] for start, end in itertools.pairwise(edges)]
