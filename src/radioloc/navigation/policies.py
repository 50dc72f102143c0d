"""Every policy, by name or from a file."""

from pathlib import Path

from radioloc.navigation.policy import Policy
from radioloc.navigation.rivals import BeliefPlanner
from radioloc.settings import refuse_unknown


def load_policy(name_or_path: str | Path = "") -> Policy:
    """Return the policy of this name or in this file; the shipped one if neither is given."""
    refuse_unknown([name_or_path or BeliefPlanner.name], [BeliefPlanner.name], "policy")
    return BeliefPlanner()
