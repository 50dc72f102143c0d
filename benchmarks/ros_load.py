"""Loads each estimator node over real DDS on this computer. Needs Linux and rclpy.

load  10,000 readings a second from 10 publishers, in messages of 10 and of 1, then 30 times that
day   24 hours of stamps, with emitters that come and go, as fast as the node takes them
"""

import argparse
import os
import re
import struct
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud2

from radioloc.core.readings import Labels
from radioloc.ros.clouds import pack
from radioloc.ros.stamps import to_seconds

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from ros_harness import Ros
from ros_scenes import ESTIMATORS, PUBLISHERS, Scene

EMITTERS = {"locator": 1, "tracker": 100, "occupancy": 300, "tag_locator": 20, "sweep_locator": 5}
LOADS = [(10_000, 10), (10_000, 1), (300_000, 300), (30_000, 1)]  # a second, and in a message
DAY_RATE_HZ = 5
DAY_BATCH_S = 50
DAY_PARAMETERS = {"tracker": {"step_s": 10.0}}  # a day of 1 s steps takes too long
HOURS_SHOWN = (1, 6, 12, 18, 24)


def cpu_s(process):
    """Return the processor time that a process has used."""
    fields = Path(f"/proc/{process.popen.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def memory_mib(process):
    """Return a process's resident memory."""
    pages = Path(f"/proc/{process.popen.pid}/statm").read_text().split()[1]
    return int(pages) * os.sysconf("SC_PAGE_SIZE") / 2**20


def figure(ros, scene, key):
    """Read a count from the node's diagnostics."""
    return int(ros.status(scene.node).get(key, 0))


def settle(ros, scene):
    """Wait until the node has nothing left to take in."""

    def is_idle():
        status = ros.status(scene.node)
        dropped = sum(int(n) for key, n in status.items() if re.match("dropped.* readings", key))
        is_quiet = min(float(status.get(f"{k} age (s)", 0)) for k in ("rss", "readings used")) > 1
        return is_quiet and int(status["readings used count"]) + dropped >= int(status["rss count"])

    time.sleep(0.6)
    ros.wait_for(is_idle, "the backlog to empty")


def flood(publishers, scene, rate_hz, batch, seconds):
    """Publish at the rate, stamping ready-made messages so that the sender costs little."""
    ready = [
        [
            serialize_message(pack(scene.readings(batch, n), "map"))
            for _ in range(2000 // batch + 50)
        ]
        for n in range(PUBLISHERS)
    ]
    started_s, sent = time.time(), 0
    while (elapsed_s := time.time() - started_s) < seconds:
        for _ in range(min(int(elapsed_s * rate_hz / batch) - sent, 200)):
            turn, number = divmod(sent, PUBLISHERS)
            raw = ready[number][turn % len(ready[number])]
            stamp = struct.pack("<iI", *divmod(time.time_ns(), 10**9))
            publishers[number].publish(raw[:4] + stamp + raw[12:])  # after CDR's own four bytes
            sent += 1
        time.sleep(0.001)
    return started_s, sent * batch


def delays_s(outputs, started_s, seconds):
    """For readings at every instant, the wait for the first estimate that includes them."""
    stamps_s, received_s = np.array([*outputs, (np.inf, np.inf)]).T
    times_s = started_s + np.linspace(0, seconds - 2, 1000)
    return received_s[np.searchsorted(np.maximum.accumulate(stamps_s), times_s)] - times_s


def load_rows(scene, seconds):
    """Yield a row for each load, all on one running node."""
    with Ros() as ros:
        outputs = []

        def note(message):
            outputs.append((to_seconds(message.header.stamp), time.time()))

        ros.node.create_subscription(PointCloud2, scene.topic, note, 10)
        process = ros.start(scene.node, **scene.parameters)
        publishers = [ros.publisher(PointCloud2, "rss") for _ in range(PUBLISHERS)]
        flood(publishers, scene, 1000, 10, 4)  # compiling, if need be, is not what is measured
        settle(ros, scene)
        for rate_hz, batch in LOADS:
            used, busy_s = figure(ros, scene, "readings used count"), cpu_s(process)
            seen = len(ros.diagnostics)
            started_s, sent = flood(publishers, scene, rate_hz, batch, seconds)
            busy_s = cpu_s(process) - busy_s
            settle(ros, scene)
            used = figure(ros, scene, "readings used count") - used
            waits_s = delays_s(outputs, started_s, seconds)
            has_said = any("dropped" in status.message for status in ros.diagnostics[seen:])
            yield [
                scene.node,
                f"{sent / seconds:,.0f}",
                batch,
                f"{100 * used / sent:.1f} %",
                f"{100 * busy_s / seconds:.0f} %",
                f"{np.median(waits_s):.2f} / {waits_s.max():.2f}",
                "yes" if has_said else "no",
                f"{os.getloadavg()[0]:.1f}",
            ]
            ros.wait_for(lambda: "dropped" not in ros.status(scene.node)["message"])


def day_rows(scene, _):
    """Yield the node's memory through a day in which half the emitters are new every minute."""
    with Ros() as ros:
        process = ros.start(scene.node, **scene.parameters, **DAY_PARAMETERS.get(scene.node, {}))
        publisher, count = ros.publisher(PointCloud2, "rss"), DAY_RATE_HZ * DAY_BATCH_S
        memory, sent = {}, 0
        for start_s in range(0, 86_400, DAY_BATCH_S):
            readings = scene.readings(count)
            names = [
                f"{name}-{start_s // 60}" if int(name) % 2 else name
                for name in readings.emitter.names
            ]
            times_s = 1e9 + start_s + np.arange(count) / DAY_RATE_HZ
            emitters = Labels(readings.emitter.codes, tuple(names))
            publisher.publish(pack(readings.replace(time=times_s, emitter=emitters), "map"))
            sent += count
            time.sleep(0.01)
            if (start_s + DAY_BATCH_S) % 900 == 0:
                keys = ("readings used count", "dropped")
                ros.wait_for(lambda s=sent, k=keys: sum(figure(ros, scene, key) for key in k) >= s)
                memory[(start_s + DAY_BATCH_S) / 3600] = memory_mib(process)
        used = figure(ros, scene, "readings used count")
        yield [scene.node, f"{used:,}", *(f"{memory[hour]:.0f}" for hour in HOURS_SHOWN)]


def main():
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("trial", nargs="?", choices=("load", "day"), default="load")
    parser.add_argument("--node", action="append", choices=ESTIMATORS, help="default: all")
    parser.add_argument("--seconds", type=float, default=15, help="length of each load")
    arguments = parser.parse_args()
    if arguments.trial == "load":
        rows, headings = load_rows, ["Readings/s", "In a message", "Used", "Of one core"]
        headings += ["Delay, median / worst (s)", "Reports dropping", "Load average"]
    else:
        rows, headings = day_rows, ["Readings used", *(f"MiB at {h} h" for h in HOURS_SHOWN)]
    print("| Node |", " | ".join(headings), "|\n|" + "---|" * (1 + len(headings)))
    with tempfile.TemporaryDirectory() as folder:
        for node in arguments.node or ESTIMATORS:
            emitters = EMITTERS[node] if arguments.trial == "load" else 10
            for row in rows(Scene(node, Path(folder), emitters), arguments.seconds):
                print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    main()
