"""Where to fly next, and when to stop."""

from radioloc.navigation.policies.registry import POLICIES, load_policy

__all__ = ["POLICIES", "load_policy"]
