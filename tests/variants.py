"""The templates, refitted with hand valves, typed or analogue gauges, or a dosing valve."""

import tomllib

import tomlkit

from tests.helpers import Trial, copy_of, planned


def refitted(template, folder, *changes):
    """Each change edits the content of the rig file."""
    path = copy_of(template, folder) / "rig.toml"
    rig = tomllib.loads(path.read_text(encoding="utf-8"))
    for change in changes:
        change(rig)
    path.write_text(tomlkit.dumps(rig), encoding="utf-8")
    return folder


def trial_of(folder, *targets, seed=1, faults=()):
    setup, plan = planned(folder, *targets)
    return Trial(setup, seed, faults), plan


def told(trial, kind, **matching):
    return [e.data for e in trial.events if e.kind == kind and matching.items() <= e.data.items()]


def assert_true_within_uncertainty(result):
    """Twice the expanded uncertainty: a sound result misses that less than once in a thousand."""
    truth = result["sim"]
    assert (result["status"], result["reason"], result["unsafe"]) == ("completed", "", [])
    assert (truth["damage"], truth["safe"]) == ([], True)
    assert result["points"]
    for point, pressure, errors in zip(result["points"], truth["true_Pa"], truth["true_errors_Pa"], strict=True):
        assert abs(point["p_Pa"] - pressure) <= 2 * point["U_Pa"]
        for name, gauge in point["gauges"].items():
            assert abs(gauge["error_Pa"] - errors[name]) <= 2 * gauge["U_Pa"], name


def _operator(rig):
    rig["instruments"]["operator"] = {"driver": "manual"}
    return "operator"


def hand_valves(*names):
    def change(rig):
        for name in names or rig["valves"]:
            valve = rig["valves"][name]
            valve["instrument"] = _operator(rig)
            for key in ("output", "open_input", "closed_input"):
                valve.pop(key, None)

    return change


def typed(name, **keys):
    def change(rig):
        rig["gauges"][name].pop("channel", None)
        rig["gauges"][name].update(instrument=_operator(rig), **keys)

    return change


def analog(name, channel, **law):
    return lambda rig: rig["gauges"][name].update(instrument="scanner", channel=channel, analog=law)


def hand_fill(rig):
    del rig["instruments"][rig["fill"]["instrument"]]
    rig["fill"].update(instrument=_operator(rig), accuracy="0 Pa")


def dosing_valve(rig):
    coupler = rig["instruments"][next(iter(rig["valves"].values()))["instrument"]]
    del rig["instruments"][rig["fill"]["instrument"]]
    rig["instruments"]["doser"] = {"driver": "dosing-valve", "address": coupler["address"]}
    rig["fill"].update(instrument="doser", accuracy="0 Pa", flow=["5e-6 mbar L/s", "1250 mbar L/s"])
