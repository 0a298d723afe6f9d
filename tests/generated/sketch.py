"""A rig while it is being drawn: its tables, its wiring, and what its owner knows beyond the file."""

import math
from itertools import count

TORR = 101325 / 760
# A four-wire sensor takes channel n + 10 as well.
_CHANNELS = {
    "keysight-34970a": [slot + number for slot in (100, 200, 300) for number in range(1, 11)],
    "keithley-2700": [slot + number for slot in (100, 200) for number in range(1, 11)],
    "pfeiffer-tpg36x": range(1, 7),
    "pfeiffer-tpg26x": range(1, 3),
    "inficon-vgc": range(1, 4),
}


def pascals(*values):
    texts = [f"{value:.6g} Pa" for value in values]
    return texts if len(texts) > 1 else texts[0]


def pipe_conductance(bore, length):
    """In L/s, of a valve and its pipe in mm, for nitrogen in molecular flow. The valve counts as three bores."""
    aperture = 0.118 * math.pi * bore**2 / 4
    return aperture / (1 + 0.75 * (length + 3 * bore) / bore)


class Sketch:
    def __init__(self, random, name):
        self.random = random
        self.features = set()
        sections = ("limits", "instruments", "volumes", "valves", "pumps", "fill", "paths", "gauges", "thermometers")
        self.rig = {"format": 1, "name": name} | {section: {} for section in sections}
        self.litres = {}  # nominal
        self.conductances = {}  # of the valves as built, in L/s
        self.vessels = []  # one for each stage
        self.line = "supply"  # from which the start volumes are filled
        self.fed = set()  # the start volumes that can be filled without filling a vessel
        self.behind = {}  # for a gauge branch, the volume that it is valved to
        self.pumping_line = {}  # for a vessel, the volume behind its pump valve
        self.speed_at = {}  # for a vessel, the pumping speed there in L/s
        self.room = 23.0  # °C
        self.reached = 0.0  # the pressure in Pa that its owner has seen it come down to

        self.valves = self.pick("valves", {"driven": 55, "some by hand": 27, "by hand": 18})
        self.scanner = random.choice(["keysight-34970a", "keysight-34970a", "keithley-2700"])
        self.controller = random.choice(["pfeiffer-tpg36x", "pfeiffer-tpg36x", "pfeiffer-tpg26x", "inficon-vgc"])
        if not self.is_by_hand:
            self.coupler_driver = self.pick("coupler", {"wago-750": 3, "modbus-io": 1})
            self._switches = self.pick("switches", {"two": 5, "one": 2, "none": 2, "mixed": 2})
        self._has_heights = self.has("heights", 0.6)
        self._outgassing = self.between(5e-10, 1e-6) if self.has("stated outgassing", 0.5) else None  # Pa m/s
        self._states_conductances = self.has("stated conductances", 0.15)
        self._outputs, self._inputs = count(), count()
        self._free = {}

    @property
    def is_by_hand(self):
        return self.valves == "by hand"

    def chance(self, share):
        return self.random.random() < share

    def has(self, feature, share):
        if drawn := self.chance(share):
            self.features.add(feature)
        return drawn

    def pick(self, feature, weights):
        (drawn,) = self.random.choices(list(weights), list(weights.values()))
        self.features.add(f"{feature}: {drawn}")
        return drawn

    def between(self, low, high):
        """Evenly on a logarithmic scale, to two digits."""
        return float(f"{math.exp(self.random.uniform(math.log(low), math.log(high))):.2g}")

    def volume(self, name, litres, u=None):
        self.litres[name] = litres
        table = self.rig["volumes"][name] = {"volume": f"{litres:g} L"}
        if u:
            table["u_volume"] = f"{u * litres:.2g} L"
        if self._has_heights:
            table["height"] = f"{self.random.uniform(0.2, 1.4):.2f} m"
        if self._outgassing and litres >= 5:
            table["outgassing"] = f"{self._outgassing * 6 * (litres / 1000) ** (2 / 3):.2g} Pa m3/s"
        return name

    def valve(self, one, other, bores, lengths, *, by_hand=0.15, **keys):
        """`bores` are to choose from and `lengths` a span, in mm. `by_hand` is its chance where only some are."""
        name = f"{one}-{other}"
        table = self.rig["valves"][name] = {"between": [one, other]}
        if self.is_by_hand or (self.valves == "some by hand" and self.chance(by_hand)):
            table["instrument"] = self.operator()
            keys = {key: value for key, value in keys.items() if key not in ("normally", "max_travel")}
        else:
            table |= self.output()
            fitted = {
                "two": ["open_input", "closed_input"],
                "one": [self.random.choice(["open_input", "closed_input"])],
            }
            switches = self.random.choice(["two", "one", "none"]) if self._switches == "mixed" else self._switches
            table |= {switch: self.input() for switch in fitted.get(switches, [])}
        self.conductances[name] = pipe_conductance(self.random.choice(bores), self.between(*lengths))
        if self._states_conductances:
            table["conductance"] = f"{self.conductances[name] * self.between(0.7, 1.4):.2g} L/s"
        table |= keys
        return name

    def branch(self, name, parent, litres=None):
        """A volume for gauges, behind a valve of its own."""
        self.volume(name, litres or self.between(0.02, 0.15), self.random.choice([None, 0.01, 0.03]))
        self.valve(parent, name, (16, 25, 40) if litres else (10, 16, 16, 25), (50, 300), by_hand=0.7)
        self.behind[name] = parent
        return name

    def way_to(self, volume):
        """The volume and those that it is a branch of, the outermost first."""
        return [volume, *self.way_to(self.behind[volume])] if volume in self.behind else [volume]

    def instrument(self, driver, name=None, **keys):
        instruments = self.rig["instruments"]
        name, port = name or f"{driver}-{len(instruments)}", 49000 + len(instruments)
        scheme = "" if driver in ("wago-750", "modbus-io") else "socket://"
        instruments.setdefault(name, {"driver": driver, "address": f"{scheme}127.0.0.1:{port}", **keys})
        return name

    def operator(self):
        self.rig["instruments"]["operator"] = {"driver": "manual"}
        return "operator"

    def coupler(self):
        has_own_watchdog = self.coupler_driver == "modbus-io" and self.chance(0.5)
        settings = {"settings": {"watchdog": "5 s"}} if has_own_watchdog else {}
        return self.instrument(self.coupler_driver, "coupler", **settings)

    def output(self):
        return {"instrument": self.coupler(), "output": next(self._outputs)}

    def input(self):
        return next(self._inputs)

    def channel(self, driver):
        """The next free channel on an instrument of this kind; another is bought when it is full."""
        if driver == "manual":
            return {"instrument": self.operator()}
        if not self._free.get(driver):
            name = self.instrument(driver)
            self._free[driver] = [{"instrument": name, "channel": number} for number in _CHANNELS.get(driver, [1])]
        return self._free[driver].pop(0)
