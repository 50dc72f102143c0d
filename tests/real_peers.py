"""The real gpsd, mosquitto and dbus-daemon, each a private process on this computer."""

import contextlib
import datetime
import functools
import json
import operator
import socket
import subprocess
import sys
from pathlib import Path

from paho.mqtt import publish
from running_hunt import eventually, free_port, program


class Daemon:
    """A server on a free loopback port, which can be stopped and started again."""

    def __init__(self):
        self.port = free_port()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        self.process = subprocess.Popen(self.command, stderr=subprocess.DEVNULL)
        eventually(self._is_listening)

    def stop(self):
        self.process.kill()
        self.process.wait()

    def _is_listening(self):
        assert self.process.poll() is None, self.command
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class Gpsd(Daemon):
    def __init__(self, port):
        super().__init__()
        self.address = f"gpsd://127.0.0.1:{self.port}"
        self.command = [
            program("gpsd"),
            "-N",
            "-n",
            "-b",
            "-S",
            str(self.port),
            port.path.resolve(),
        ]

    def stop(self):
        self.process.terminate()  # so that it gives up its shared memory and its port's lock
        self.process.wait()


class Mosquitto(Daemon):
    def __init__(self, folder, user="", password="", certificate=None):
        super().__init__()
        self._auth = {"username": user, "password": password} if user else None
        self._tls = certificate and {"ca_certs": str(certificate)}
        scheme = "mqtts" if certificate else "mqtt"
        self.address = f"{scheme}://{user and user + '@'}127.0.0.1:{self.port}"
        # As root it would otherwise become a user who cannot read the test's folder.
        lines = ["user root", f"listener {self.port} 127.0.0.1"]
        lines.append(f"password_file {folder / 'users'}" if user else "allow_anonymous true")
        lines += [f"{key} {certificate}" for key in ("certfile", "keyfile") if certificate]
        (folder / "mosquitto.conf").write_text("\n".join([*lines, ""]))
        self.command = [program("mosquitto"), "-c", folder / "mosquitto.conf"]
        if user:
            adding = [program("mosquitto_passwd"), "-b", "-c", folder / "users", user, password]
            subprocess.run(adding, check=True, capture_output=True)

    def publish(self, *messages, retain=False):
        """Send each topic its record, or its bytes."""
        encoded = [
            (topic, body if isinstance(body, bytes) else json.dumps(body), 1, retain)
            for topic, body in messages
        ]
        publish.multiple(encoded, "127.0.0.1", self.port, auth=self._auth, tls=self._tls)


def espresense(rssi, room="hall", identity="cat"):
    record = {"mac": "5e0000000001", "id": identity, "name": "Anna", "rssi@1m": -59, "rssi": rssi}
    return f"espresense/devices/{identity}/{room}", record


def sentences(lat, lon, second):
    """What a GPS in the north-east prints for one fix."""
    now = datetime.datetime(2026, 6, 1) + datetime.timedelta(seconds=second)
    place = f"{int(lat):02}{lat % 1 * 60:09.6f},N,{int(lon):03}{lon % 1 * 60:09.6f},E"
    bodies = (
        f"GPGGA,{now:%H%M%S}.00,{place},1,08,0.9,520.0,M,47.0,M,,",
        f"GPRMC,{now:%H%M%S}.00,A,{place},0.0,0.0,{now:%d%m%y},,,A",
    )
    lines = (f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n" for body in bodies)
    return "".join(lines).encode()


@contextlib.contextmanager
def _process(*command):
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            process.greeting = process.stdout.readline().strip()
            assert process.greeting, command
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def private_bus(folder):
    """Yield the address of a D-Bus that no other program knows."""
    rules = '<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>'
    listen = f"<listen>unix:dir={folder}</listen>"
    config = folder / "bus.conf"
    config.write_text(f'<busconfig>{listen}<policy context="default">{rules}</policy></busconfig>')
    with _process(program("dbus-daemon"), f"--config-file={config}", "--print-address") as daemon:
        yield daemon.greeting


def bluez(bus, *words):
    return _process(sys.executable, Path(__file__).with_name("stand_in_bluez.py"), bus, *words)
