"""`radioloc hunt` as a real process, and the other programs that its tests run."""

import http.client
import json
import os
import shutil
import socket
import ssl
import subprocess
import sys
import time
from urllib.parse import urlsplit

import numpy as np
import pytest

from radioloc.core.readings import Readings
from radioloc.formats.csv_output import write_readings
from radioloc.simulation.survey import OutdoorChannelSettings, OutdoorSource, lawnmower_path_m

PATIENCE_S = float(os.environ.get("RADIOLOC_TEST_PATIENCE_S", "90"))
SCRIPT = "<script>window.ran=1</script><img src=x onerror=window.ran=1>"
SOURCES_M = {"fox": (70.0, 60.0), SCRIPT: (20.0, 80.0)}


def program(*names):
    """Return a program's path. Without it a test skips, or fails where peers are required."""
    path = os.environ["PATH"] + ":/usr/sbin"
    if found := next(filter(None, (shutil.which(name, path=path) for name in names)), None):
        return found
    is_required = os.environ.get("RADIOLOC_REQUIRE_PEERS")
    return (pytest.fail if is_required else pytest.skip)(f"{names[0]} is not installed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def eventually(condition, meanwhile=lambda: None):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline_s, "gave up waiting"
        meanwhile()
        time.sleep(0.1)
    return value


def write_survey(path):
    """A minute's sweep past two sources."""
    rng, points_m = np.random.default_rng(0), lawnmower_path_m(100, 5, 300)
    channel = OutdoorChannelSettings(shadowing_db=2, rician_k=10)
    parts = [
        OutdoorSource([*at_m, 1], channel, rng).survey(points_m).replace(emitter=name)
        for name, at_m in SOURCES_M.items()
    ]
    write_readings(Readings.concatenate(parts).in_time_order(), path)
    return path


class Client:
    """Talks to a page's server on this computer."""

    def __init__(self, link, tls=None):
        self.link, self._tls, parts = link, tls, urlsplit(link)
        self.port, self.root = parts.port, parts.path

    def ask(self, path, body=None, method=None, root=None, **headers):
        """Return the status, the body and the headers."""
        if self._tls:
            context = ssl.create_default_context(cafile=self._tls)
            connection = http.client.HTTPSConnection("127.0.0.1", self.port, context=context)
        else:
            connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        headers = {"Content-Type": "application/json"} | headers
        method = method or ("GET" if body is None else "POST")
        try:
            connection.request(method, (root or self.root) + path, body, headers)
            answer = connection.getresponse()
            return answer.status, answer.read(), answer.headers
        finally:
            connection.close()

    def view(self):
        return json.loads(self.ask("api/view")[1])

    def sources(self):
        return {each["emitter"]: each for each in json.loads(self.ask("api/sources")[1])["sources"]}


class RunningHunt(Client):
    def __init__(self, *words, folder, port=0):
        command = [sys.executable, "-m", "radioloc", "hunt", *map(str, words), "--port", str(port)]
        self._log = folder / "hunt.log"
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=log, cwd=folder, text=True
            )
        link = self.process.stdout.readline().strip()
        assert link.startswith("http"), self.errors
        super().__init__(link)

    @property
    def errors(self):
        return self._log.read_text()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.communicate(timeout=PATIENCE_S)
        assert self.process.returncode in (0, -9) and "Traceback" not in self.errors, self.errors

    def kill(self):
        self.process.kill()
        self.process.wait()
