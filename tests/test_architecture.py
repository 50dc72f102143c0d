"""The layers of docs/architecture.md, and the promises of docs/python.md."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import radioloc

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src" / "radioloc"
PHYSICS = {"radio", "floorplan"}
MAY_IMPORT = {
    "radio": set(),
    "floorplan": {"formats"},
    "devices": set(),
    "formats": {"devices"},
    "estimation": PHYSICS,
    "simulation": PHYSICS,
    "navigation": PHYSICS | {"estimation", "simulation", "formats"},
    "reports": PHYSICS | {"estimation", "simulation", "navigation", "formats"},
}
LAYERS = {*MAY_IMPORT, "ros", "cli"}


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_a_layer_imports_only_those_beneath_it(layer):
    forbidden = "|".join(LAYERS - MAY_IMPORT[layer] - {layer})
    paths = list((PACKAGE / layer).rglob("*.py"))
    breaches = [
        f"{path.relative_to(PACKAGE)} imports {module}"
        for path in paths
        for module in imported_modules(path)
        if re.match(rf"rclpy|\w+_msgs|radioloc\.({forbidden})\b", module)
    ]
    assert paths and not breaches


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs" / "python.md").read_text()
    for name in radioloc.__all__:
        assert callable(getattr(radioloc, name)) and name in page


def test_the_python_example_runs(tmp_path):
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.S)[1]
    printed = subprocess.check_output([sys.executable, "-c", example], cwd=tmp_path, text=True)
    assert list(map(float, printed.split()[1:3])) == pytest.approx([30, 60], abs=4)


def test_links_between_pages_lead_somewhere():
    broken = []
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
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
