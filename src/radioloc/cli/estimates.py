"""Estimates on standard output, for people or as JSON."""

import json
import logging
from collections.abc import Iterable

from radioloc.estimation.estimate import Estimate
from radioloc.reports.records import printable, record_of

_log = logging.getLogger(__name__)


def print_estimates(estimates: Iterable[Estimate], as_json: bool) -> None:
    """Print `{"sources": [...]}`, or a line for each estimate. Warnings go to standard error."""
    listed = list(estimates)
    if as_json:
        sources = [record_of(estimate) for estimate in listed]
        print(json.dumps({"sources": sources}, indent=2, allow_nan=False))
    else:
        titles = [_title(estimate) for estimate in listed]
        width = max(map(len, titles), default=0)
        for title, estimate in zip(titles, listed, strict=True):
            print(f"{title:<{width}}  {_summary(estimate)}")
    for estimate in listed:
        for warning in estimate.warnings:
            _log.warning("%s: %s", _title(estimate), printable(warning))


def _title(estimate: Estimate) -> str:
    name = estimate.details.get("name")
    return printable((estimate.emitter or "source") + (f" ({name})" if name else ""))


def _summary(estimate: Estimate) -> str:
    decimals = 1 if estimate.radius95_m >= 10 else 2
    if degrees := estimate.lat_lon_deg:
        place = "lat {:.6f}, lon {:.6f}".format(*degrees)
    else:
        x_m, y_m = estimate.position_m
        place = f"x {x_m:.{decimals}f} m, y {y_m:.{decimals}f} m"
    facts = [
        place,
        f"within {estimate.radius95_m:.{decimals}f} m (95 %)",
        f"from {estimate.readings} readings",
    ]
    for key, words in (("azimuth_deg", "azimuth"), ("beam_width_deg", "beam width")):
        if estimate.details.get(key) is not None:
            facts.append(f"{words} {estimate.details[key]:.0f} deg")
    return "  ".join(facts)
