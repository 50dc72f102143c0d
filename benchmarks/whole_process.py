"""The cost of one `radioloc` command, start-up included."""

import subprocess
import sys
from typing import NamedTuple

# A child's peak memory starts at its parent's size, so a small go-between starts the command.
_GO_BETWEEN = """
import resource, subprocess, sys, time
started_s = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - started_s, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)
"""


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mib: float  # of the largest process


def cost_of(*words: object) -> Cost:
    command = [
        sys.executable,
        "-c",
        _GO_BETWEEN,
        sys.executable,
        "-m",
        "radioloc",
        *map(str, words),
    ]
    finished = subprocess.run(command, capture_output=True, text=True)
    if finished.returncode:
        raise RuntimeError(finished.stderr)
    return Cost(*map(float, finished.stdout.split()))
