from dataclasses import fields, replace

import gymnasium
import pytest
from numba.core.dispatcher import Dispatcher

from radioloc.navigation.policies.features import FEATURES, features_of
from radioloc.navigation.policies.waypoints import Waypoints


def test_a_lone_waypoint_needs_no_compiling_in_flight(monkeypatch):
    """An array of one row counts as contiguous, which to Numba is another type."""
    env = gymnasium.make("radioloc/Search-v1")
    env.reset(seed=0)
    state = env.unwrapped.flight.pilot.state
    several = Waypoints.of(state, state.leads)
    assert len(features_of(state, several)) > 1
    per_waypoint = {field.name for field in fields(several)} - {"samples", "best_m"}
    lone = replace(several, **{name: getattr(several, name)[:1] for name in per_waypoint})
    monkeypatch.setattr(Dispatcher, "compile", lambda self, _: pytest.fail(self.py_func.__name__))
    assert features_of(state, lone).shape == (1, len(FEATURES))
