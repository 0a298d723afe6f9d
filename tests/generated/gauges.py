"""References, monitors and gauges under test."""

from tests.generated.sketch import TORR, pascals

_ROBUST = 200e3  # Pa; the limit of a gauge that bears the air and any fill
_HEATED = {"temperature": "45 °C", "tube_diameter": "4.6 mm"}


def add_references(sketch):
    starts = sorted(sketch.fed)
    can_be_on_start = len(starts) == 1 and sketch.litres[starts[0]] >= 0.1
    places = {"fill line": 6 * (sketch.line != "supply"), "supply": 2, "start volume": 5 * can_be_on_start}
    place = {"fill line": sketch.line, "supply": "supply", "start volume": starts[0]}[
        sketch.pick("reference on", places)
    ]
    kind = sketch.pick("reference", {"cdg": 4, "quartz": 3, "group": 1, "balance": 2 * (place not in starts)})
    read = sketch.pick("references read", _ways_to_read(sketch))
    if kind == "balance":
        _balance(sketch, place)
    elif kind == "quartz":
        driver = "manual" if read == "typed" else "paroscientific-digiquartz"
        certificate = _certificate(sketch, sketch.random.choice([1e3, 5e3, 10e3]), 130e3, 1e-4, 1.0)
        _gauge(sketch, "quartz", "quartz", "reference", place, (100, 140e3), driver, certificate=certificate)
    else:
        for number in range(sketch.random.choice([2, 3]) if kind == "group" else 1):
            group = {"group": "fill"} if kind == "group" else {}
            _reference_cdg(sketch, f"ref1000{'abc'[number]}", place, 1000, read, _ROBUST, **group)
    if place not in starts:
        for torr in (100, 10)[: sketch.pick("lower references", {0: 5, 1: 3, 2: 2})]:
            if sketch.has("reference behind a valve", 0.75):
                limit = torr * TORR * sketch.random.choice([1.5, 2.3, 7])
                _reference_cdg(sketch, f"ref{torr}", sketch.branch(f"ref{torr}-port", place), torr, read, limit)
            else:
                _reference_cdg(sketch, f"ref{torr}", place, torr, read, _ROBUST)
    if sketch.has("reference on a vessel", 0.45):
        _for_ratios(sketch, sketch.random.choice(sketch.vessels), read, kind == "balance")


def _ways_to_read(sketch):
    return {"typed": 6, "digitally": 3} if sketch.is_by_hand else {"digitally": 7, "analogue": 2, "typed": 1}


def _balance(sketch, place):
    keys = {"certificate": {"range": pascals(5e3, 130e3), "U_relative": "30 ppm", "U_absolute": "0.3 Pa"}}
    if sketch.has("piston table", 0.5):
        keys["piston"] = {"area": "3.3567 cm2", "gravity": f"{sketch.random.uniform(9.79, 9.82):.5f} m/s2"}
    if sketch.has("null gauge", 0.5):
        _null(sketch, "null", place)
        place = "supply"
    _gauge(sketch, "balance", "piston", "reference", place, (5e3, 130e3), "manual", **keys)


def _null(sketch, name, volume):
    driver = "manual" if sketch.is_by_hand else "mks-670b"
    keys = {"against": "balance"} if sketch.chance(0.5) else {}
    _gauge(sketch, name, "differential-cdg", "null", volume, (-TORR, TORR), driver, **keys)


def _for_ratios(sketch, vessel, read, has_balance):
    """A gauge for the pressure after an expansion."""
    kind = sketch.pick("on the vessel", {"cdg": 6, "piston gauge": 1, "null gauge": 6 * has_balance})
    if kind == "null gauge":
        _null(sketch, "vessel-null", vessel)
        return
    volume = sketch.branch("vessel-ref-port", vessel) if sketch.chance(0.6) else vessel
    if kind == "cdg":
        torr = sketch.random.choice([10, 10, 100])
        limit = _ROBUST if volume == vessel else sketch.random.choice([3 * torr * TORR, _ROBUST])
        _reference_cdg(sketch, "vessel-ref", volume, torr, read, limit)
    else:
        driver = "manual" if read == "typed" else "paroscientific-digiquartz"
        certificate = {"range": pascals(1, 15e3), "U_relative": "30 ppm", "U_absolute": "0.02 Pa"}
        _gauge(sketch, "vessel-ref", "piston", "reference", volume, (1, 15e3), driver, 16e3, certificate=certificate)


def _reference_cdg(sketch, name, volume, torr, read, limit, **keys):
    top = torr * TORR
    lowest = top * (0.05 if "group" in keys else sketch.random.choice([0.01, 0.05, 0.1]))
    keys["certificate"] = _certificate(sketch, lowest, 0.98 * top, sketch.between(4e-4, 3e-3), 1e-5 * top)
    if sketch.chance(0.3):
        keys["heated"] = _HEATED
    _cdg(sketch, name, "reference", volume, top, read, limit, **keys)


def _certificate(sketch, low, high, relative, absolute):
    drift = {"u_drift": float(f"{relative / 4:.2g}")} if sketch.chance(0.4) else {}
    if sketch.chance(0.5):
        return {"range": pascals(low, high), "U_relative": relative, "U_absolute": pascals(absolute), **drift}
    gain, bow = sketch.random.gauss(0, 2 * relative), sketch.random.gauss(0, relative)
    points = []
    for step in range(6):
        p = low * (high / low) ** (step / 5)
        error, U = p * (gain + bow * (1 - p / high)), relative * p + absolute
        points.append({"pressure": pascals(p), "error": f"{error:.3g} Pa", "U": f"{U:.2g} Pa"})
    return {"points": points, **drift}


