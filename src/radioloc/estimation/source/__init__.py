"""Locating fixed transmitters, with no calibration. docs/guides/locating.md explains the method."""

from radioloc.estimation.source.locator import SourceLocator
from radioloc.estimation.source.settings import SourceSettings

__all__ = ["SourceLocator", "SourceSettings"]
