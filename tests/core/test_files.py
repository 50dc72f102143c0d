import subprocess
import sys

import pytest

PREAMBLE = "import os, resource, signal, sys\nfrom radioloc.core.files import atomic_writer\n"
WRITE = (
    "with atomic_writer(sys.argv[1]) as stream:\n stream.write(bytes(100_000)); stream.flush()\n"
)
FAULTS = {
    "killed": WRITE + " os.kill(os.getpid(), signal.SIGKILL)",
    "out of room": "resource.setrlimit(resource.RLIMIT_FSIZE, (999, 999))\n" + WRITE,
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_failed_write_leaves_the_earlier_file_whole(tmp_path, fault):
    path = tmp_path / "result.csv"
    path.write_text("earlier")
    command = [sys.executable, "-B", "-c", PREAMBLE + FAULTS[fault], path]
    finished = subprocess.run(command, capture_output=True, text=True)
    assert path.read_text() == "earlier"
    if fault == "killed":
        assert finished.returncode == -9
    else:
        assert "result.csv: cannot be written" in finished.stderr
        assert list(tmp_path.iterdir()) == [path]
