"""What the tag node and the sweep node share: all but the kind of set-up."""

from collections.abc import Callable
from dataclasses import dataclass

from radioloc.core.readings import Readings
from radioloc.core.settings import Settings, setting
from radioloc.estimation.tags.locator import TagLocator
from radioloc.jobs.live.tags import LiveTags
from radioloc.ros.base import BaseNode
from radioloc.ros.locating import Locating
from radioloc.ros.reading_input import InputSettings


@dataclass(frozen=True, kw_only=True)
class SetupNodeSettings(Settings):
    """The set-up, what is published, and how often."""

    setup: str = setting("", "the set-up file")
    target: str = setting("", "tag or device to publish under source/; empty takes the best heard")
    period_s: float = setting(1.0, "shortest time between estimates", unit="s", low=0.01, high=3600)
    window_s: float | None = setting(
        None,
        "age at which readings are forgotten; unset, 30 for tags at fixed antennas, 2 for sweeps, "
        "and never for a reader that moves",
        unit="s",
        low=0.01,
    )


def serve_tags(
    node: BaseNode, locator: TagLocator, correct: Callable[[Readings], Readings] | None = None
) -> None:
    """Feed the locator from `rss` and publish. With no fixed antennas, the reader is a robot's."""
    settings = node.settings(SetupNodeSettings)
    tags = LiveTags(locator, node.health, settings.window_s, correct)
    moving = node.settings(InputSettings) if tags.is_moving else None
    Locating(node, tags, settings.target, settings.period_s, moving)