def add_monitors(sketch):
    weights = {"wide-range": 38, "ion": 13, "ion and pirani": 18, "pirani": 10, "cdg": 10, "none": 9}
    kind = sketch.pick("monitors", weights)
    if kind == "none":
        return
    is_typed = sketch.has("typed monitors", 0.6 if sketch.is_by_hand else 0.05)
    watched = list(sketch.vessels)
    if len(watched) > 1 and sketch.has("a stage with no monitor", 0.35):
        watched.remove(sketch.random.choice(watched[:-1] * 3 + watched[-1:]))
    places = sketch.pick("monitors on", {"vessel": 6, "pumping line": 2, "both": 2})
    volumes = [] if places == "pumping line" else watched
    if places != "vessel":
        volumes = [*volumes, *dict.fromkeys(sketch.pumping_line[vessel] for vessel in watched)]
    for volume in volumes:
        for each in kind.split(" and "):
            _monitor(sketch, each, volume, is_typed)
    if sketch.has("foreline monitor", 0.35):
        for volume in [name for name in sketch.litres if name.startswith("fore")]:
            _monitor(sketch, "pirani", volume, is_typed)


def _monitor(sketch, kind, volume, is_typed):
    name, random = f"{kind}-{volume}", sketch.random
    if kind == "cdg":
        top = random.choice([0.1, 1, 1, 10]) * TORR
        trusted = f"{top * random.choice([2e-4, 5e-4, 1e-3]):.1g} Pa"
        _cdg(
            sketch, name, "monitor", volume, top, "typed" if is_typed else "digitally", _ROBUST, trusted_down_to=trusted
        )
        return
    span = {
        "wide-range": random.choice([(1e-8, 110e3), (5e-8, 100e3), (5e-7, 100e3)]),
        "ion": (random.choice([1e-9, 1e-8, 1e-7]), random.choice([1e-2, 1e-2, 1])),
        "pirani": random.choice([(0.05, 110e3), (0.05, 100e3), (0.1, 2e3)]),
    }[kind]
    driver, keys = "manual" if is_typed else "leybold-im540" if kind == "ion" else sketch.controller, {}
    if driver == sketch.controller and sketch.has("analogue monitor", 0.08):
        driver, keys = sketch.scanner, {"analog": {"pressure": "1 mbar", "voltage": "7.75 V", "per_decade": "0.6 V"}}
    _gauge(sketch, name, kind, "monitor", volume, span, driver, **keys)


def add_gauges_under_test(sketch):
    random, vessel = sketch.random, sketch.vessels[-1]
    number = random.choice([1, 2, 2, 3])
    is_spread = number > 1 and len(sketch.vessels) > 1 and sketch.has("gauges on different vessels", 0.4)
    has_manifold = number > 1 + is_spread and sketch.has("gauge manifold", 0.35)
    if has_manifold:
        vessel = sketch.branch("ports", vessel, sketch.between(0.2, 0.8))
    for place in range(number):
        is_upstream = is_spread and place == 0
        name, volume = f"DUT{place + 1}", random.choice(sketch.vessels[:-1]) if is_upstream else vessel
        if sketch.has("gauge on a branch", 0.6):
            volume = sketch.branch(f"{name}-port", volume)
        is_fragile = sketch.chance(0.5) if volume in sketch.behind else sketch.has("fragile gauge on a vessel", 0.1)
        kind = sketch.pick("under test", {"cdg": 6, "srg": 3, "ion": 1.5} if not is_upstream else {"cdg": 1})
        read = sketch.pick("gauges read", _ways_to_read(sketch))
        if kind == "cdg":
            top = random.choice([10, 100] if is_upstream else [0.1, 1, 1, 10, 10]) * TORR
            limit = max(2e3, top * random.choice([2, 10])) if is_fragile else _ROBUST
            keys = {"heated": _HEATED} if sketch.has("heated gauge", 0.55) else {}
            keys |= {"zero_drift": f"{1e-5 * top:.1g} Pa/h"} if sketch.chance(0.4) else {}
            _cdg(sketch, name, "test", volume, top, read, limit, **keys)
        elif kind == "srg":
            driver, limit = "manual" if read == "typed" else "mks-srg3", 2e3 if is_fragile else _ROBUST
            rotor = {"diameter": random.choice(["4.5 mm", "4.762 mm"]), "density": "7.7 g/cm3"}
            _gauge(sketch, name, "srg", "test", volume, (1e-4, random.choice([1, 2])), driver, limit, rotor=rotor)
        else:
            _gauge(sketch, name, "ion", "test", volume, (1e-7, 1e-2), "manual" if read == "typed" else "leybold-im540")


def _cdg(sketch, name, role, volume, top, read, limit, **keys):
    driver = {"typed": "manual", "analogue": sketch.scanner}.get(read)
    driver = driver or sketch.random.choice([sketch.controller, "mks-670b", "inficon-cdg"])
    if read == "analogue":
        keys["analog"] = {"pressure": pascals(top), "voltage": "10 V"}
    if driver == "inficon-cdg":
        keys["resolution"] = f"{top / 32000:.3g} Pa"
    _gauge(sketch, name, "cdg", role, volume, (top * (1e-3 if role == "test" else 1e-4), top), driver, limit, **keys)


def _gauge(sketch, name, kind, role, volume, span, driver, limit=_ROBUST, **keys):
    table = {"kind": kind, "role": role, **sketch.channel(driver), "volume": volume}
    if "heights" in sketch.features and role == "reference" and sketch.chance(0.5):
        table["height"] = f"{sketch.random.uniform(0.7, 1.5):.2f} m"
    sketch.rig["gauges"][name] = table | {"range": pascals(*span), "max_pressure": pascals(limit), **keys}
