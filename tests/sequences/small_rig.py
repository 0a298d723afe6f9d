"""A rig of round numbers, for tests whose expected values are worked out by hand.

    supply -inlet- start -expand- vessel -gate- throat =turbo=> fore -foreline- line =backing=>

The vessel also has `branch` to the arm with the CDG, `rough` to the line, and `vent` to the room. It holds 9 L, and
every other volume 1 L. The turbo pump bears 10 Pa at its inlet and 500 Pa in its foreline, and the CDG 1200 Pa.
"""

from config.rig import Rig
from drivers.reading import PumpState, Reading, Status
from sequences.model.channels import Channel
from sequences.model.state import RigState

NOW = 1000.0
LITRE = {"volume": "1 L"}


def valve(one, other, output=0, **keys):
    return {"between": [one, other], "instrument": "coupler", "output": output, **keys}


def gauge(kind, volume, low, high, **keys):
    usual = {"role": "monitor", "instrument": "controller", "max_pressure": "2 bar"}
    return {"kind": kind, "volume": volume, "range": [f"{low} Pa", f"{high} Pa"], **usual, **keys}


def part(table, name, **keys):
    """Gives a change that adds a part, or alters some of its keys."""
    return {table: {name: keys}}


PLAIN = {
    "format": 1,
    "name": "small",
    "instruments": {"operator": {"driver": "manual"}},
    "volumes": dict.fromkeys(["supply", "start", "arm", "throat", "fore", "line"], LITRE)
    | {"vessel": {"volume": "9 L"}, "room": {"atmosphere": True}},
    "valves": {
        "expand": valve("start", "vessel", 0),
        "branch": valve("vessel", "arm", 1),
        "inlet": valve("supply", "start", 2),
        "gate": valve("vessel", "throat", 3),
        "rough": valve("vessel", "line", 4),
        "vent": valve("room", "vessel", 5),
        "foreline": valve("fore", "line", 6, conductance="4 L/s"),
    },
    "pumps": {
        "backing": {"kind": "backing", "instrument": "backing-drive", "inlet": "line", "speed": "12.5 L/s"},
        "turbo": {
            "kind": "turbo",
            "instrument": "turbo-drive",
            "inlet": "throat",
            "outlet": "fore",
            "speed": "100 L/s",
        },
    },
    "fill": {"instrument": "filler", "volume": "supply", "range": ["100 Pa", "100 kPa"]},
    "gauges": {"CDG": gauge("cdg", "arm", 0.1, 1000, role="test", max_pressure="1200 Pa")},
    "thermometers": {},
}
ION_GAUGE = part("gauges", "ion", **gauge("ion", "arm", 1e-8, 0.01, channel=2))
WIDE_RANGE = part("gauges", "wide", **gauge("wide-range", "vessel", 1e-8, 110e3, channel=3))
DIFFUSION = part("pumps", "turbo", kind="diffusion")
# A second turbo pump, which exhausts into the first: vessel -upper-gate- neck =booster=> throat.
TANDEM = {
    "volumes": {"neck": LITRE},
    "valves": {"upper-gate": valve("vessel", "neck", 7)},
    "pumps": {
        "booster": {
            "kind": "turbo",
            "instrument": "booster-drive",
            "inlet": "neck",
            "outlet": "throat",
            "speed": "100 L/s",
        }
    },
}


def in_pocket(kind):
    """Gives an ion or getter pump, named for its kind, behind the valve `side` of the vessel. It bears 0.01 Pa."""
    pump = {"kind": kind, "inlet": "pocket", "speed": "10 L/s", "instrument": "ion-supply" * (kind == "ion")}
    return {"volumes": {"pocket": LITRE}, "valves": {"side": valve("vessel", "pocket", 8)}, "pumps": {kind: pump}}


def _merged(table, change):
    deeper = {key: _merged(table[key], change[key]) for key in change if isinstance(table.get(key), dict)}
    return table | change | deeper


def small_rig(*changes):
    table = PLAIN
    for change in changes:
        table = _merged(table, change)
    return Rig.model_validate(table)


def running(share=1.0, fault=""):
    return PumpState(True, share == 1, 1000 * share, 1000.0, NOW, fault)


def coasting(share):
    return PumpState(False, False, 1000 * share, 1000.0, NOW)


STOPPED = coasting(0.0)
SILENT = None


def state_of(*changes, opened="", shut="", pumps=None, setpoint=None, gas="N2", **pressures):
    """Gives the rig with its foreline open, its pumps at speed and its volumes empty, but for what is stated.

    `opened` and `shut` are valves' names with spaces between. A pressure is a number, or its two bounds.
    """
    known = RigState(small_rig(*changes), NOW, gas)
    states = dict.fromkeys(known.rig.pumps, running()) | (pumps or {})
    known.pumps = {name: state for name, state in states.items() if state}
    known.open_valves = {"foreline", *opened.split()} - {*shut.split()}
    known.set_fill(setpoint)
    for section in known.sections:
        section.disturbed = 0.0
        if section.volumes.isdisjoint(known.topology.atmosphere):
            section.assume(0.0, 0.0)
    for volume, pressure in pressures.items():
        known.section(volume).assume(*pressure if isinstance(pressure, tuple) else (pressure, pressure))
    return known


def show(known, sensor, value, **details):
    """Gives the sensor a reading made just now: a number, or a status."""
    is_bad = isinstance(value, Status)
    raw = Reading.bad(value, "", known.now) if is_bad else Reading.good(value, "", known.now, **details)
    known.observe(sensor, Channel(sensor, "", 0, None).observe(raw))


def live(known, seconds, **readings):
    """Lets seconds pass with these readings, each fixed or a function of the time. Gives the contradictions."""
    found = []
    for second in range(1, seconds + 1):
        now = known.now + 1
        known.pumps = {name: state._replace(time=now) for name, state in known.pumps.items()}
        known.now = now
        for sensor, reading in readings.items():
            show(known, sensor, reading(second) if callable(reading) else reading)
        known.now -= 1
        found += known.advance(now)
    return found
