"""`radioloc locate` on each AERPAW flight, as a whole process, against the flight's length."""

import numpy as np
from surveys import SOURCES
from whole_process import cost_of

from radioloc import read_log


def measure() -> list[tuple[str, str, float, float]]:
    flights = sorted((SOURCES / "aerpaw_afar_uav" / "cases").glob("*.csv"))
    if not flights:
        return []
    flown_s = sum(np.ptp(read_log(flight).time) for flight in flights)
    spent_s = sum(np.median([cost_of("locate", log).cpu_s for _ in range(3)]) for log in flights)
    return [
        ("Locating from the AERPAW flights, with start-up", "real time", flown_s / spent_s, 200)
    ]
