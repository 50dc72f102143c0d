"""Estimates on standard output, for people or as JSON."""

import json
import logging
from collections.abc import Iterable

from radioloc.estimation.estimate import Estimate
from radioloc.reports.records import printable, record_of

_log = logging.getLogger(__name__)
_MOST_NAMED = 3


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
    _log_warnings(listed)


def _log_warnings(estimates: list[Estimate]) -> None:
    """Say each warning once, since a survey may earn the same one a thousand times."""
    titles_of: dict[str, list[str]] = {}
    for estimate in estimates:
        for warning in estimate.warnings:
            titles_of.setdefault(printable(warning), []).append(_title(estimate))
    for warning, titles in titles_of.items():
        others = f" and {len(titles) - _MOST_NAMED} more" * (len(titles) > _MOST_NAMED)
        _log.warning("%s%s: %s", ", ".join(titles[:_MOST_NAMED]), others, warning)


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
        f"from {estimate.readings} reading" + "s" * (estimate.readings != 1),
    ]
    for key, words in (("azimuth_deg", "azimuth"), ("beam_width_deg", "beam width")):
        if estimate.details.get(key) is not None:
            facts.append(f"{words} {estimate.details[key]:.0f} deg")
    if antenna := estimate.details.get("receiver_antenna"):
        facts.append(f"{antenna} receiver")
    return "  ".join(facts)
