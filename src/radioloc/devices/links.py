"""Byte streams to devices: TCP, serial ports, pipes and other programs."""

import errno
import os
import select
import socket
import subprocess
import time
from collections.abc import Sequence
from types import TracebackType
from typing import TypeVar

import serial

from radioloc.devices.device import DeviceError, StreamEndedError

LinkT = TypeVar("LinkT", bound="Link")
_WAIT_S = 0.1
_READ_BYTES = 2**18
_STANDARD_INPUT = 0


class Link:
    """A file descriptor that is read without blocking for long. Use it in a `with` statement."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._poll = select.poll()
        self._poll.register(descriptor, select.POLLIN)
        self._heard_s = time.monotonic()

    @property
    def silence_s(self) -> float:
        """The time since the last byte."""
        return time.monotonic() - self._heard_s

    def read(self) -> bytes:
        """Return what has arrived, or nothing after a tenth of a second."""
        if not self._poll.poll(_WAIT_S * 1000):
            return b""
        try:
            data = os.read(self._descriptor, _READ_BYTES)
        except BlockingIOError:
            return b""
        except OSError as error:
            raise self._ended() from error
        if not data:
            raise self._ended()
        self._heard_s = time.monotonic()
        return data

    def close(self) -> None:
        """Release the device."""
        os.close(self._descriptor)

    def _ended(self) -> DeviceError:
        return StreamEndedError("the pipe was closed")

    def __enter__(self: LinkT) -> LinkT:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()


class PipeLink(Link):
    """A named pipe, or standard input for "-"."""

    def __init__(self, path: str) -> None:
        try:
            is_input = path == "-"
            flags = os.O_RDONLY | os.O_NONBLOCK  # else opening waits for a writer
            super().__init__(os.dup(_STANDARD_INPUT) if is_input else os.open(path, flags))
        except OSError as error:
            raise DeviceError(f"cannot be opened: {error.strerror}") from error
        self._put_back = b""

    def put_back(self, data: bytes) -> None:
        """Have the next read return these bytes again."""
        self._put_back = data

    def read(self) -> bytes:
        data, self._put_back = self._put_back, b""
        return data or super().read()


class TcpLink(Link):
    """A connection to a server."""

    def __init__(self, host: str, port: int, timeout_s: float, advice: str) -> None:
        try:
            self._socket = socket.create_connection((host, port), timeout_s)
        except OSError as error:
            raise DeviceError(f"cannot connect: {error.strerror or error}; {advice}") from error
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        super().__init__(self._socket.fileno())

    def write(self, data: bytes) -> None:
        """Send all of the data."""
        try:
            self._socket.sendall(data)
        except OSError as error:
            raise self._ended() from error

    def close(self) -> None:
        self._socket.close()

    def _ended(self) -> DeviceError:
        return DeviceError("the other end closed the connection")


class SerialLink(Link):
    """A serial port, locked against a second reader."""

    def __init__(self, path: str, baud: int) -> None:
        try:
            self._port = serial.Serial(path, baud, timeout=0, write_timeout=1, exclusive=True)
        except (OSError, ValueError) as error:
            raise DeviceError(_why_unopened(error)) from error
        super().__init__(self._port.fileno())

    def write(self, data: bytes) -> None:
        """Send all of the data."""
        try:
            self._port.write(data)
        except OSError as error:
            raise self._ended() from error

    def close(self) -> None:
        self._port.close()

    def _ended(self) -> DeviceError:
        return DeviceError("the device was unplugged")


def _why_unopened(error: Exception) -> str:
    causes = {
        errno.ENOENT: "no such port; is it plugged in? Ports are listed in /dev/serial/by-id",
        errno.EACCES: "permission denied; run: sudo usermod -aG dialout $USER, then log in again",
        errno.EAGAIN: "another program is using the port",
        errno.EBUSY: "another program is using the port",
    }
    return causes.get(getattr(error, "errno", None) or 0, f"is no usable serial port: {error}")


class ProgramError(DeviceError):
    """A program has failed. The message holds its own last words."""


class ProgramLink(Link):
    """The output of a program that we start. It ends with StreamEndedError if all went well."""

    def __init__(self, command: Sequence[str], package: str) -> None:
        self._name = command[0]
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env=os.environ | {"LC_ALL": "C"},
                start_new_session=True,  # Ctrl-C is ours to pass on, or it would look like a fault
            )
        except FileNotFoundError as error:
            cause = f"{self._name} is not installed; run: sudo apt install {package}"
            raise DeviceError(cause) from error
        assert self._process.stdout and self._process.stderr
        self._errors = self._process.stderr.fileno()
        os.set_blocking(self._errors, False)
        self._last_words = b""
        super().__init__(self._process.stdout.fileno())

    def read(self) -> bytes:
        self._drain_errors()
        return super().read()

    def close(self) -> None:
        with self._process:
            self._process.terminate()
            try:
                self._process.communicate(timeout=2)
            except subprocess.TimeoutExpired:
                self._process.kill()

    def _drain_errors(self) -> None:
        try:
            self._last_words = (self._last_words + os.read(self._errors, _READ_BYTES))[-1000:]
        except BlockingIOError:
            return

    def _ended(self) -> DeviceError:
        try:
            has_succeeded = self._process.wait(2) == 0
        except subprocess.TimeoutExpired:
            has_succeeded = False
        self._drain_errors()
        lines = filter(None, map(str.strip, self._last_words.decode(errors="replace").splitlines()))
        words = " ".join(list(lines)[-3:]) or "it gave no reason"
        kind = StreamEndedError if has_succeeded else ProgramError
        return kind(f"{self._name} ended: {words}")
