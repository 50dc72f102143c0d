import itertools

import numpy as np
import pytest

from radioloc.core.errors import InputError
from radioloc.core.readings import Readings
from radioloc.estimation.occupancy.counter import PeopleCounter
from radioloc.estimation.occupancy.recording import count_people, count_recording, merged
from radioloc.estimation.occupancy.settings import CountSettings
from radioloc.estimation.occupancy.zones import Zones
from radioloc.estimation.tracking.site import Site
from radioloc.simulation.crowd import Phone, busy_hours, probe_requests
from radioloc.simulation.walks import SNIFFERS_M, ZONES_M, Building

ROOM = Building(receivers_m={"sniffer": (0, 0)}, hearing=0.9)


def phone(model="m", position_m=(4, 0), arrives_s=0, leaves_s=1799, **habits):
    return Phone(
        position_m=position_m, model=model, arrives_s=arrives_s, leaves_s=leaves_s, **habits
    )


def heard(phones, building=ROOM):
    return probe_requests(np.random.default_rng(0), building, phones)


def totals(phones, **settings):
    return [
        count.estimates[0]
        for count in count_people(heard(phones), PeopleCounter(CountSettings(**settings)))
    ]


def test_phones_of_different_models_count_once_each():
    assert totals([phone(f"m{number}") for number in range(8)]) == [8] * 6
    assert totals([phone(f"m{number}") for number in range(8)], devices_per_person=2) == [4] * 6


def test_phones_of_one_model_are_told_apart_by_address_counter_level_or_rate():
    assert totals([phone(changes_address=False)] * 7) == [7] * 6
    assert totals([phone(resets_counter=False, scan_gap_s=90)] * 7)[1:-1] == pytest.approx(
        [7] * 4, abs=1
    )
    assert totals([phone(position_m=(x_m, 0), scan_gap_s=120) for x_m in (1, 10)])[1:] == [2] * 5
    for count in (7, 40):  # at the rate that is assumed of phones in use
        assert totals([phone(scan_gap_s=36)] * count)[2:] == pytest.approx([count] * 4, rel=0.25)


def test_random_sequence_numbers_make_no_extra_phones():
    assert totals([phone(scan_gap_s=30)]) == [1] * 6


def test_equipment_passers_by_and_neighbours_are_left_out():
    computers = [phone("pc", is_equipment=True)] * 5
    passers = [
        phone(f"p{n}", arrives_s=50 * n, leaves_s=50 * n + 30, scan_gap_s=10) for n in range(30)
    ]
    neighbours = [phone(f"n{n}", position_m=(65, n)) for n in range(10)]
    assert totals([phone("a"), phone("b"), *computers, *passers, *neighbours]) == [2] * 6


def test_a_device_that_never_leaves_is_equipment_from_the_start():
    assert set(
        totals([phone(changes_address=False, leaves_s=13 * 3600, scan_gap_s=200)], window=3600)
    ) == {0}


@pytest.mark.parametrize(("grace_s", "last_minute"), [(0, 19), (300, 24)])
def test_a_device_counts_from_its_arrival_until_the_grace_ends(grace_s, last_minute):
    phones = [phone(arrives_s=601, leaves_s=1199, scan_gap_s=20), phone("pc", is_equipment=True)]
    minutes = np.flatnonzero(totals(phones, window=60, grace_s=grace_s))
    assert minutes.tolist() == list(range(10, last_minute + 1))


def test_a_long_window_is_the_mean_of_its_parts():
    phones = [phone("stays", leaves_s=3599), *(phone(f"m{n}") for n in range(6))]
    assert totals(phones, window=3600, grace_s=0) == [4]


def test_people_are_counted_in_their_zones_with_their_stays():
    spots_m = [(10, 10), (12, 6), (8, 12), (80, 30), (78, 33), (34, 9)]
    phones = [
        phone(f"m{n % 4}", spot_m, leaves_s=899, changes_address=n > 2, scan_gap_s=30)
        for n, spot_m in enumerate(spots_m)
    ]
    counter = PeopleCounter(site=Site(SNIFFERS_M), zones=Zones(ZONES_M))
    count = count_people(heard(phones, Building(hearing=0.9)), counter)[1]
    truth = np.array([6, 3, 1, 0, 0, 0, 0, 0, 2])
    assert count.zones == ("all", *"ABCDEFGH")
    assert np.abs(count.estimates - truth).sum() <= 2
    assert ((count.lows <= truth) & (truth <= count.highs)).all()
    assert counter.dwell_counts[0, 13:15].sum() == counter.dwell_counts[1, 10:15].sum() == 3


def test_memory_stays_flat_as_addresses_come_and_go():
    counter = PeopleCounter()
    hours = itertools.islice(busy_hours(np.random.default_rng(0), 1200), 12)
    remembered = [
        (len(counter), len(counter._detections)) for _ in count_recording([hours], counter)
    ]
    assert np.max(remembered) < 900


def test_streams_merge_in_time_order():
    def stream(times_s):
        return [Readings(rss=-part, time=part) for part in np.array_split(times_s, 7)]

    batches = merged([stream(np.arange(0, 60, 2.0)), [], stream(np.arange(21, 100, 2.0))])
    assert Readings.concatenate(batches).time.tolist() == sorted(
        [*range(0, 60, 2), *range(21, 100, 2)]
    )


def test_a_concave_zone_holds_only_its_own_points():
    zones = Zones({"L": [(0, 0), (2, 0), (4, 0), (4, 1), (1, 1), (1, 4), (0, 4), (0, 0)]})
    assert zones.contain(np.array([[0.5, 3], [3, 0.5], [3, 3], [-1, 1]]))[:, 0].tolist() == [
        1,
        1,
        0,
        0,
    ]


@pytest.mark.parametrize(
    ("name", "corners_m", "words"),
    [
        (
            "bow",
            [(0, 0), (4, 4), (4, 0), (0, 4)],
            "crosses itself: the edge from corner 1 meets that from corner 3",
        ),
        ("eight", [(0, 0), (2, 2), (4, 4), (4, 0), (2, 2), (0, 4)], "crosses itself"),
        ("line", [(0, 0), (1, 1), (2, 2)], "has no area"),
        ("pair", [(0, 0), (1, 1), (0, 0)], "needs 3 to"),
        ("far", [(0, 0), (1, np.inf), (2, 0)], "has a corner that is not"),
        ("all", [(0, 0), (1, 1), (2, 0)], "needs another name"),
    ],
)
def test_a_bad_zone_is_refused_by_name(name, corners_m, words):
    with pytest.raises(InputError, match=f"zone '{name}': {words}"):
        Zones({name: corners_m})
