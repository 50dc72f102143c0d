"""The real bleak and D-Bus, with a stand-in for BlueZ."""

import pytest
from real_peers import bluez, private_bus
from stand_in_bluez import ADDRESS
from stand_in_links import Listener

from radioloc.protocols.wifi.pseudonyms import PrivacySettings, Pseudonyms


@pytest.fixture
def bus(tmp_path_factory, monkeypatch):
    with private_bus(tmp_path_factory.mktemp("bus")) as address:  # a socket's path must be short
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
        yield address


def test_it_only_listens_keeps_no_name_and_outlasts_a_restart_of_bluez(bus):
    with Listener("ble", timeout_s=2.0) as scanner:
        with bluez(bus) as daemon:
            heard = scanner.take(4)
            assert daemon.stdout.readline() == "RegisterMonitor\n"
        assert set(heard.rss) == {-60, -62} and heard.columns == ("time", "rss", "emitter")
        assert heard.emitter.names == (Pseudonyms(PrivacySettings()).name_of_text(ADDRESS),)
        scanner.until_fault("bluetoothctl")
        with bluez(bus):
            scanner.take(2)


def test_a_bluez_that_cannot_listen_passively_needs_consent_to_transmit(cli, bus):
    with bluez(bus, "old"):
        assert "or set active_scan" in cli("read", "ble").refusal()
        assert "hci7" in cli("read", "ble:hci7").refusal()
        with Listener("ble:hci0", active_scan=True, target=(ADDRESS,)) as scanner:
            assert scanner.take(1).emitter.names == (ADDRESS.lower(),)
