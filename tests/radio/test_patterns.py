import numpy as np
import pytest

from radioloc.radio.beams import LinearArray, MeasuredPatterns
from radioloc.radio.patch import beam_gain_db, patch_gain_db
from radioloc.radio.setups.layout import Antennas


def test_patch_is_the_papers_formula():
    alpha, phi = np.meshgrid(np.linspace(0.5, 1.55, 9), np.linspace(-1, 1, 9))
    papers = (
        3.136
        * (
            np.tan(alpha)
            * np.sin(np.pi / 2 * np.cos(alpha))
            * np.cos(np.pi / 2 * np.sin(alpha) * np.sin(phi))
        )
        ** 2
    )
    ours_db = patch_gain_db(np.sin(alpha) * np.cos(phi), np.sin(alpha) * np.sin(phi), np.cos(alpha))
    assert ours_db + 8.9 == pytest.approx(10 * np.log10(papers), abs=0.02)


def test_patch_peaks_where_it_is_turned_and_tilted():
    antenna = Antennas.at(np.array([[1.0, 1.0, 3.0]]), np.radians(90), np.radians(45))
    lines = antenna.sightlines(np.array([[1, 3, 1], [1, 3, 3], [2, 3, 1], [1, -3, 3]], dtype=float))
    on_axis, above, aside, behind = patch_gain_db(lines.forward, lines.left, lines.up)[:, 0]
    assert on_axis == pytest.approx(0, abs=1e-9)
    assert behind < above < aside < -1
    assert lines.left[2, 0] < 0


def test_beam_is_3_db_down_at_half_its_width():
    assert beam_gain_db(np.cos(np.array([0.5])), 1.0) == pytest.approx(-3)


@pytest.mark.parametrize("elements", [1, 4, 7, 32])
def test_linear_array_is_the_sum_of_its_elements(elements):
    bearings = np.linspace(-np.pi / 2, np.pi / 2, 201)
    steered = np.pi * ((np.arange(6) + 0.5) / 6 - 0.5)
    lags = np.pi * (np.sin(bearings)[:, None] - np.sin(steered))
    summed = np.abs(np.exp(1j * lags[..., None] * np.arange(elements)).mean(axis=-1)) ** 2
    assert 10 ** (LinearArray(elements, 6, 200).gain_db(bearings) / 10) == pytest.approx(
        summed, abs=1e-9
    )


def test_measured_patterns_interpolate_and_know_their_gaps():
    angles = np.radians(np.arange(-90, 91, 10.0))
    patterns = MeasuredPatterns(
        {"a": (angles, 20 + np.degrees(angles) / 10), "b": (angles, 0 * angles)}
    )
    assert patterns.gain_db(np.radians([45.0]))[0] == pytest.approx([-4.5, -29])
    known_deg = np.degrees(patterns.scan_rad[patterns.is_known])
    assert (known_deg.min(), known_deg.max()) == pytest.approx((-90, 90), abs=0.3)
