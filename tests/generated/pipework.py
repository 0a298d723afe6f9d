"""The start volumes and vessels with their measured ratios, and the gas supply."""

from tests.generated.sketch import pascals


def add_stages(sketch):
    sketch.volume("supply", sketch.between(0.05, 0.3))
    if sketch.has("fill line", 0.7):
        sketch.line = sketch.volume("line", sketch.between(0.05, 0.5))
        sketch.valve("supply", "line", (4.6, 6, 10), (100, 500), by_hand=0)
    stages = sketch.pick("stages", {1: 5, 2: 4, 3: 1})
    paths = _first_stage(sketch, is_last=stages == 1)
    for number in range(2, stages + 1):
        paths += _next_stage(sketch, number, paths)
    # Nominal sizes are a little off, and each measured ratio is off from the real one in its turn.
    real = {name: litres * sketch.random.uniform(0.996, 1.004) for name, litres in sketch.litres.items()}
    quality = sketch.between(1e-4, 1.5e-3)
    closing = {"valve_closing": {"constant": 2e-4, "u": 3e-5}} if sketch.has("valve closing", 0.05) else {}
    for number, (start, into) in enumerate(paths, 1):
        ratio = 1 + sum(real[name] for name in into) / sum(real[name] for name in start)
        u = ratio * quality * sketch.between(0.7, 2)
        measured = float(f"{ratio + sketch.random.uniform(-u, u):.7g}")
        path = {"start": start, "into": into, "ratio": measured, "u_ratio": float(f"{u:.2g}")}
        sketch.rig["paths"][f"f{number}"] = path | (closing if number == 1 else {})


def _first_stage(sketch, is_last):
    vessel = _vessel(sketch, 1, sketch.between(5, 250 if is_last else 120))
    number = sketch.pick("start volumes", {1: 5, 2: 3, 3: 2})
    # Sizes are spread out, or a second start volume would be of no use.
    spans = {1: [(0.015, 2)], 2: [(0.015, 0.15), (0.3, 2)], 3: [(0.015, 0.04), (0.1, 0.3), (0.8, 2)]}[number]
    largest = sketch.litres[vessel] / 8
    starts = [_start(sketch, f"s1{'abc'[n]}", min(sketch.between(*span), largest)) for n, span in enumerate(spans)]
    sketch.fed |= set(starts)
    motor = {"normally": "stays", "max_travel": "20 s"} if sketch.has("motor valves", 0.05) else {}
    if number == 1 or sketch.pick("start volumes", {"side by side": 3, "in series": 2}) == "side by side":
        for start in starts:
            _join(sketch, sketch.line, start, by_hand=0, **motor)
            _join(sketch, start, vessel, **motor)
        return [([start], [vessel]) for start in starts]
    row = [sketch.line, *starts, vessel]
    for place in range(number + 1):
        _join(sketch, row[place], row[place + 1], by_hand=0.15 if place else 0, **motor)
    return [(starts[:cut], [*starts[cut:], vessel]) for cut in range(1, number + 1)]


def _next_stage(sketch, number, paths):
    before = sketch.vessels[-1]
    arriving = [(start, into) for start, into in paths if before in into]
    if sketch.litres[before] <= 20 and sketch.has("vessel opens into vessel", 0.35):
        vessel = _vessel(sketch, number, sketch.between(60, 250))
        sketch.valve(before, vessel, (25, 40, 63), (100, 300))
        return [(start, [*into, vessel]) for start, into in arriving]
    vessel = _vessel(sketch, number, sketch.between(20, 250))
    start = _start(sketch, f"s{number}", min(sketch.between(0.015, 2), sketch.litres[before] / 8))
    _join(sketch, before, start)
    _join(sketch, start, vessel)
    if not sketch.has("next start volume not in `into`", 0.2):
        for _, into in arriving:
            into.append(start)
    if sketch.has("later stage filled directly", 0.35):
        sketch.valve(sketch.line, start, (6, 10), (300, 1000), by_hand=0.5)
        sketch.fed.add(start)
    return [([start], [vessel])]


def _vessel(sketch, number, litres):
    sketch.vessels.append(sketch.volume(f"V{number}", litres))
    return sketch.vessels[-1]


def _start(sketch, name, litres):
    return sketch.volume(name, float(f"{litres:.2g}"), sketch.random.choice([None, None, 0.005]))


def _join(sketch, one, other, **keys):
    """A small volume has small valves, which displace little of it."""
    smaller = min(sketch.litres[one], sketch.litres[other])
    bores = (4, 4.6, 6, 10) if smaller < 0.1 else (6, 10, 16) if smaller < 0.6 else (10, 16, 25)
    sketch.valve(one, other, bores, (30, 250), **keys)


def add_supply(sketch):
    random = sketch.random
    if sketch.is_by_hand:
        kind = sketch.pick("fill", {"hand": 6, "controller": 1})
    else:
        kind = sketch.pick(
            "fill", {"controller": 6, "dosing valve": 3 * (sketch.coupler_driver == "wago-750"), "hand": 2}
        )
    lowest = random.choice([100, 1000, 1000] if kind == "controller" else [10, 100, 100])
    fill = {"volume": "supply", "range": pascals(lowest, random.choice([100e3, 110e3, 130e3]))}
    if kind == "controller":
        fill["instrument"] = sketch.instrument("druck-pace")
        if sketch.chance(0.6):
            fill |= {"accuracy": pascals(lowest * random.choice([1e-3, 3e-3, 1e-2])), "rate": "5 kPa/s"}
    elif kind == "dosing valve":
        address = sketch.rig["instruments"][sketch.coupler()]["address"]
        fill["instrument"] = sketch.instrument("dosing-valve", "doser", address=address)
        fill["flow"] = ["5e-6 mbar L/s", "1250 mbar L/s"]
    else:
        fill["instrument"] = sketch.operator()
    sketch.rig["fill"] = fill
    if sketch.has("gas manifold", 0.15):
        for gas in ["N2", "Ar", "He"][: random.choice([2, 3])]:
            sketch.valve(sketch.volume(gas, 0.1), "supply", (4.6,), (300, 1500), by_hand=0.7, gas=gas)
