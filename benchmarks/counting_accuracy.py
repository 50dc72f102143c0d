"""Head counts against the truth on real captures, and memory over a simulated week.

python benchmarks/counting_accuracy.py [lab] [left-out] [phones] [week]
"""

import itertools
import resource
import sys
import time
from pathlib import Path
from unittest import mock

import numpy as np
from markdown_table import print_header, print_row

from radioloc.core.readings import Readings
from radioloc.estimation.occupancy import census, linking
from radioloc.estimation.occupancy.counter import PeopleCounter
from radioloc.estimation.occupancy.recording import count_people, count_recording
from radioloc.estimation.occupancy.settings import CountSettings
from radioloc.formats.table import read_table
from radioloc.protocols.wifi.capture import read_capture
from radioloc.simulation.crowd import busy_hours

DATA = Path(__file__).resolve().parents[2] / "shared/data/probes"
WINDOW_S = 300


def captures(folder):
    return {
        path.stem: read_capture(path, probes_only=True).in_time_order()
        for path in sorted((DATA / folder).glob("*.pcap"))
    }


def scored_day(readings, **settings):
    """Return truth, estimate, low and high. A window's truth is the median label of its frames."""
    truth = read_table(DATA / "brno_lab/truth.csv")
    order = np.argsort(truth.numbers("start"))
    runs = np.searchsorted(truth.numbers("start")[order], readings.time + 1e-3) - 1
    people = truth.numbers("people")[order][np.maximum(runs, 0)]
    rows = []
    for count in count_people(readings, PeopleCounter(CountSettings(**settings))):
        labels = people[(readings.time >= count.start_s) & (readings.time < count.end_s)]
        if len(labels):
            rows.append([np.median(labels), count.estimates[0], count.lows[0], count.highs[0]])
    return np.array(rows).T


def summary(days):
    truth, estimate, low, high = np.hstack(days)
    is_held, is_occupied = (low <= truth) & (truth <= high), truth > 0

    def mean(values, chosen):
        return float(values[chosen].mean()) if chosen.any() else "-"

    misses = np.abs(estimate - truth)
    return (
        mean(truth, is_occupied),
        mean(misses, is_occupied),
        mean(misses, ~is_occupied),
        float(is_held.mean()),
        mean(is_held, is_occupied),
        mean(high - low, is_occupied),
    )


def lab():
    days = {name: scored_day(readings) for name, readings in captures("brno_lab").items()}
    print_header(
        "Day",
        "People when occupied",
        "Off by, occupied",
        "Off by, empty",
        "Range holds",
        "Holds, occupied",
        "Width, occupied",
    )
    for name, day in days.items():
        print_row(name, *summary([day]))
    print_row("all", *summary(list(days.values())))


def left_out():
    """Choose the main constants on eight days, and score the ninth."""
    days, runs = captures("brno_lab").values(), []
    choices = list(itertools.product((-70, -75, -80), (0, 0.5, 1), (10, 14, 20)))
    for weakest_dbm, same_phone, place_db in choices:
        with (
            mock.patch.object(census, "_SAME_PHONE", same_phone),
            mock.patch.object(linking, "_SAME_PLACE_DB", place_db),
        ):
            runs.append([scored_day(day, weakest_dbm=weakest_dbm) for day in days])
    chosen = [
        min(runs, key=lambda run: sum(summary(run[:left] + run[left + 1 :])[1:3]))[left]
        for left in range(len(days))
    ]
    misses = [summary(run)[1] for run in runs]
    print("Chosen on all days:", choices[np.argmin([sum(summary(run)[1:3]) for run in runs])])
    print(f"\n{len(runs)} choices: off by {min(misses):.2f} to {max(misses):.2f} when occupied")
    print(
        "Each day left out: {1:.2f} occupied, {2:.2f} empty; {4:.2f} of occupied in range".format(
            *summary(chosen)
        )
    )


def phones():
    logs = captures("polimi_devices")
    print_header("Phone", "Addresses", "Counts in the windows where it was heard")
    for name, log in logs.items():
        heard = set(log.time // WINDOW_S * WINDOW_S)
        counts = [count.estimates[0] for count in count_people(log) if count.start_s in heard]
        print_row(name, len(log.emitter.names), f"{min(counts)} to {max(counts)}")
    print_header("Starts spread over, s", "All eleven, in the first four windows")
    for spread_s in (0, 30, 120):
        delays_s = np.random.default_rng(0).uniform(0, spread_s, len(logs))
        shifted = [
            log.replace(time=log.time - log.time[0] + delay_s)
            for log, delay_s in zip(logs.values(), delays_s, strict=True)
        ]
        counts = count_people(Readings.concatenate(shifted).in_time_order())
        print_row(spread_s, ", ".join(str(count.estimates[0]) for count in counts[:4]))


def week():
    counter, addresses, started_s = PeopleCounter(), 0, time.process_time()

    def hours():
        nonlocal addresses
        for hour in itertools.islice(busy_hours(np.random.default_rng(0), 6100), 7 * 24):
            addresses += len(hour.emitter.names)
            yield hour

    print_header("Day", "Addresses so far", "Remembered", "Peak memory, MiB", "CPU time, s")
    for count in count_recording([hours()], counter):
        if count.end_s % 86_400 == 0:
            peak_mib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            print_row(
                int(count.end_s // 86_400),
                f"{addresses:,}",
                len(counter),
                peak_mib,
                round(time.process_time() - started_s),
            )


if __name__ == "__main__":
    parts = {"week": week, "lab": lab, "left-out": left_out, "phones": phones}
    for part in sys.argv[1:] or parts:
        parts[part]()
