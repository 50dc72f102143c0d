"""`radioloc locate` on a simulated city, beside the first release.

The release is unpacked from the repository's history. A thousand cells take some seven minutes.
Run alone, it takes another count of cells.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from whole_process import cost_of

from radioloc import write_readings
from radioloc.simulation.community import simulate_city

RELEASE = "fa4240d"


def measure(cells: int = 1000) -> list[tuple[str, str, float, float]]:
    with tempfile.TemporaryDirectory() as folder:
        repository, log = Path(__file__).resolve().parents[1], Path(folder, "city.csv")
        archive = subprocess.check_output(["git", "-C", repository, "archive", RELEASE, "src"])
        subprocess.run(["tar", "-xC", folder], input=archive, check=True)
        write_readings(simulate_city(np.random.default_rng(0), cells, 2000 * cells).readings, log)
        ours_s = cost_of("locate", log, "--workers", 1).cpu_s
        with mock.patch.dict(os.environ, PYTHONPATH=f"{folder}/src"):
            theirs_s = cost_of("locate", log, "--workers", 1).cpu_s
    work = f"Locating {cells:,} cells, in {ours_s:.0f} s"
    return [(work, f"release {RELEASE}", theirs_s / ours_s, 1)]


if __name__ == "__main__":
    print("{}, against {}: {:.2f} times as fast".format(*measure(*map(int, sys.argv[1:]))[0]))
