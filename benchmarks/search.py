"""The shipped search policy against its rivals, and with a shifted or a slow radio."""

import argparse
import csv
import tempfile
from pathlib import Path

from markdown_table import print_header, print_row

import radioloc
from radioloc.cli.progress import with_progress
from radioloc.reports.search_text import evaluation_table

CHANGES = {
    "40 dB higher": {"channel": radioloc.ChannelSettings(offset_db=40.0)},
    "a reading a second": {"sensors": radioloc.SensorSettings(reading_rate_hz=1.0)},
}


def fly(options, *policies, report=None, **changes):
    rules = radioloc.MissionSettings(success_m=options.success_m)
    return radioloc.evaluate(
        *policies,
        fields=options.fields,
        settings=radioloc.EvaluationSettings(episodes=options.episodes),
        conditions=radioloc.Conditions(rules, **changes),
        report=report,
        parallel=radioloc.ParallelSettings(workers=options.workers),
        progress=with_progress,
    )


def print_alternate_cases(path):
    """Score the odd and the even rows of the table apart, as when one half was tuned on."""
    with path.open() as stream:
        flights = list(csv.DictReader(stream))
    cases = list(dict.fromkeys(flight["case"] for flight in flights))
    print_header("Rows of the table", "flights", "arrived", "false arrivals", "SPL")
    for name, half in (("1, 3, 5...", cases[::2]), ("2, 4, 6...", cases[1::2])):
        flown = [flight for flight in flights if flight["case"] in half]
        found = [flight for flight in flown if flight["outcome"] == "arrived"]
        spl = sum(min(1, float(f["shortest_m"]) / max(float(f["flown_m"]), 1e-9)) for f in found)
        false = sum(flight["outcome"] == "false arrival" for flight in flown)
        print_row(name, len(flown), len(found), false, f"{spl / max(len(flown), 1):.3f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fields", help="a table of fields; without one, generated floors")
    parser.add_argument("--success-m", type=float, default=3.0)
    parser.add_argument("--episodes", type=int, default=180)
    parser.add_argument("--rivals", nargs="*", default=["belief-planner", "infotaxis", "gradient"])
    parser.add_argument("--changes", nargs="*", choices=list(CHANGES), default=list(CHANGES))
    parser.add_argument("--workers", type=int, default=0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        records = fly(options, "shipped", *options.rivals, report=folder)
        if options.fields:
            print_alternate_cases(Path(folder, "flights.csv"))
    changed = [fly(options, **CHANGES[name])[0] | {"policy": name} for name in options.changes]
    header, rows = evaluation_table([records[0], *changed, *records[1:]])
    print_header(*header)
    for row in rows:
        print_row(*row)


if __name__ == "__main__":
    main()
