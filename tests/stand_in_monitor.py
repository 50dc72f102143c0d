"""Checks the monitor driver on a TUN interface that claims to be radiotap.

It is run in a new network namespace, where no other interface exists.
"""

import fcntl
import os
import socket
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from stand_in_links import Listener
from stand_in_wifi import radiotap

TUNSETIFF, TUNSETLINK, SIOCSIFFLAGS = 0x400454CA, 0x400454CD, 0x8914
RADIOTAP, ETHERNET = 803, 1


def plug_in(hardware_type):
    tunnel = os.open("/dev/net/tun", os.O_RDWR)
    request = struct.pack("16sH22x", b"test0", 1)  # as flags, 1 means both "TUN" and "up"
    fcntl.ioctl(tunnel, TUNSETIFF, request)
    fcntl.ioctl(tunnel, TUNSETLINK, hardware_type)
    with socket.socket() as control:
        fcntl.ioctl(control, SIOCSIFFLAGS, request)
    return tunnel


def hear(listener, tunnel, rss_dbm):
    acknowledgement = radiotap(-20, b"\xd4" + bytes(9))
    packets = [b"\0\0\0\4" + packet for packet in (acknowledgement, radiotap(rss_dbm))]
    started_s = time.time()
    readings = listener.take(3, lambda: [os.write(tunnel, packet) for packet in packets])
    assert set(readings.rss) == {rss_dbm}
    assert started_s <= readings.time.min() <= readings.time.max() <= time.time()


def check_hopping(tunnel):
    with tempfile.TemporaryDirectory() as folder:
        program, asked = Path(folder, "iw"), Path(folder, "asked")
        program.write_text(f"#!/bin/sh\necho $* >> {asked}\n")
        program.chmod(0o755)
        os.environ["PATH"] = folder + os.pathsep + os.environ["PATH"]
        with Listener("monitor:test0", listen_mhz=(2412, 2462)) as listener:
            hear(listener, tunnel, -70)
            listener.until(lambda _: asked.read_text().count("\n") >= 3)
        moves = [f"dev test0 set freq {mhz}" for mhz in (2412, 2462, 2412)]
        assert asked.read_text().splitlines()[:3] == moves


def main():
    with Listener("monitor:test0") as listener:
        listener.until_fault("no such interface")
        tunnel = plug_in(ETHERNET)
        listener.until_fault("sudo iw dev test0 set type monitor")
        os.close(tunnel)
        tunnel = plug_in(RADIOTAP)
        hear(listener, tunnel, -50)
        os.close(tunnel)
        listener.until_fault("down or unplugged")
        tunnel = plug_in(RADIOTAP)
        hear(listener, tunnel, -60)
    check_hopping(tunnel)
    powerless = ["setpriv", "--bounding-set=-net_raw", sys.executable, "-m", "radioloc"]
    done = subprocess.run([*powerless, "read", "monitor:test0"], capture_output=True, text=True)
    assert done.returncode == 2 and "CAP_NET_RAW" in done.stderr, done.stderr
    print("passed")


if __name__ == "__main__":
    main()
