"""Every policy, by name or from a file."""

import importlib
import re
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from radioloc.core.errors import InputError
from radioloc.core.settings import refuse_unknown
from radioloc.navigation.policies.base import Policy
from radioloc.navigation.policies.baselines import (
    BeliefPlanner,
    GradientClimber,
    Infotaxis,
    RandomWalk,
)
from radioloc.navigation.policies.policy_file import read_policy
from radioloc.navigation.policies.q_policy import QPolicy
from radioloc.navigation.policies.tabular import TabularPolicy

SHIPPED_PATH = Path(__file__).with_name("shipped.json")

POLICIES: dict[str, Callable[[], Policy]] = {
    "shipped": partial(read_policy, SHIPPED_PATH),
    "untrained": QPolicy.untrained,
    **{kind.name: kind for kind in (BeliefPlanner, Infotaxis, GradientClimber, RandomWalk)},
    "rss-table": partial(TabularPolicy, "rss-table"),
    "rss-table-fixed-rate": partial(TabularPolicy, "rss-table-fixed-rate", 0.5),
    "single-state": partial(TabularPolicy, "single-state", 0.5, has_states=False),
}


def load_policy(name_or_path: str | Path = "") -> Policy:
    """Return the policy of this name or in this file; the shipped one if neither is given.

    `file.py:Class` or `module:Class` makes one of your own.
    """
    name = str(name_or_path) or "shipped"
    if name in POLICIES:
        return POLICIES[name]()
    if not Path(name).exists():
        if own := re.fullmatch(r"(.+\.py|[\w.]+):(\w+)", name):
            return _own_policy(*own.groups())
        if Path(name).suffix or Path(name).name != name:
            raise InputError("there is no such policy file", name)
        refuse_unknown([name], list(POLICIES), "policy")
    return read_policy(name)


def _own_policy(place: str, name: str) -> Policy:
    module = place
    if place.endswith(".py"):
        if not Path(place).is_file():
            raise InputError("there is no such file", place)
        sys.path.insert(0, str(Path(place).resolve().parent))  # worker processes inherit this
        module = Path(place).stem
    try:
        kind = getattr(importlib.import_module(module), name, None)
        policy = kind() if isinstance(kind, type) and issubclass(kind, Policy) else None
    except Exception as error:  # anything may go wrong in the user's code
        raise InputError(f"cannot make {name}: {type(error).__name__}: {error}", place) from error
    if policy is None:
        raise InputError(f"has no class {name} that derives from radioloc.Policy", place)
    return policy
