"""High-vacuum pumps, their forelines, roughing and venting."""

_TURBO_FLANGES = {60: 63, 80: 63, 250: 100, 300: 100, 500: 160, 700: 160}  # L/s: mm
_DIFFUSION_FLANGES = {135: 63, 280: 100, 700: 160}
_BACKING_SPEEDS = (2.5, 5, 6, 10, 15, 20, 35, 65)  # m³/h


def add_pumps(sketch):
    kind = sketch.pick("pumps", {"turbo": 7, "diffusion": 1.5, "tandem": 1.5})
    # Hot oil must not meet air, so a diffusion pump always has a way around it.
    roughing = sketch.pick("roughing", {"own pump": 4, "bypass": 3, "none": 3 * (kind != "diffusion")})
    driven = not sketch.is_by_hand
    weights = {"drive": 4 * driven * (kind != "diffusion"), "relay": 2 * driven, "hand": 2, "no instrument": 2}
    control = sketch.pick("pump control", weights)
    backing_control = control if sketch.chance(0.7) else sketch.pick("backing control", weights)
    several = len(sketch.vessels) > 1
    on_manifold = sketch.has("pumping manifold", 0.45 if several else 0.25)
    groups = [sketch.vessels] if on_manifold else [[vessel] for vessel in sketch.vessels]
    forelines = [list(range(len(groups)))]
    if len(groups) > 1 and not sketch.has("shared foreline", 0.45):
        forelines = [[place] for place in range(len(groups))]
    first_only = len(groups) > 1 and roughing == "own pump" and kind != "diffusion"
    first_only = first_only and sketch.has("only the first vessel roughed", 0.3)
    has_gate = roughing != "none" and not first_only and sketch.has("gate with max_difference", 0.4)
    unbacked = {"max_unbacked": f"{sketch.random.choice([2, 5, 10, 15])} min"} if roughing == "bypass" else {}

    roughed = ["manifold"] if on_manifold else sketch.vessels
    for number, places in enumerate(forelines, 1):
        foreline, speed = sketch.volume(f"fore{number}", sketch.between(0.3, 2)), 0
        for place in places:
            pump = _high_vacuum_pump(sketch, place + 1, groups[place], kind, roughing, has_gate)
            speed += pump["speed"]
            _back(sketch, f"hv{place + 1}", pump, foreline, kind, control, unbacked)
        inlet = foreline
        if roughing == "bypass":
            inlet = sketch.volume(f"backing{number}-in", sketch.between(0.2, 1))
            sketch.valve(foreline, inlet, (16, 25), (200, 1000), **({"normally": "open"} if sketch.chance(0.4) else {}))
            for place in places:
                _roughing_valve(sketch, roughed[place], inlet)
        # Makers advise about a hundredth of the speed, and more for a diffusion pump.
        needed = 3.6 * speed / (70 if kind == "diffusion" else sketch.between(80, 200))
        if roughing != "own pump":
            needed = max(needed, _to_rough(sketch, [vessel for place in places for vessel in groups[place]]))
        _backing_pump(sketch, f"backing{number}", inlet, needed, backing_control)
    if roughing == "own pump":
        inlet = sketch.volume("rough", sketch.between(0.3, 1.5))
        _backing_pump(sketch, "roughing", inlet, _to_rough(sketch, sketch.vessels), backing_control)
        for volume in roughed[: 1 if first_only else None]:
            _roughing_valve(sketch, volume, inlet)
    if roughing != "none" and sketch.has("fill line roughed", 0.45):
        sketch.valve(sketch.line, inlet, (6, 10, 16), (300, 1500))
    if kind != "diffusion":
        _capture_pumps(sketch, control)
    if sketch.has("vent valve", 0.35):
        sketch.rig["volumes"]["room"] = {"atmosphere": True}
        sketch.valve(roughed[-1], "room", (2, 4), (30, 100), by_hand=0.7)


