"""How the simulated channels compare with recorded fields, on the same floors and sources."""

import argparse

import numpy as np
from markdown_table import print_header, print_row
from scipy.spatial import KDTree

from radioloc.floorplan.rays import in_sight
from radioloc.floorplan.routes import RouteField
from radioloc.learning.fields import read_fields
from radioloc.simulation.building import Building, trace_field
from radioloc.simulation.channel_settings import ChannelSettings
from radioloc.simulation.paper_channel import PaperChannel

DRAWS = 12
WEAKEST_DBM = -92.0


class Probe:
    """Measures any field of one case at the places that its record has."""

    def __init__(self, case):
        heard = case.field.levels_dbm > WEAKEST_DBM
        self.places_m, self.true_dbm = case.field.places_m[heard], case.field.levels_dbm[heard]
        plan, ranges_m = case.plan, np.hypot(*(self.places_m - case.source_m).T)
        seen = in_sight(plan, self.places_m, case.source_m)
        self._near = seen & (ranges_m > 2) & (ranges_m < 4)
        self._far = seen & (ranges_m > 15) & (ranges_m < 25)
        ways_m = RouteField(plan, ~plan.blocked, self.places_m[seen]).length_m(self.places_m)
        self._hidden = (ways_m > 3) & (ways_m < 6)
        nearest = KDTree(self.places_m[seen]).query(self.places_m[self._hidden])[1]
        self._corners = np.flatnonzero(seen)[nearest]

    def figures(self, levels_dbm):
        """Return the error less the offset, the fall in sight, and the loss round a corner."""
        offset_db = np.mean(self.true_dbm[self._near] - levels_dbm[self._near])
        levels_dbm = np.maximum(levels_dbm + offset_db, WEAKEST_DBM)
        fall_db = corner_db = np.nan
        if self._far.sum() > 10:
            fall_db = levels_dbm[self._near].mean() - levels_dbm[self._far].mean()
        if self._hidden.sum() > 10:
            corner_db = np.mean(levels_dbm[self._corners] - levels_dbm[self._hidden])
        return np.sqrt(np.mean((levels_dbm - self.true_dbm) ** 2)), fall_db, corner_db


def figures_of(case, rng):
    """Measure the record, the paper's channel, and random buildings: the median and the nearest."""
    probe, steady = Probe(case), ChannelSettings(fading_k=1e6, receiver_floor_dbm=-300.0)
    papers, buildings = [], []
    for _ in range(DRAWS):
        paper = PaperChannel(case.plan, case.source_m, steady, rng)
        papers.append(probe.figures(paper.rss_dbm(0.0, probe.places_m)))
        field = trace_field(case.plan, case.source_m, Building.drawn(rng), -28, -np.inf, rng)
        buildings.append(probe.figures(field.mean_dbm(probe.places_m)))
    medians = np.median(papers, axis=0), np.median(buildings, axis=0)
    return probe.figures(probe.true_dbm), medians[0], min(papers), medians[1], min(buildings)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fields", nargs="+", help="tables of fields")
    print_header("Field", "RMS error (dB)", "Fall from 3 to 20 m (dB)", "Loss round a corner (dB)")
    for path in parser.parse_args().fields:
        rng = np.random.default_rng(0)
        rows = np.nanmedian([figures_of(case, rng) for case in read_fields(path)], axis=0)
        names = [
            f"{kind}, {draw} draw" for kind in ("paper", "building") for draw in ("median", "best")
        ]
        for name, row in zip([path, *names], rows, strict=True):
            print_row(name, *(f"{value:.1f}" for value in row))


if __name__ == "__main__":
    main()
