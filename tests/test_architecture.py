"""The manual agrees with the code: its picture, its paths, its links and its reference."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from importlinter.api import read_configuration

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]


def test_the_picture_shows_the_layers_that_the_linter_holds():
    picture = (ROOT / "docs/architecture.md").read_text().split("```")[1]
    drawn = [set(re.findall(r"(\w+)/", row)) for row in picture.strip().splitlines()]
    contracts = read_configuration(str(ROOT / "pyproject.toml"))["contracts_options"]
    (held,) = (each["layers"] for each in contracts if each.get("containers") == ["radioloc"])
    assert [{"__main__"}, *drawn] == [set(layer.split(" | ")) for layer in held]
    assert not any("ignore_imports" in contract for contract in contracts)


def test_source_files_that_the_manual_names_exist():
    package = ROOT / "src/radioloc"
    folders = "|".join(path.name for path in package.iterdir() if path.is_dir())
    missing = [
        f"{page.name}: {path}"
        for page in PAGES
        for path in re.findall(rf"`((?:{folders})/(?:[\w/]+(?:\.py|/))?)`", page.read_text())
        if not (package / path).exists()
    ]
    assert not missing


def test_links_between_pages_lead_somewhere():
    broken = []
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            if not path.exists() or (anchor and anchor not in anchors_of(path)):
                broken.append(f"{page.name}: {target}#{anchor}")
    assert not broken


def anchors_of(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def test_the_reference_pages_match_the_code():
    pytest.importorskip("rclpy", reason="the nodes' pages need rclpy")
    command = [sys.executable, ROOT / "docs" / "generate_reference.py", "--check"]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout + finished.stderr
