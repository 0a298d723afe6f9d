"""The thermometers, the limits that a laboratory writes down, and the state in which the simulator finds its rig."""

import math

from config.rig import Rig
from tests.generated.sketch import pascals

_USUAL_BASE = 1e-4  # Pa, where the rig file gives none


def add_thermometers(sketch):
    random = sketch.random
    typed = 8 if sketch.is_by_hand else 1
    kind = sketch.pick("thermometers", {"resistance": 6, "temperature": 3, "typed": typed})
    number = sketch.pick(
        "thermometers", {"one": 5 if kind == "typed" else 1, "several": 6, "forty": 0.2 * (kind != "typed")}
    )
    count = {"one": 1, "several": random.randint(2, 3 if kind == "typed" else 12), "forty": 40}[number]
    # The last vessel comes first, then the other chambers; what is left over goes on the vessels.
    starts = sorted({name for path in sketch.rig["paths"].values() for name in path["start"]})
    places = [sketch.vessels[-1], starts[0], *sketch.vessels[:-1], *starts[1:], *sketch.vessels * count]
    u = random.choice([0.05, 0.1, 0.2] if kind == "typed" else [0.01, 0.02, 0.05])
    for place, volume in enumerate(places[:count], 1):
        table = sketch.channel("manual" if kind == "typed" else sketch.scanner) | {"volume": volume, "u": f"{u} K"}
        if kind == "resistance":
            ohms = f"{random.gauss(100, 0.02):.4f} ohm"
            table |= {"cvd": {"R0": ohms}} if sketch.chance(0.8) else {"its90": {"Rtpw": ohms, "a": -0.0194}}
        elif kind == "temperature" or sketch.chance(0.3):
            table |= {"correction": f"{random.gauss(0, 0.12):.3f} K", "u_common": f"{u / 2} K"}
        sketch.rig["thermometers"][f"T{place}"] = table


def add_limits(sketch):
    """The base pressure is some way above what the rig is seen to reach, or else what its monitor can show."""
    rig, limits = Rig.model_validate(sketch.rig), sketch.rig["limits"]
    ultimate = rig.pumps["hv1"].lowest_pressure
    load = sum(volume.gas_load for volume in rig.volumes.values() if not volume.atmosphere)
    sketch.reached = ultimate + 1000 * load / min(sketch.speed_at.values())
    base = sketch.reached * sketch.between(4, 50)
    floors = [
        gauge.trusted_down_to or gauge.range[0]
        for gauge in rig.gauges.values()
        if gauge.role == "monitor" and not gauge.volume.startswith("fore")
    ]
    if floors and min(floors) * 2 > base and sketch.has("base pressure at the monitor's end", 0.5):
        limits["base_pressure"] = pascals(_rounded_up(2 * min(floors)))
    elif 5 * sketch.reached > _USUAL_BASE or not sketch.has("default base pressure", 0.25):
        limits["base_pressure"] = pascals(_rounded_up(base))
    sketch.room = sketch.random.choice([20, 22, 23, 23, 23])
    if sketch.room == 20 or sketch.chance(0.4):
        limits["temperature"] = [f"{sketch.room - 2} °C", f"{sketch.room + 2} °C"]


def _rounded_up(value):
    decade = 10.0 ** math.floor(math.log10(value))
    return next(step * decade for step in (1, 2, 5, 10) if step * decade >= value)


def simulation(sketch, rig, seed):
    tables = {"format": 1, "seed": seed}
    start = sketch.pick("start", {"standing": 7, "vented": 1.5 * _may_be_vented(sketch, rig), "pumped": 2})
    if start == "vented":
        tables["start_pressure"] = "100 kPa"
    elif start == "pumped":
        left = _rounded_up(sketch.reached * sketch.between(3, 300))
        tables |= {"start_pressure": pascals(min(left, 1e-3)), "pumps_running": True}
    tables["room"] = {
        "temperature": f"{sketch.room + sketch.random.uniform(-0.4, 0.4):.1f} °C",
        "swing": f"{sketch.between(0.05, 0.8)} K",
        "period": sketch.random.choice(["1 h", "6 h", "24 h"]),
        "rise_per_metre": f"{sketch.between(0.05, 0.4)} K",
    }
    tables["valves"] = {name: {"conductance": f"{value:.3g} L/s"} for name, value in sketch.conductances.items()}
    return tables


def _may_be_vented(sketch, rig):
    """Nobody hands over a rig full of air that ruins a part, or that can only go through a pump at speed."""
    is_fragile = any(gauge.max_pressure < 101e3 and gauge.volume in sketch.vessels for gauge in rig.gauges.values())
    lacks_roughing = sketch.features & {"roughing: none", "only the first vessel roughed"}
    is_stuck = lacks_roughing and "pump control: no instrument" in sketch.features
    return not (is_fragile or is_stuck or "getter" in sketch.features)
