"""The releases in tests/releases/, and what they offered."""

import json
from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("releases/*/names.json"))


def offered(section):
    """Parametrize a test by each `name` in a section of names.json, with what it `had`."""
    cases = [
        pytest.param(name, had, id=f"{release.name}-{name}")
        for release in RELEASES
        for name, had in json.loads((release / "names.json").read_text())[section].items()
    ]
    return pytest.mark.parametrize(("name", "had"), cases)
