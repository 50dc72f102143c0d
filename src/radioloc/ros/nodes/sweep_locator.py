"""The node that finds devices from sector sweeps."""

from pathlib import Path

from radioloc.core.errors import InputError
from radioloc.estimation.tags.locator import SweepSettings, TagLocator
from radioloc.jobs.setup_files import naming, read_setup
from radioloc.ros.base import run
from radioloc.ros.tag_base import SetupNode, SetupNodeSettings


class SweepLocatorNode(SetupNode):
    """Finds 802.11ad devices with the estimator of `radioloc sweep`.

    Sweeps come on `rss`, with the sector as `channel` and the access point as `receiver`. Every
    device is on `tracks`, and one is under `source/`. `~/reset` forgets all that was heard.
    """

    NAME = "sweep_locator"
    SETTINGS = (SetupNodeSettings, SweepSettings)

    def __init__(self) -> None:
        super().__init__()
        path = self.settings(SetupNodeSettings).setup
        if not path:
            raise InputError("setup must name a set-up file of kind sweep")
        setup = read_setup(Path(path).expanduser(), ("sweep",))
        with naming(path):
            self.serve(TagLocator(setup, self.settings(SweepSettings)))


def main() -> int:
    """Run the node."""
    return run(SweepLocatorNode)