def _high_vacuum_pump(sketch, number, vessels, kind, roughing, has_gate):
    """Lays the pipes from the vessels to a pump that suits them, and gives its inlet and speed."""
    litres = sum(sketch.litres[vessel] for vessel in vessels)
    flanges = _DIFFUSION_FLANGES if kind == "diffusion" else _TURBO_FLANGES
    wanted = 35 * litres**0.5 * sketch.between(0.6, 1.6)
    speed = min(flanges, key=lambda speed: max(speed / wanted, wanted / speed))
    flange = flanges[speed]
    gate = {"max_travel": "6 s"} | ({"max_difference": "30 mbar"} if has_gate else {})
    on_manifold = "pumping manifold" in sketch.features
    resistance = 1 / speed
    if on_manifold:
        line = inlet = sketch.volume("manifold", sketch.between(1, 4))
        if roughing != "none" or sketch.chance(0.5):
            inlet = sketch.volume(f"hv{number}-in", sketch.between(0.3, 1.5))
            resistance += 1 / sketch.conductances[sketch.valve(line, inlet, (flange,), (50, 200), **gate)]
    else:
        line = inlet = sketch.volume(f"hv{number}-in", sketch.between(0.3, 1.5))
    for vessel in vessels:
        narrow = 25 if sketch.litres[vessel] < 30 else 40
        if on_manifold:
            valve = sketch.valve(vessel, line, (narrow, 40, 63), (150, 700))
        else:
            valve = sketch.valve(vessel, line, (narrow, 63, flange, flange), (80, 400), **gate)
        sketch.pumping_line[vessel] = line
        sketch.speed_at[vessel] = 1 / (resistance + 1 / sketch.conductances[valve])
    return {"inlet": inlet, "speed": speed}


def _back(sketch, name, pump, foreline, kind, control, unbacked):
    """Enters a high-vacuum pump, and in a tandem the small one behind it."""
    keys = {}
    if kind == "diffusion" and sketch.chance(0.5):
        keys = {"spin_up": "15 min", "run_down": "45 min", "max_outlet": "50 Pa", "max_inlet": "15 Pa"}
    elif kind != "diffusion" and sketch.chance(0.5):
        keys = {
            "spin_up": f"{sketch.random.choice([90, 120, 210, 300])} s",
            "max_inlet": sketch.random.choice(["5 Pa", "10 Pa", "10 Pa", "100 Pa", "200 Pa"]),
            "max_outlet": sketch.random.choice(["100 Pa", "500 Pa", "1500 Pa"]),
        }
    outlet = foreline
    if kind == "tandem":
        outlet, keys["ultimate"] = sketch.volume(f"{name}-out", 0.3), "1e-8 Pa"
        _pump(sketch, f"{name}-second", "turbo", outlet, "60 L/s", control, outlet=foreline, **unbacked)
    kind = "diffusion" if kind == "diffusion" else "turbo"
    _pump(sketch, name, kind, pump["inlet"], f"{pump['speed']} L/s", control, outlet=outlet, **keys, **unbacked)


def _to_rough(sketch, vessels):
    """The speed in m³/h that takes them from the air to a few pascals in about ten minutes."""
    return 0.06 * sum(sketch.litres[vessel] for vessel in vessels)


def _roughing_valve(sketch, volume, inlet):
    is_small = volume in sketch.vessels and sketch.litres[volume] < 30
    sketch.valve(volume, inlet, (16, 25) if is_small else (25, 40), (300, 1500))


def _backing_pump(sketch, name, inlet, needed, control):
    speed = next((speed for speed in _BACKING_SPEEDS if speed >= needed), _BACKING_SPEEDS[-1])
    keys = {"ultimate": sketch.random.choice(["0.2 Pa", "0.7 Pa", "2 Pa"])} if sketch.chance(0.5) else {}
    _pump(sketch, name, "backing", inlet, f"{speed} m3/h", control, **keys)


def _capture_pumps(sketch, control):
    vessel = sketch.vessels[-1]
    if sketch.has("ion pump", 0.1):
        sketch.valve(vessel, sketch.volume("ion-in", 2), (40, 63), (80, 250))
        _pump(sketch, "ion", "ion", "ion-in", "75 L/s", "relay" if control == "drive" else control)
    if sketch.has("getter", 0.06):
        _pump(sketch, "getter", "getter", vessel, "400 L/s", "no instrument")


def _pump(sketch, name, kind, inlet, speed, control, **keys):
    if control == "drive":
        drivers = ["edwards-nxds"] if kind == "backing" else ["pfeiffer-tc", "pfeiffer-tc", "agilent-twistorr"]
        keys["instrument"] = sketch.instrument(sketch.random.choice(drivers))
    elif control == "relay":
        keys |= sketch.output()
        keys |= {"running_input": sketch.input()} if sketch.chance(0.4) else {}
        keys |= {"normally": "on"} if kind == "backing" and sketch.chance(0.4) else {}
    elif control == "hand":
        keys["instrument"] = sketch.operator()
    sketch.rig["pumps"][name] = {"kind": kind, "inlet": inlet, "speed": speed, **keys}
