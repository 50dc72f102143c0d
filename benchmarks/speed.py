"""Every speed target beside its peer, in one run on one core. Name topics to run only those."""

import argparse
import importlib
import os
from pathlib import Path

for pool in ("OPENBLAS", "OMP", "NUMBA"):
    os.environ[f"{pool}_NUM_THREADS"] = "1"

from markdown_table import print_header, print_row  # noqa: E402

TOPICS = sorted(path.stem[len("speed_") :] for path in Path(__file__).parent.glob("speed_*.py"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", help=", ".join(TOPICS))
    topics = parser.parse_args().topics or TOPICS
    print_header("Work", "Peer", "Our speed over the peer's", "Target", "Met")
    for topic in topics:
        for work, peer, ratio, target in importlib.import_module(f"speed_{topic}").measure():
            shown = f"{ratio:,.0f}" if ratio >= 20 else f"{ratio:.2f}"
            print_row(work, peer, shown, f"{target:,g}", "yes" if ratio >= target else "**no**")


if __name__ == "__main__":
    main()
