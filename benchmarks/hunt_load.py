"""`radioloc hunt` under 1,000 readings a second from 500 emitters, and then `kill -9`.

The readings come through a real mosquitto and the position through a pseudo-terminal. One emitter
is counted: the page's delay runs from the sending of a reading until an answer to the page's own
request counts it. The time to draw in a browser is not included.
"""

import argparse
import json
import math
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from markdown_table import print_header, print_row
from paho.mqtt import client as paho

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from real_peers import Mosquitto, espresense, sentences
from running_hunt import RunningHunt, eventually
from stand_in_links import Port

from radioloc.core.geodesy import LocalFrame

EMITTERS, RATE_HZ, TICK_S = 500, 1000, 0.05


class Air(threading.Thread):
    """Someone who walks a spiral among the emitters, each of which is heard in its turn."""

    def __init__(self, broker, port):
        super().__init__(daemon=True)
        self.port, self.sent_s, self.is_on = port, [], True
        self.client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        self.client.connect("127.0.0.1", broker.port, keepalive=0)

    def run(self):
        rng, frame, started_s = np.random.default_rng(0), LocalFrame(48.1, 11.5), time.monotonic()
        sources_m = rng.uniform(-80, 80, (EMITTERS, 2))
        while self.is_on:
            walked_s = time.monotonic() - started_s
            angle = math.sqrt(walked_s) / 1.5
            here_m = 6 * angle * np.array([math.cos(angle), math.sin(angle)])
            self.port.write(sentences(*map(float, frame.to_degrees(*here_m)), int(walked_s)))
            levels = -40 - 25 * np.log10(1 + np.hypot(*(sources_m - here_m).T))
            for number in np.arange(len(self.sent_s), int(walked_s * RATE_HZ)) % EMITTERS:
                level = round(levels[number] + rng.normal(0, 4))
                topic, record = espresense(level, identity=f"tag{number}")
                self.client.publish(topic, json.dumps(record))
                self.sent_s.append(time.monotonic())
            time.sleep(TICK_S)


def usage(process):
    """Return the resident megabytes and the CPU seconds."""
    fields = Path(f"/proc/{process.pid}/stat").read_text().split()
    return int(fields[23]) * 4096 / 1e6, (int(fields[13]) + int(fields[14])) / 100


def watch(hunt, air, duration_s):
    """Ask as the page does, and return the delays of the counted readings and of the circle."""
    delays_s, circles_s, end_s = [], [], time.monotonic() + duration_s
    counted = (hunt.view()["chosen"] or {}).get("readings", 0)
    while time.monotonic() < end_s:
        view, now_s = hunt.view(), time.monotonic()
        if view["chosen"]:
            new = range(counted, counted := view["chosen"]["readings"])
            delays_s += [now_s - air.sent_s[each * EMITTERS] for each in new]
        if view["estimated_s"]:
            circles_s.append(time.time() - view["estimated_s"])
        time.sleep(0.25)
    return delays_s, circles_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=10)
    minutes = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as name, Mosquitto(folder := Path(name)) as broker:
        words = "--position", f"nmea:{folder / 'gps'}", "--out", "heard.csv", "--emitter", "tag0"
        with (
            Port(folder / "gps") as port,
            RunningHunt(broker.address, *words, folder=folder) as hunt,
        ):
            eventually(lambda: hunt.view()["emitters"], lambda: broker.publish(espresense(-70)))
            air = Air(broker, port)
            air.start()
            delays = (
                "Level's delay: median (s)",
                "Worst (s)",
                "Circle's age: median (s)",
                "Worst (s)",
            )
            print_header("Minute", *delays, "Memory (MB)", "Share of a core")
            for minute in range(1, minutes + 1):
                before_s = usage(hunt.process)[1]
                figures = [of(each) for each in watch(hunt, air, 60) for of in (np.median, np.max)]
                megabytes, cpu_s = usage(hunt.process)
                print_row(minute, *figures, round(megabytes), (cpu_s - before_s) / 60)
            sent = len(air.sent_s)
            hunt.kill()
            air.is_on = False
            air.join()
        kept = (folder / "heard.csv").read_bytes().count(b",tag")
    print(f"\nkill -9 lost {max(0, sent - kept)} of {sent} readings")


if __name__ == "__main__":
    main()
