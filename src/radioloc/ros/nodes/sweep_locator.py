"""The node that finds devices from sector sweeps."""

from radioloc.estimation.tags.locator import SweepSettings
from radioloc.jobs.tags import tag_locator
from radioloc.ros.base import BaseNode, run
from radioloc.ros.tag_base import SetupNodeSettings, serve_tags


class SweepLocatorNode(BaseNode):
    """Finds 802.11ad devices with the estimator of `radioloc sweep`.

    Sweeps come on `rss`, with the sector as `channel` and the access point as `receiver`. Every
    device is on `tracks`, and one is under `source/`. `~/reset` forgets all that was heard.
    """

    NAME = "sweep_locator"
    SETTINGS = (SetupNodeSettings, SweepSettings)

    def __init__(self) -> None:
        super().__init__()
        setup = self.settings(SetupNodeSettings).setup
        serve_tags(self, tag_locator(setup, None, self.settings(SweepSettings)))


def main() -> int:
    """Run the node."""
    return run(SweepLocatorNode)
