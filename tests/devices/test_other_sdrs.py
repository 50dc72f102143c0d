"""The real rtl_433 on generated IQ, and the real SoapySDR with a module of our own."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
from running_hunt import program
from stand_in_links import Listener
from stand_in_sdr import RtlTcp, tone


class Thermometer(RtlTcp):
    """A Nexus sensor: 36 bits, each a pulse of 0.5 ms and a gap of 1 or 2 ms, sent many times."""

    def __init__(self, identity):
        super().__init__(air=None)
        bits = f"{identity:08b}1001{215:012b}1111{48:08b}"
        row = "".join("1" + "0" * (4 if bit == "1" else 2) for bit in bits) + "1" + "0" * 8
        self._keying = np.repeat([int(each) for each in "0" * 200 + row * 6 + "0" * 200], 125)
        self.level_db = -6

    def _samples(self, time_s, first):
        quiet = self._noise[first % len(self._noise) :][:8192]
        keyed = self._keying.take(first + np.arange(len(quiet)), mode="wrap")
        return quiet + keyed * tone(20e3, self.level_db, 250e3, len(quiet), first)


def test_rtl_433_names_a_sensor_at_a_fixed_gain_and_is_started_again():
    program("rtl_433")
    with Thermometer(77) as air, Listener(f"rtl_433:rtl_tcp:127.0.0.1:{air.port}") as decoder:
        near = decoder.take(1)
        assert near.emitter.tolist()[0] == "Nexus-TH/77/2"
        assert near.frequency[0] == pytest.approx(433.94e6, abs=5e3)
        assert (air.commands[3], air.commands[4]) == (1, 300)  # manual gain, in tenths of a dB
        air.hang_up()
        air.level_db = -10
        far = decoder.until(
            lambda heard: air.connections > 1 and (heard.rss < near.rss[0] - 1).any()
        )
        assert decoder.supervisor.faults and far.rss[-1] < near.rss[0] - 3


@pytest.fixture(scope="module")
def soapy_module(tmp_path_factory):
    """SoapySDR loads its modules once in a process."""
    program("SoapySDRUtil")
    folder, source = (
        tmp_path_factory.mktemp("soapy"),
        Path(__file__).parents[1] / "stand_in_soapy.cpp",
    )
    build = [program("g++"), "-shared", "-fPIC", source, "-lSoapySDR", "-o", folder / "stand_in.so"]
    subprocess.run(build, check=True)
    # A root with no modules keeps out any others, some of which would search the network.
    os.environ |= {"SOAPY_SDR_PLUGIN_PATH": str(folder), "SOAPY_SDR_ROOT": str(folder)}


@pytest.mark.usefixtures("soapy_module")
def test_soapysdr_measures_beyond_a_dongles_range_and_outlasts_unplugging(cli, tmp_path):
    name = f"soapy:driver=stand_in,unplugged={tmp_path / 'out'}"
    with Listener(name, frequency_hz=(2.44e9,), sample_rate_hz=250e3) as sdr:
        assert sdr.take(3).rss == pytest.approx(-20, abs=0.2)
        (tmp_path / "out").touch()
        sdr.until_fault("unplugged")
        (tmp_path / "out").unlink()
        assert sdr.take(1).emitter.names == ("2440MHz",)
    assert "tunes to 6000" in cli("read", name, "--frequency-hz", 7e9).refusal()
    slow = "--frequency-hz", 2.44e9, "--sample-rate-hz", 2e5
    assert "try sample_rate_hz 250000" in cli("read", name, *slow).refusal()
    assert "SoapySDRUtil --find" in cli("read", "soapy:driver=none", *slow).refusal()
