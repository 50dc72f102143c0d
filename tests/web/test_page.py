"""The page in real Chromium. Set RADIOLOC_SCREENSHOTS to a folder to keep what it looked like."""

import contextlib
import math
import os
import re
import time
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright
from running_hunt import (
    PATIENCE_S,
    SCRIPT,
    SOURCES_M,
    RunningHunt,
    eventually,
    program,
    write_survey,
)
from stand_in_links import Port

from radioloc.core.readings import Readings
from radioloc.formats.csv_output import write_readings
from radioloc.formats.logs import read_log

DESKTOP = {"viewport": {"width": 1200, "height": 700}}
PHONE = {"viewport": {"width": 390, "height": 780}, "is_mobile": True, "has_touch": True}
OFFICES = Path(__file__).parents[2] / "maps" / "offices.yaml"
expect.set_options(timeout=1000 * PATIENCE_S)


@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@pytest.fixture
def visit(browser, request):
    """Open a hunt's page, and hold it to asking no other host and raising no error."""

    @contextlib.contextmanager
    def opened(hunt, **device):
        with browser.new_context(**device) as context:
            page, asked, errors = context.new_page(), [], []
            page.set_default_timeout(1000 * PATIENCE_S)
            page.on("request", lambda each: asked.append(each.url))
            page.on("pageerror", errors.append)
            page.on("console", lambda each: "Policy" in each.text and errors.append(each.text))
            page.goto(hunt.link)
            yield page
            if folder := os.environ.get("RADIOLOC_SCREENSHOTS"):
                page.screenshot(path=Path(folder, f"{request.node.name}.png"))
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
            assert page.evaluate("window.ran") is None and not errors
            assert asked and all(url.startswith((hunt.link, "data:")) for url in asked)

    return opened


def radius_m(page):
    number, unit = page.locator("#answer:visible #radius").inner_text().split()
    return float(number) * {"m": 1, "km": 1000}[unit]


def is_near(page, place_m, within_m):
    shown = re.findall(r"-?[\d.]+", page.locator("#answer:visible #place").inner_text())
    return math.dist(map(float, shown), place_m) < within_m


@pytest.mark.parametrize("device", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_a_replay_closes_in_across_a_restart_and_any_emitter_can_be_chosen(visit, tmp_path, device):
    words = write_survey(tmp_path / "walk.csv"), "--emitter", "fox", "--out", "heard.csv"
    with (
        RunningHunt(*words, "--speed", 0.05, folder=tmp_path) as first,
        visit(first, **device) as page,
    ):
        early_m = radius_m(page)
        first.kill()
        expect(page.locator("#offline")).to_be_visible()
        with RunningHunt(*words, "--speed", 30, folder=tmp_path, port=first.port):
            expect(page.locator("#offline")).to_be_hidden()
            expect(page.locator("#heard")).to_contain_text("300 readings")
            eventually(lambda: is_near(page, SOURCES_M["fox"], 10) and radius_m(page) < early_m / 2)
            page.get_by_role("button", name="<script>").click()
            expect(page.locator("#chosen")).to_have_text(SCRIPT)
            eventually(lambda: is_near(page, SOURCES_M[SCRIPT], 10))
            expect(page.locator("img.heat")).to_be_visible()
            for part in ("#rss", "#arrow", "#distance", "#map"):
                expect(page.locator(part)).to_be_in_viewport(ratio=0.99)
            page.get_by_role("button", name="Tone").click()
            expect(page.locator("#tone")).to_have_attribute("aria-pressed", "true")
    assert len(read_log(tmp_path / "heard.csv")) == 600


def board_lines(port):
    def write():
        port.write(b"02:00:5e:10:00:01 RSSI: -61\n")
        time.sleep(0.1)

    return write


@pytest.mark.parametrize("device", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_a_tap_on_the_floor_places_the_next_readings(visit, tmp_path, device):
    words = f"serial:{tmp_path / 'port'}", "--map", OFFICES, "--out", "heard.csv", "--tap-s", 60
    with (
        Port(tmp_path / "port") as port,
        RunningHunt(*words, folder=tmp_path) as hunt,
        visit(hunt, **device) as page,
    ):
        expect(page.locator("#hint")).to_have_text("Tap the map where you stand")
        box = page.locator("img.floor").bounding_box()
        pointer = page.touchscreen.tap if device is PHONE else page.mouse.click
        pointer(box["x"] + 0.25 * box["width"], box["y"] + 0.4 * box["height"])
        expect(page.locator("#hint")).to_contain_text("Stand still")
        eventually(lambda: hunt.view()["trail"], board_lines(port))
        expect(page.locator("#rss")).to_have_text("\N{MINUS SIGN}61")
        (south, west), (north, east) = hunt.view()["floor"]["corners"]
    heard = read_log(tmp_path / "heard.csv")
    wanted_m = west + 0.25 * (east - west), south + 0.6 * (north - south)
    assert (heard.x[-1], heard.y[-1]) == pytest.approx(wanted_m, abs=0.3)


def test_the_browser_gives_its_position_over_tls(visit, tmp_path):
    program("openssl")
    device = PHONE | {"permissions": ["geolocation"], "ignore_https_errors": True}
    device["geolocation"] = {"latitude": 48.1, "longitude": 11.5, "accuracy": 900}
    with (
        Port(tmp_path / "port") as port,
        RunningHunt(f"serial:{port.path}", "--tls", folder=tmp_path) as hunt,
        visit(hunt, **device) as page,
    ):
        assert hunt.link.startswith("https://127.0.0.1:")
        expect(page.locator("#warnings")).to_contain_text("900 m is too coarse")
        page.context.set_geolocation({"latitude": 48.2, "longitude": 11.6, "accuracy": 5})
        eventually(page.locator("#legend").is_visible, board_lines(port))
    (recording,) = tmp_path.glob("hunt-*.csv")
    assert ",48.2,11.6," in recording.read_text()


def test_fixed_receivers_show_tracks_and_counts(visit, tmp_path):
    masts_m = {"a": (0, 0), "b": (20, 0), "c": (0, 20), SCRIPT: (20, 20)}
    rows = [f"{name},{x},{y}" for name, (x, y) in masts_m.items()]
    (tmp_path / "masts.csv").write_text("\n".join(["receiver,x,y", *rows]))
    levels = [-40 - 25 * math.log10(math.dist(at_m, (6, 12))) for at_m in masts_m.values()]
    log = Readings(
        rss=np.tile(levels, 3000) + np.random.default_rng(0).normal(0, 1, 12_000),
        time=np.repeat(np.arange(3000), 4),
        receiver=list(masts_m) * 3000,
        emitter="phone",
        fingerprint="f1",
    )
    write_readings(log, tmp_path / "probes.csv")
    words = "probes.csv", "--receivers", "masts.csv", "--speed", 15
    with RunningHunt(*words, folder=tmp_path) as hunt, visit(hunt, **DESKTOP) as page:
        eventually(lambda: is_near(page, (6, 12), 4))
        expect(page.locator("#counts")).to_contain_text(": 1 p")
        expect(page.locator(".leaflet-tooltip")).to_have_text(list(masts_m))
