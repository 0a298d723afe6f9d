"""Whole simulated calibrations, judged by the simulator's truth."""

import pytest

from tests.helpers import Trial, copy_of, planned, simulate

MOXA = 'watchdog = "6 s", watchdog_flag = 4144, watchdog_clear = true'
SECOND_TURBO = """[pumps]
tmp2 = { kind = "turbo", instrument = "second", inlet = "hv", outlet = "vv", speed = "60 L/s", max_unbacked = "5 min" }
"""


def driver(old, new, settings=""):
    return {f'driver = "{old}"': f'driver = "{new}", settings = {{ {settings} }}'}


def second_turbo(name):
    instrument = f'{{ driver = "{name}", address = "socket://127.0.0.1:47304", settings = {{ bus_address = 2 }} }}'
    return {"[instruments]\n": f"[instruments]\nsecond = {instrument}\n", "[pumps]\n": SECOND_TURBO}


NEW_PLANT = driver("keysight-34970a", "keithley-2700") | driver("pfeiffer-tc", "agilent-twistorr")
RIGS = {
    "2700, TwisTorr, TCP": NEW_PLANT | driver("wago-750", "modbus-io", "output_address = 16"),
    "RTU with a watchdog": driver("wago-750", "modbus-io", f'framing = "rtu", unit_id = 7, {MOXA}'),
    "two TCs on one bus": second_turbo("pfeiffer-tc"),
    "a TC and a TwisTorr on one bus": second_turbo("agilent-twistorr"),
}


def assert_true_and_harmless(result):
    assert (result["status"], result["sim"]["damage"], result["sim"]["safe"]) == ("completed", [], True)
    [point], [truth] = result["points"], result["sim"]["true_Pa"]
    assert abs(point["p_Pa"] - truth) < 2 * point["U_Pa"]


@pytest.mark.parametrize("name", RIGS)
def test_a_calibration(name, tmp_path):
    assert_true_and_harmless(simulate(copy_of("two-chamber", tmp_path, rig=RIGS[name]), "1 kPa"))


def test_late_replies_and_pulled_cables_are_ridden_out(tmp_path):
    rig = NEW_PLANT | RIGS["RTU with a watchdog"]
    faults = ["link-late:io@30+3", "link-late:daq=9@60", "link-late:tc@100+6", "link-dropped:daq@150"]
    setup, plan = planned(copy_of("two-chamber", tmp_path, rig=rig), "1 kPa")
    trial = Trial(setup, 1, faults)
    assert_true_and_harmless(trial.run(plan))
    assert {event.data["instrument"] for event in trial.events if event.kind == "link_lost"} >= {"io", "daq", "tc"}
