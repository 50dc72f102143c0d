"""Grouping sectors into sites, which share a position."""

import logging
from collections.abc import Callable
from fnmatch import fnmatchcase

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.core.text import MIB
from radioloc.formats.identities import combined, is_named
from radioloc.formats.surveys.cells import enodeb_of
from radioloc.formats.table import read_table

BY_ENODEB = "enodeb"
_log = logging.getLogger(__name__)


def with_sites(readings: Readings, sites: str, stem: str) -> Readings:
    """Fill `site` from a CSV of `emitter, site`, or by LTE base station.

    Readings with no emitter go by their file's stem, as they do in results.
    """
    site_of = enodeb_of if sites == BY_ENODEB else _listed_sites(sites)
    labels = combined(
        [readings.emitter, readings.site], lambda emitter, own: site_of(emitter or stem) or own
    )
    if not is_named(labels).any():
        _log.warning("--sites %s puts no emitter of %s in a site", sites, stem)
    return readings.replace(site=labels)


def _listed_sites(path: str) -> Callable[[str], str]:
    table = read_table(path, ["emitter", "site"], most_bytes=64 * MIB)
    emitters, sites = table.labels("emitter").tolist(), table.labels("site").tolist()
    site_of: dict[str, str] = {}
    for row, (emitter, site) in enumerate(zip(emitters, sites, strict=True)):
        if site_of.setdefault(emitter.casefold(), site) != site:
            raise table.error(row, f"{emitter!r} is already in {site_of[emitter.casefold()]!r}")
    patterns = [emitter for emitter in site_of if "*" in emitter or "?" in emitter]
    if len(patterns) > 1000:
        raise InputError("has more than the limit of 1000 names with wildcards", path)

    def find(emitter: str) -> str:
        name = emitter.casefold()
        matches = (site_of[pattern] for pattern in patterns if fnmatchcase(name, pattern))
        return site_of.get(name) or next(matches, "")

    return find
