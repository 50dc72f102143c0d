"""Four programs' messages, through the real mosquitto."""

import json
import re
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from real_peers import Mosquitto, espresense
from running_hunt import program
from stand_in_links import Listener

from radioloc.protocols.telemetry import DAMAGED, UNKNOWN, TelemetryParser
from radioloc.protocols.wifi.pseudonyms import PrivacySettings, Pseudonyms
from radioloc.web.access import _own_certificate

ADDRESS = "02:00:5E:10:00:01"
PLACE = {"latitude": 48.1, "longitude": 11.5}
GATEWAY = {"gateway_ids": {"gateway_id": "roof"}, "rssi": -101, "location": PLACE}
MESSAGES = [
    espresense(-70),
    (
        "home/shed/BTtoMQTT/02005E100001",
        {"id": ADDRESS, "mac_type": 1, "name": "Anna", "rssi": -80},
    ),
    (
        "v3/farm@ttn/devices/cow/up",
        {
            "end_device_ids": {"device_id": "cow"},
            "uplink_message": {"rx_metadata": [GATEWAY], "settings": {"frequency": "868100000"}},
        },
    ),
    (
        "application/1/device/01/event/up",
        {
            "deviceInfo": {"deviceName": "goat", "devEui": "01"},
            "rxInfo": [{"gatewayId": "a", "rssi": -90}, {"gatewayId": "b", "rssi": -95}],
        },
    ),
]


def connected(listener):
    listener.until(lambda _: listener.supervisor.device.is_answering)


def test_each_program_is_understood_and_a_restarted_broker_is_found_again(tmp_path):
    with Mosquitto(tmp_path) as broker, Listener(broker.address) as mqtt:
        broker.publish(espresense(-33), retain=True)
        connected(mqtt)
        broker.publish((MESSAGES[0][0], b"\xff{"), (MESSAGES[0][0], {"on": True}), *MESSAGES)
        heard = mqtt.take(5)
        hidden = Pseudonyms(PrivacySettings()).name_of_text(ADDRESS)
        assert heard.rss.tolist() == [-70, -80, -101, -90, -95]
        assert heard.emitter.tolist() == ["cat", hidden, "cow", "goat", "goat"]
        assert heard.receiver.tolist() == ["hall", "shed", "roof", "a", "b"]
        assert (heard.lat[2], heard.frequency[2]) == (48.1, 868.1e6)
        assert +mqtt.troubles == {DAMAGED: 1, UNKNOWN: 1}
        broker.stop()
        mqtt.until_fault("cannot connect")
        broker.start()
        connected(mqtt)
        broker.publish(espresense(-71))
        assert mqtt.take(1).rss.tolist() == [-71]


def test_a_password_comes_from_a_file_or_the_environment_and_is_never_shown(
    cli, tmp_path, monkeypatch
):
    program("openssl")
    (tmp_path / "secret").write_text("sesame\n")
    trusted = _own_certificate()
    with Mosquitto(tmp_path, "farm@ttn", "sesame", trusted) as broker:
        with Listener(
            broker.address, password_file=str(tmp_path / "secret"), ca_file=str(trusted)
        ) as mqtt:
            connected(mqtt)
        monkeypatch.setenv("RADIOLOC_MQTT_PASSWORD", "sesame!")
        for words, cause in (
            ([broker.address, "--ca-file", trusted], "the broker refuses us"),
            ([broker.address], "certificate verify failed"),
            (
                [broker.address.replace("@127", ":sesame@127")],
                "must not be in the broker's address",
            ),
            ([broker.address, "--password-file", "sesame"], "password_file must name"),
        ):
            outcome = cli("read", *words)
            assert cause in outcome.refusal() and "sesame" not in outcome.err + outcome.out
        monkeypatch.setenv("RADIOLOC_MQTT_PASSWORD", "sesame")
        with Listener(broker.address, ca_file=str(trusted)) as mqtt:
            connected(mqtt)


@pytest.mark.parametrize("identity", ["name:annas-phone", "irk:" + "ab" * 16, "mifit:f647c1324173"])
def test_an_id_that_holds_a_name_a_key_or_an_address_is_hidden(identity):
    topic, record = espresense(-70, identity=identity)
    heard = TelemetryParser(PrivacySettings(), Counter()).parse([(topic, json.dumps(record))])
    assert re.fullmatch("w[0-9a-f]{12}", *heard.emitter.names)


VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(["rssi", "id", "0"]), inner),
    max_leaves=6,
)


@given(st.sampled_from(MESSAGES), st.data(), VALUES)
def test_any_value_in_any_place_gives_sound_readings_or_none(message, data, value):
    topic, record = message
    parser = TelemetryParser(PrivacySettings(), Counter())
    changed = record | {data.draw(st.sampled_from(list(record))): value}
    heard = parser.parse([(topic, json.dumps(each)) for each in (changed, value)])
    assert (abs(heard.rss) < 250).all()
