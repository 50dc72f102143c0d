"""What a map, a heading and silence each add to `radioloc locate`.

python benchmarks/source_aids.py [map] [heading] [silence]
"""

import sys

import numpy as np
from markdown_table import print_header, print_row
from surveys import DATA, Case, cases_of, errors_and_radii_m, rows_of

from radioloc import Readings, SourceLocator, SourceSettings, read_log
from radioloc.core.geodesy import LocalFrame
from radioloc.floorplan.map_files import load_floor_plan
from radioloc.radio.fading import decibels, rayleigh_gain
from radioloc.simulation.survey import OutdoorChannelSettings, OutdoorSource, yagi_hunt

COLUMNS = "Median error (m)", "Inside", "Median radius (m)"


def summary(scores):
    errors_m, radii_m = np.transpose(scores)
    return np.median(errors_m), f"{np.mean(errors_m <= radii_m):.0%}", np.median(radii_m)


def scored(case, floor_plan=None, **settings):
    locator = SourceLocator(SourceSettings(**settings), floor_plan=floor_plan)
    locator.update(case.readings)
    (estimate,) = locator.estimates()
    return case.error_m(estimate), estimate.radius95_m


def far_cells(rng, field, source_m):
    """Take 300 cells over 8 m from the source, fade them, and lose what is below -92 dBm."""
    far = np.flatnonzero(np.hypot(field.x - source_m[0], field.y - source_m[1]) > 8)
    cells = field[rng.choice(far, min(300, len(far)), replace=False)]
    rss = cells.rss + decibels(rayleigh_gain(rng, len(cells)))
    return Case(cells.replace(rss=rss)[rss >= -92], source_m)


def with_map():
    rng, runs = np.random.default_rng(0), []
    for row in rows_of(DATA / "fields/truth.csv"):
        field = read_log(DATA / "fields" / f"{row['case']}.csv")
        source_m = np.array([float(row["x"]), float(row["y"])])
        plan = load_floor_plan(DATA / "fields" / row["map"])
        runs += [(far_cells(rng, field, source_m), plan) for _ in range(3)]
    print_header("Ray-traced fields", *COLUMNS)
    print_row("no map", *summary([scored(case) for case, _ in runs]))
    print_row("`--map`", *summary([scored(case, plan) for case, plan in runs]))


def without_yaw(case):
    return Case(case.readings.replace(yaw=None), case.truth)


def with_heading():
    print_header("Heading", *(f"{name}{how}" for how in (", no yaw", "") for name in COLUMNS))
    rng, logs = np.random.default_rng(0), {}
    for way in ("spins", "walks"):
        for _ in range(20):
            source_m = np.append(rng.uniform(-200, 200, 2), 2)
            channel = OutdoorChannelSettings(exponent=rng.uniform(2, 3.5), correlation_m=30)
            hunt = yagi_hunt(OutdoorSource(source_m, channel, rng), rng, way == "spins")
            logs.setdefault(f"simulated {way}", []).append(Case(hunt, source_m[:2]))
    (fix,) = rows_of(DATA / "bearing/uavrt_spins/truth.csv")
    spins = read_log(DATA / "bearing/uavrt_spins/cases/line.csv")
    logs["`uavrt_spins`"] = [Case(spins, LocalFrame(float(fix["lat"]), float(fix["lon"])))]
    logs["`motus_yagi`"] = cases_of("motus_yagi")
    for title, cases in logs.items():
        blind, aided = (list(map(scored, some)) for some in (map(without_yaw, cases), cases))
        print_row(title, *summary(blind), *summary(aided))


def with_silence():
    """Join each building's files into one scan, by a receiver that is deaf below some level."""
    print_header("Scans", *(f"{name}{how}" for how in (", no silence", "") for name in COLUMNS))
    for name, deaf_dbm in (("feng_floor", -70), ("uji_lib", -65), ("sod_hcxy", -55)):
        cases = [
            Case(case.readings[case.readings.rss >= deaf_dbm], case.truth)
            for case in cases_of(name)
        ]
        cases = [case for case in cases if len(case.readings)]
        locator = SourceLocator()
        locator.update(Readings.concatenate(case.readings for case in cases))
        pairs = zip(cases, locator.estimates(), strict=True)
        scan = [(case.error_m(estimate), estimate.radius95_m) for case, estimate in pairs]
        apart = errors_and_radii_m(cases).T
        print_row(f"`{name}` above {deaf_dbm} dBm", *summary(apart), *summary(scan))


if __name__ == "__main__":
    parts = {"map": with_map, "heading": with_heading, "silence": with_silence}
    for part in sys.argv[1:] or parts:
        parts[part]()
