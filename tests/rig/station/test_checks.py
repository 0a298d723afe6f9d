"""Mistakes with links and with the drivers `analog`, `manual` and `dosing-valve` in a rig file."""

import pytest

from tests.helpers import cli
from tests.variants import analog, dosing_valve, hand_fill, hand_valves, refitted, typed


def put(section, name, **keys):
    return lambda rig: rig[section].setdefault(name, {}).update(keys)


LINEAR = {"pressure": "1 Torr", "voltage": "10 V"}


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ([put("instruments", "x", driver="analog")], "instruments.x.driver", "no instrument of its own"),
        ([put("gauges", "CDG", instrument="scanner", channel=105)], "gauges.CDG.instrument", "`analog` table"),
        ([put("gauges", "CDG", analog=LINEAR)], "gauges.CDG.instrument", "no readings in V"),
        ([analog("CDG", 101, **LINEAR)], "thermometers.TA.channel", "already used"),
        ([analog("CDG", 105, pressure="1 mbar", voltage="10 V")], "gauges.CDG", "full scale"),
        ([analog("SRG", 105, **LINEAR)], "gauges.SRG", "deceleration"),
        ([put("instruments", "scanner", settings={"timeout": "30 s"})], "instruments.scanner.settings.timeout", "2 s"),
        (
            [
                lambda rig: rig["instruments"]["cdg-controller"].update(
                    address=rig["instruments"]["turbo-drive"]["address"]
                )
            ],
            "instruments.cdg-controller.address",
            "port of its own",
        ),
        ([put("gauges", "filling", serial="CDG-0001")], "gauges.CDG.serial", "also that of filling"),
        ([hand_valves("AB"), put("valves", "AB", open_input=2)], "valves.AB", "switches"),
        ([dosing_valve, lambda rig: rig["fill"].pop("flow")], "fill.flow", "range of flow"),
        ([dosing_valve, put("instruments", "doser", address="127.0.0.1:47199")], "instruments.doser.address", "dies"),
        ([dosing_valve, put("instruments", "coupler", driver="modbus-io")], "instruments.doser.address", "wago-750"),
    ],
)
def test_a_mistake_is_named_with_its_key(tmp_path, changes, key, words):
    result = cli("check", refitted("three-chamber", tmp_path, *changes), "--json")
    assert result.code == 2
    assert any(problem["key"] == key and words in problem["message"] for problem in result.json["problems"]), result.err


@pytest.mark.parametrize(
    "changes",
    [
        [typed("C-monitor")],
        [hand_fill, put("thermometers", "TA", instrument="operator")],
        [put("thermometers", "TA", volume="C")],
    ],
)
def test_a_typed_or_missing_sensor_is_no_mistake(tmp_path, changes):
    result = cli("check", refitted("three-chamber", tmp_path, *changes), "--target", "133 Pa")
    assert result.code == 0, result.err


def test_check_connect_asks_nothing_and_opens_no_dosing_valve(tmp_path):
    folder = refitted("three-chamber", tmp_path, dosing_valve, hand_valves("vent"), typed("CDG"), typed("SRG"))
    result = cli("check", folder, "--target", "133 Pa", "--connect", "--sim", "--json")
    readings = {each["name"]: each["readings"] for each in result.json["instruments"]}
    assert (result.code, readings["operator"], readings["doser"][0]["value"]) == (0, [], 0.0)


def test_a_long_time_out_does_not_stop_rig_safe(tmp_path):
    folder = refitted("three-chamber", tmp_path, put("instruments", "scanner", settings={"timeout": "30 s"}))
    result = cli("safe", "--rig", folder, "--sim", "--json")
    assert (result.code, result.json.get("safe")) == (0, True), result.err
