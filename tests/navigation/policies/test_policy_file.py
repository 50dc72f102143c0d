import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from released import RELEASES

from radioloc.core.errors import InputError
from radioloc.learning.flight import Conditions
from radioloc.learning.training import TrainingSettings
from radioloc.navigation.policies.features import FEATURES
from radioloc.navigation.policies.policy_file import read_policy, write_policy
from radioloc.navigation.policies.q_policy import TERMS
from radioloc.navigation.policies.registry import SHIPPED_PATH, load_policy


def test_the_shipped_policy_was_trained_with_the_defaults_and_on_no_real_map():
    record = load_policy().record
    assert record["training"] == dataclasses.asdict(TrainingSettings())
    assert record["conditions"] == dataclasses.asdict(Conditions())
    assert (
        record["maps"] == record["fields"] == []
        and record["curve"][-1]["flights"] == TrainingSettings().flights
    )


def test_a_policy_is_written_back_byte_for_byte(tmp_path):
    write_policy(load_policy(), tmp_path / "copy.json")
    assert (tmp_path / "copy.json").read_bytes() == SHIPPED_PATH.read_bytes()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 3}, "version 3 policy, newer than 2; upgrade"),
        ({"version": "one"}, "version: is damaged"),
        ({"format": "other"}, "not a radioloc policy"),
        ({"features": ["route"]}, "features: .*train the policy again"),
        ({"layers": []}, "layers: is damaged"),
        ({"layers": [[[1, 2], [3]]]}, "layer 1: is damaged"),
        ({"layers": [[[1, 2, 3]]]}, r"layer 1: .*shape cannot be \(1, 3\)"),
        ({"weights": [None] * len(TERMS)}, "weights: .*missing or huge"),
        ({"record": 3}, "record: is damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_with_the_place(tmp_path, change, cause):
    path = tmp_path / "policy.json"
    path.write_text(json.dumps(json.loads(SHIPPED_PATH.read_text()) | change))
    with pytest.raises(InputError, match=f"policy.json: .*{cause}"):
        load_policy(path)


@given(st.integers(0, 50_000), st.binary(max_size=3))
def test_any_damage_is_refused_or_leaves_a_usable_policy(tmp_path_factory, place, garbage):
    path, content = tmp_path_factory.getbasetemp() / "damaged.json", SHIPPED_PATH.read_bytes()
    path.write_bytes(content[:place] + garbage + content[place + 2 :])
    try:
        policy = read_policy(path)
    except InputError as error:
        assert "damaged.json" in str(error)
    else:
        assert np.isfinite(policy.advantages_m(np.ones((1, len(policy.network.layers[0]) - 1))))


def test_a_version_1_policy_scores_waypoints_as_it_did_and_ignores_what_is_new():
    path = RELEASES[0] / "policy.json"
    document, features = (
        json.loads(path.read_text()),
        np.random.default_rng(0).random((5, len(FEATURES))),
    )
    values = features[:, :75]
    for layer in map(np.array, document["layers"]):
        forecasts = values @ layer[:-1] + layer[-1]
        values = forecasts.clip(0)
    policy = load_policy(path)
    assert policy.network.activations(features)[-1] == pytest.approx(forecasts, abs=1e-4)
    assert policy.weights.tolist() == document["weights"] + [0] * (len(TERMS) - 12)
    assert policy.advantages_m(features) == pytest.approx(policy.advantages_m(features[:, :75]))


def test_a_mistyped_name_gets_a_suggestion():
    with pytest.raises(InputError, match="did you mean 'infotaxis'"):
        load_policy("infotaxi")
    with pytest.raises(InputError, match="no such policy file"):
        load_policy("missing.json")
