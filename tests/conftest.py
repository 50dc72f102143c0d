"""Fixtures that every test may use."""

import os
import signal
from dataclasses import dataclass
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"

import pytest
from hypothesis import settings

from radioloc.cli.main import main

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")

# A shell starts background jobs with Ctrl-C ignored, which the processes of tests would inherit.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session", autouse=True)
def private_state_folder(tmp_path_factory):
    """Keep the pseudonym key that tests create out of the user's home."""
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))


@pytest.fixture(scope="session")
def shared_data():
    """The real measurements, which are not ours to ship."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the real data sets in ../shared/data are absent")
    return SHARED_DATA


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    def refusal(self):
        """The single line of a clean refusal."""
        errors = [line for line in self.err.splitlines() if line.startswith("radioloc: error:")]
        assert (self.status, len(errors)) == (2, 1), self.err
        assert "Traceback" not in self.err
        return errors[0]


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: cli("locate", path, "--json")."""

    def run(*words):
        status = main([str(word) for word in words])
        return Outcome(status, *capsys.readouterr())

    return run
