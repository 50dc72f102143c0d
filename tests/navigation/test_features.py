from dataclasses import fields, replace

import gymnasium
import pytest
from numba.core.dispatcher import Dispatcher

from radioloc.navigation.features import FEATURES, features_of
from radioloc.navigation.outlook import Outlook
from radioloc.navigation.waypoints import Waypoints


def test_a_lone_waypoint_needs_no_compiling_in_flight(monkeypatch):
    """An array of one row counts as contiguous, which to Numba is another type."""
    env = gymnasium.make("radioloc/Search-v0")
    env.reset(seed=0)
    knowledge = env.unwrapped.flight.pilot.knowledge
    outlook = Outlook.of(knowledge, knowledge.roadmap.reach(knowledge.position_m))
    several = Waypoints.of(knowledge, outlook)
    assert len(features_of(knowledge, several)) > 1
    per_waypoint = {field.name for field in fields(several)} - {"outlook", "best_m"}
    lone = replace(several, **{name: getattr(several, name)[:1] for name in per_waypoint})
    monkeypatch.setattr(Dispatcher, "compile", lambda self, _: pytest.fail(self.py_func.__name__))
    assert features_of(knowledge, lone).shape == (1, len(FEATURES))
