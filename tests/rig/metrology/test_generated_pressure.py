"""The measurement equation as runs, the planner and Monte Carlo use it, against published and hand-worked figures."""

import math
from dataclasses import replace

import GTC
import pytest
from pytest import approx

from config.certified import interpolation_uncertainty
from config.job import Waits
from config.rig import Rig
from config.sensors import Certificate
from rig.metrology.apparatus import Apparatus
from rig.metrology.certificates import OutsideCertificate, certified, corrected
from rig.metrology.expansion import Charge, Part, Stroke, after_repeats, after_stroke, expanded_pressure
from rig.metrology.generated import Generated, Generation, Step, generated_pressure
from rig.metrology.indication import indication
from rig.metrology.inputs import Draws, Inputs, estimate, value_of
from rig.metrology.readings import Mean, SampleMeans
from tests.published import ASTRUA_BUDGETS, ASTRUA_TABLE_2, ASTRUA_TABLE_3

ROOM = 296.15
R_GAS, NITROGEN, B_NITROGEN = 8.314462618, 28.0134e-3, -5.302e-6  # B in m³/mol, at ROOM
FALL = NITROGEN * 9.80665 / (R_GAS * ROOM)  # of the pressure, for each metre of height
WAITS = Waits(stability="3e-6 /s", window="20 s")
SPAN = ["1 Pa", "200 kPa"]
PERFECT = {"range": SPAN, "U_absolute": "1e-12 Pa", "u_creep": 0}


def chamber(litres):
    return {"volume": f"{litres} L", "u_volume": "0 L", "u_temperature": "0 K", "outgassing": "0 Pa m3/s"}


def gauge(kind, role, volume, lowest="1e-3 Pa", **more):
    ends = {"range": [lowest, "200 kPa"], "max_pressure": "300 kPa"}
    return {"kind": kind, "role": role, "instrument": "hand", "volume": volume} | ends | more


def thermometer(volume):
    return {"instrument": "hand", "volume": volume, "u": "0 K"}


def getter(volume):
    return {"pumps.getter": {"kind": "getter", "inlet": volume, "speed": "100 L/s"}}


def outgassing(**by_volume):
    return {f"volumes.{name}.outgassing": f"{load} Pa m3/s" for name, load in by_volume.items()}


def apparatus_with(changes, gas_model="ideal", inputs=None):
    """Gives a rig with no error but what `changes` puts in, by dotted key. 1 L expands into 99 L, or into 49 L."""
    litres = {"line": 0.1, "small": 1, "vessel": 99, "far": 49, "branch": 2}
    tables = {
        "format": 1,
        "name": "by hand",
        "instruments": {},
        "valves": {},
        "pumps": {},
        "volumes": {name: chamber(size) for name, size in litres.items()},
        "fill": {"instrument": "hand", "volume": "line", "range": SPAN},
        "paths": {
            "A": {"start": ["small"], "into": ["vessel"], "ratio": 100, "u_ratio": 1e-12},
            "B": {"start": ["small"], "into": ["far"], "ratio": 50, "u_ratio": 1e-12},
        },
        "gauges": {
            "ref": gauge("cdg", "reference", "line", certificate=dict(PERFECT)),
            "ion": gauge("ion", "monitor", "vessel"),
            "CDG": gauge("cdg", "test", "vessel"),
            "BA": gauge("ion", "test", "vessel", "6e-3 Pa"),
            "SRG": gauge("srg", "test", "vessel", rotor={"diameter": "4.5 mm", "density": "7700 kg/m3"}),
        },
        "thermometers": {name: thermometer(name) for name in ("small", "vessel", "far")},
    }
    for key, value in changes.items():
        *outer, last = key.split(".")
        table = tables
        for name in outer:
            table = table[name]
        table[last] = value
    return Apparatus(Rig.model_validate(tables), "N2", gas_model, inputs or Inputs())


def seen(time, kelvin=None, *, monitor="", at_most=None, **readings):
    """Gives what was read in the 20 s around `time`. A bare number is a reading in the middle of them."""
    means = {name: each if isinstance(each, Mean) else Mean(each, time) for name, each in readings.items()}
    temperatures = dict.fromkeys(("small", "vessel", "far"), ROOM) | (kelvin or {})
    return SampleMeans(time - 10, time + 10, temperatures, means, monitor, at_most, returning={"small": 0.0})


def step(path="A", *, number=1, branches=(), sealed=None, settled=None):
    """The fill is read at 100 s. Step 1 is sealed at 240 s and settled at 300 s; step 2 at 440 s and 500 s."""
    end = 100 + 200 * number
    return Step(path, branches, sealed or seen(end - 60, at_most=0.0), settled or seen(end))


def generate(changes=None, *steps, fill=None, zero=None, companions=(), **options):
    """Expands a fill of 1000 Pa by path A, unless told otherwise."""
    generation = Generation("ref", zero, fill or seen(100, ref=1000.0), steps or (step(),), companions)
    return generated_pressure(apparatus_with(changes or {}, **options), generation, WAITS)


def pascals(*arguments, **options):
    return value_of(generate(*arguments, **options).pressure)


def budget(quantity):
    return dict(estimate(quantity).budget)


def exactly(expected):
    return approx(expected, rel=1e-11, abs=1e-15)


# Published figures


def inrim(table, inputs=None):
    """The paper's outgassing is 0 ± u. Here it is a measured rate of rise, which acts for 60 s in 99 % of the whole."""
    (fill, u_fill, *_), (ratio, u_ratio, *_) = table["p0"], table["R"]
    changes = {
        "paths.A.ratio": ratio,
        "paths.A.u_ratio": u_ratio,
        "gauges.ref.certificate": PERFECT | {"U_absolute": f"{2 * u_fill} Pa", "nonlinearity": 0},
        "thermometers.small.u": f"{table['T_v'][1]} K",
        "thermometers.vessel.u": f"{table['T_V'][1]} K",
    }
    kelvin = {"small": table["T_v"][0], "vessel": table["T_V"][0]}
    sealed = seen(240, kelvin, monitor="ion", ion=Mean(0.0, 240, u_slope=table["outgassing"][1] / (60 * 0.99)))
    steps = step(sealed=sealed, settled=seen(300, kelvin))
    return generate(changes, steps, fill=seen(100, kelvin, ref=fill), inputs=inputs).pressure


@pytest.mark.parametrize(("table", "expanded"), ASTRUA_BUDGETS)
def test_the_inrim_budgets(table, expanded):
    lines = {"p0": "ref: certificate", "R": "ratio A", "outgassing": "rate of rise"}
    pressure = inrim(table)
    for row, line in lines.items():
        assert budget(pressure)[line] == approx(table[row][3], rel=4e-3)
    # The paper gives all of the gas the vessel's temperature afterwards, but 1/R of it stays in the small volume.
    for row, line in {"T_v": "thermometer small", "T_V": "thermometer vessel"}.items():
        assert budget(pressure)[line] == approx(table[row][3] * (1 - 1 / table["R"][0]), rel=4e-3)
    # The paper takes the gas as ideal, and has no line for that.
    others = [u for line, u in budget(pressure).items() if line != "real gas"]
    assert 2 * math.hypot(*others) == approx(expanded, rel=0.015)


@pytest.mark.parametrize(("table", "pressure"), [(ASTRUA_TABLE_2, 0.09000376), (ASTRUA_TABLE_3, 1000.009)])
def test_the_inrim_pressures(table, pressure):
    assert inrim(table).x == approx(pressure, rel=5e-7)


def test_monte_carlo_draws_the_inrim_budget():
    drawn = inrim(ASTRUA_TABLE_2, Draws(20_000, 1))
    assert (drawn.mean(), drawn.std()) == (approx(0.09000376, abs=3e-6), approx(9.904e-5, rel=0.02))


@pytest.mark.parametrize(("gas_model", "pressure"), [("ideal", 30.0), ("virial", 30.00194)])
def test_kataokas_three_expansions_by_ten(gas_model, pressure):
    changes = {"paths.A.ratio": 10, "paths.A.u_ratio": 1e-3}
    steps = [step(number=number) for number in (1, 2, 3)]
    generated = generate(changes, *steps, fill=seen(100, ref=30e3), gas_model=gas_model).pressure
    assert generated.x == approx(pressure, abs=5e-6)
    assert budget(generated)["ratio A"] == approx(3 * 1e-4 * 30, rel=1e-3)


# Volumes and temperatures


def test_the_result_names_its_chamber_and_its_fill():
    generated = generate({}, step("A"), step("B", number=2))
    assert (generated.pressure.x, generated.fill.x) == exactly((1000 / 100 / 50, 1000))
    assert (generated.volume, generated.rise) == ("far", 0)


def test_the_ratio_counts_and_the_nominal_sizes_do_not():
    assert pascals({"paths.A.ratio": 125}) == exactly(8)


@pytest.mark.parametrize(
    ("filled", "sealed", "settled", "expected"),
    [
        ({"small": 290}, {}, {}, 10 * ROOM / 290),
        ({}, {}, {"small": 300, "vessel": 300}, 10 * 300 / ROOM),
        ({}, {}, {"small": 300}, 1000 / ROOM / (1 / 300 + 99 / ROOM)),
        ({}, {}, {"vessel": 300}, 1000 / ROOM / (1 / ROOM + 99 / 300)),
        ({"vessel": 290}, {"small": 290, "vessel": 290}, {"far": 290}, 10),  # none of these holds gas at the time
    ],
)
def test_each_temperature_counts_where_and_when_the_gas_is(filled, sealed, settled, expected):
    only = step(sealed=seen(240, sealed, at_most=0.0), settled=seen(300, settled))
    assert pascals({}, only, fill=seen(100, filled, ref=1000.0)) == exactly(expected)


def test_four_temperatures_and_a_residual_pressure():
    sealed = seen(240, {"vessel": 292}, monitor="ion", ion=0.5)
    only = step(sealed=sealed, settled=seen(300, {"small": 295, "vessel": 299}))
    expected = (1000 / 290 + 99 * 0.5 / 292) / (1 / 295 + 99 / 299)
    assert pascals({}, only, fill=seen(100, {"small": 290}, ref=1000.0)) == exactly(expected)


def test_a_second_expansion_starts_at_the_temperature_at_which_the_first_ended():
    first = step(settled=seen(300, {"small": 300, "vessel": 290}))
    between = 1000 / ROOM / (1 / 300 + 99 / 290)
    assert pascals({}, first, step(number=2)) == exactly(between / 100 * ROOM / 300)


def test_nominal_sizes_share_each_side_out():
    changes = {"paths.A.start": ["small", "branch"], "paths.A.into": ["far", "vessel"]}
    changes |= {"thermometers.branch": thermometer("branch")}
    fill = seen(100, {"small": 290, "branch": 294}, ref=1000.0)
    only = step(settled=seen(300, {"small": 295, "branch": 296, "far": 298, "vessel": 300}))
    room = 1 / 3 / 295 + 2 / 3 / 296 + 99 * (49 / 148 / 298 + 99 / 148 / 300)
    generated = generate(changes, only, fill=fill)
    assert (generated.pressure.x, generated.volume) == (exactly(1000 * (1 / 3 / 290 + 2 / 3 / 294) / room), "vessel")


def test_an_open_branch_adds_its_volume_at_the_temperature_of_the_vessel():
    sealed = seen(240, {"vessel": 290}, monitor="ion", ion=0.5)
    only = step(branches=("branch",), sealed=sealed, settled=seen(300, {"vessel": 300}))
    assert pascals({}, only) == exactly((1000 / ROOM + 101 * 0.5 / 290) / (1 / ROOM + 101 / 300))


@pytest.mark.parametrize(("volume", "share"), [("branch", 0.01), ("small", 0.02)])
def test_a_branch_brings_in_the_uncertainty_of_its_volume_and_of_the_start_volume(volume, share):
    pressure = generate({f"volumes.{volume}.u_volume": "0.01 L"}, step(branches=("branch",))).pressure
    assert pressure.x == exactly(1000 / 102)
    assert budget(pressure)[f"volume of {volume}"] == exactly(1000 / 102 * share / 102)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"gauges.ref.height": "2 m"}, 10 * math.exp(2 * FALL)),
        ({"volumes.small.height": "2 m"}, 1000 / (1 + 99 * math.exp(2 * FALL))),
        ({"volumes.vessel.height": "2 m"}, 1000 / (math.exp(2 * FALL) + 99)),
        ({f"volumes.{name}.height": "2 m" for name in ("line", "small", "vessel")}, 10),
    ],
)
def test_the_head_of_gas(changes, expected):
    assert pascals(changes) == exactly(expected)


def test_a_real_gas_holds_more_than_its_pressure_says():
    per_pascal = B_NITROGEN / (R_GAS * ROOM)
    density = 1e5 / (1 + per_pascal * 1e5) / 100  # as the pressure of an ideal gas
    expected = density / (1 - per_pascal * density)
    assert pascals(fill=seen(100, ref=1e5), gas_model="virial") == exactly(expected)


# Gas that the fill did not bring


@pytest.mark.parametrize(
    ("sealed", "residual", "line", "u"),
    [
        (
            seen(240, monitor="ion", ion=0.2),
            0.2,
            "residual pressure and its rise, by ion",
            0.1 * math.log(1.5),
        ),
        (seen(240, monitor="ion"), 0.5e-3, "residual pressure", 1e-3 / math.sqrt(12)),
        (seen(240, at_most=0.2), 0.1, "residual pressure, from the pumping time", 0.2 / math.sqrt(12)),
    ],
    ids=["read", "under the monitor's range", "only bounded"],
)
def test_residual_gas_is_added(sealed, residual, line, u):
    pressure = generate({}, step(sealed=sealed)).pressure
    assert (pressure.x, budget(pressure)[line]) == exactly((10 + 0.99 * residual, 0.99 * u))


RISING = seen(240, monitor="ion", ion=Mean(0.0, 245, slope=1e-3))  # 99e-6 Pa m³/s, for the 55 s until it has settled


@pytest.mark.parametrize(
    ("changes", "only", "gas", "load"),
    [
        (outgassing(vessel=1e-5), step(), 1e-5 * 60, 1e-5),
        (outgassing(small=1e-6), step(), 1e-6 * 200, 1e-6),
        (outgassing(small=1e-6, vessel=1e-5, far=1.0), step(), 1e-6 * 200 + 1e-5 * 60, 11e-6),
        (outgassing(vessel=1e-5), step(sealed=RISING), 99e-6 * 55, 99e-6),
        (outgassing(vessel=1e-5) | {"gauges.ion.volume": "far"}, step(sealed=RISING), 1e-5 * 55, 1e-5),
    ],
    ids=["since sealing", "since filling", "both", "measured, not stated", "monitor outside"],
)
def test_outgassing_is_added(changes, only, gas, load):
    """`gas` is in Pa m³ and `load` in Pa m³/s, and both spread over 0.1 m³."""
    generated = generate(changes, only)
    assert (generated.pressure.x, value_of(generated.rise)) == exactly((10 + gas / 0.1, load / 0.1))


def test_stated_outgassing_is_uncertain_by_45_per_cent():
    assert budget(generate(outgassing(vessel=1e-5)).pressure)["stated outgassing"] == exactly(0.45 * 1e-5 * 60 / 0.1)


def test_the_walls_gas_of_one_step_is_expanded_by_the_next():
    """The first path stays open for 11 s after the middle of its reading."""
    first = 10 + (1e-6 * 211 + 1e-5 * 71) / 0.1
    expected = first / 50 + (1e-6 * 189 + 2e-5 * 60) / 0.05
    changes = outgassing(small=1e-6, vessel=1e-5, far=2e-5)
    assert pascals(changes, step("A"), step("B", number=2)) == exactly(expected)


LEFT = 0.025  # a getter leaves between none and 5 % of the walls' gas
OF_A, OF_B = (1e-6 * 200 + 1e-5 * 60) / 0.1, (1e-6 * 200 + 2e-5 * 60) / 0.05  # Pa that the walls add in one step


@pytest.mark.parametrize(
    ("inlet", "paths", "expected"),
    [
        ("vessel", "A", 10 + LEFT * OF_A),
        ("small", "A", 10 + LEFT * OF_A),
        ("far", "A", 10 + OF_A),
        ("far", "AB", (10 + LEFT * OF_A) / 50 + LEFT * OF_B),
        ("far", "AAB", ((10 + LEFT * OF_A) / 100 + LEFT * OF_A) / 50 + LEFT * OF_B),
        ("far", "BA", (20 + LEFT * OF_B) / 100 + OF_A),
        ("far", "ABB", ((10 + LEFT * OF_A) / 50 + LEFT * OF_B) / 50 + LEFT * OF_B),
    ],
)
def test_an_open_getter_takes_the_walls_gas_of_this_step_and_of_earlier_ones(inlet, paths, expected):
    steps = [step(path, number=number) for number, path in enumerate(paths, 1)]
    changes = outgassing(small=1e-6, vessel=1e-5, far=2e-5) | getter(inlet)
    # Each step is shut as soon as it has been read, which the model takes to last a second.
    steps = [
        replace(each, settled=replace(each.settled, began=each.settled.time + 1, ended=each.settled.time - 1))
        for each in steps
    ]
    assert pascals(changes, *steps) == exactly(expected)


@pytest.mark.parametrize(("inlet", "share"), [("vessel", 1), ("small", LEFT)])
def test_a_rise_that_was_measured_beside_a_getter_is_what_the_getter_leaves(inlet, share):
    assert pascals(getter(inlet), step(sealed=RISING)) == exactly(10 + share * 99e-6 * 55 / 0.1)


def test_another_pump_takes_nothing():
    pump = {"pumps.ion": {"kind": "ion", "inlet": "vessel", "speed": "100 L/s"}}
    assert pascals(outgassing(small=1e-6, vessel=1e-5) | pump) == exactly(10 + OF_A)


# The fill


@pytest.mark.parametrize(("volume", "factor", "u"), [("line", 1 + 2e-4 + 1e-7 * 1000, 10 * 5e-5), ("small", 1, 0)])
def test_a_closing_valve_adds_gas_unless_the_reference_is_behind_it(volume, factor, u):
    changes = {"paths.A.valve_closing": {"constant": 2e-4, "per_Pa": 1e-7, "u": 5e-5}, "gauges.ref.volume": volume}
    generated = generate(changes)
    assert (generated.pressure.x, generated.fill.x) == exactly((10 * factor, 1000))
    assert budget(generated.pressure).get("valve closing of A", 0) == exactly(u)
    assert pascals(changes, step("B"), step("A", number=2)) == exactly(0.2)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_fill_and_each_step_may_be_unsettled_on_their_own(count):
    pressure = generate({}, *(step(number=number + 1) for number in range(count))).pressure
    assert budget(pressure)["settling"] / pressure.x == exactly(3e-6 * 20 / math.sqrt(3) * math.sqrt(count + 1))


def test_the_certificates_error_is_taken_off_the_fill():
    points = [{"pressure": "500 Pa", "error": "1 Pa"}, {"pressure": "1500 Pa", "error": "3 Pa"}]
    changes = {"gauges.ref.certificate": {"points": points, "U_relative": "0.1 %", "nonlinearity": 0.6}}
    pressure = generate(changes, fill=seen(100, ref=1002.0)).pressure
    assert pressure.x == approx(10, rel=1e-10)
    assert (budget(pressure)["ref: certificate"], budget(pressure)["ref: nonlinearity"]) == approx((0.004, 0.003))


def test_the_references_drift_is_in_the_budget():
    pressure = generate({"gauges.ref.certificate.u_drift": "0.03 %"}).pressure
    assert (pressure.x, budget(pressure)["ref: drift since calibration"]) == exactly((10, 0.003))


@pytest.mark.parametrize("line", ["ref: certificate", "ref: drift since calibration"])
def test_an_error_of_the_reference_that_the_ratio_shares_cancels(line):
    certificate = {"range": SPAN, "U_relative": "0.06 %", "u_drift": "0.03 %", "nonlinearity": 0}
    changes = {"gauges.ref.certificate": certificate, "paths.A.u_ratio": 0.05, "paths.A.shared": {line: 0.03}}
    lines = budget(generate(changes).pressure)
    assert (lines.get(line, 0), lines["ratio A"]) == exactly((0, 0.004))


@pytest.mark.parametrize(
    ("zero", "fill"),
    [(seen(20, ref=-3.0), 1003), (seen(20, ref=3.0, monitor="ion", ion=0.5), 997.5), (seen(20), 1000)],
    ids=["in vacuum", "at a residual pressure", "not read"],
)
def test_the_references_zero_is_taken_off(zero, fill):
    assert pascals(zero=zero) == exactly(fill / 100)


def test_the_references_zero_may_have_drifted_until_the_fill():
    pressure = generate({"gauges.ref.zero_drift": "0.001 Pa/s"}, zero=seen(20, ref=0.0)).pressure
    assert budget(pressure)["ref: zero drift"] == exactly(0.001 * 80 / 100)


# Certificates


def certificate_of(*rows, **more):
    points = [{"pressure": f"{p} Pa", "error": f"{error} Pa", "U": f"{U} Pa"} for p, error, U in rows]
    return Certificate.model_validate({"points": points} | more)


# The errors are p²/100 up to 40 Pa, and then go on in a straight line.
CURVED = certificate_of((10, 1, 0.2), (20, 4, 0.4), (40, 16, 1.2), (80, 40, 1.2))


@pytest.mark.parametrize(
    ("certificate", "pressure", "error", "u"),
    [
        (CURVED, 10, 1, 0.1),
        (CURVED, 25, 7, 0.3),
        (CURVED, 80, 40, 0.6),
        (certificate_of((10, -1, 0.2), (20, 1, 0.4), U_relative="2 %", U_absolute="0.4 Pa", k=2.5), 15, 0, 0.4),
        (certificate_of(range=["1 Pa", "100 Pa"], U_relative="2 %", U_absolute="0.4 Pa"), 50, 0, 0.7),
    ],
)
def test_a_certificate_is_interpolated(certificate, pressure, error, u):
    assert certified(certificate, pressure) == exactly((error, u))


@pytest.mark.parametrize("pressure", [9.99999, 80.0001])
def test_a_certificate_is_never_extrapolated(pressure):
    with pytest.raises(OutsideCertificate, match=f"^{pressure} Pa is outside the certificate's range of 10 to 80 Pa$"):
        certified(CURVED, pressure)


@pytest.mark.parametrize(("reading", "pressure"), [(9.995, 10.005), (100.005, 99.995), (55.0, 55.0)])
def test_it_is_the_pressure_that_must_lie_inside_the_certificate_and_not_the_reading(reading, pressure):
    certificate = certificate_of((10, -0.01, 1), (20, -0.01, 1), (90, 0.01, 1), (100, 0.01, 1))
    assert corrected(Inputs(), "ref", certificate, reading).x == exactly(pressure)


@pytest.mark.parametrize("reading", [10.5, 120.5])
def test_a_reading_that_stands_for_a_pressure_outside_the_certificate_is_refused(reading):
    with pytest.raises(OutsideCertificate):
        corrected(Inputs(), "ref", certificate_of((10, 1, 1), (119, 1, 1)), reading)


@pytest.mark.parametrize(("pressure", "miss"), [(10, 0), (15, 0.25), (20, 0), (22, 0.36), (30, 1), (40, 0), (60, 0)])
def test_interpolation_misses_by_the_distance_between_a_parabola_and_its_chord(pressure, miss):
    assert interpolation_uncertainty(CURVED, pressure) == exactly(miss / math.sqrt(3))


def test_two_points_show_no_curvature():
    assert interpolation_uncertainty(certificate_of((10, 1, 1), (20, 4, 1)), 15) == 0


def test_interpolation_is_in_the_budget():
    certificate = certificate_of((100, 0, 1), (200, 0.01, 1), (300, 0, 1))
    assert budget(corrected(Inputs(), "ref", certificate, 150.005))["ref: interpolation"] == approx(0.0025 / 3**0.5)


@pytest.mark.parametrize(
    ("one", "other", "correlation"),
    [
        (50, 50, 1),
        (10, 10**1.25, math.sqrt(0.5)),
        (10**1.25, 10**1.5, math.sqrt(0.5)),
        (10**1.25, 10**1.75, 0.5),
        (99.9999, 100.0001, 1),
        (10, 100, 0),
        (17, 170, 0),
    ],
)
def test_nonlinearity_is_alike_at_near_pressures_and_unrelated_a_decade_apart(one, other, correlation):
    inputs, certificate = Inputs(), certificate_of(range=SPAN, U_absolute="2 Pa", nonlinearity=1)
    pair = [corrected(inputs, "ref", certificate, float(reading)) for reading in (one, other)]
    assert [each.u for each in pair] == exactly([1, 1])
    assert GTC.get_correlation(*pair) == approx(correlation, abs=1e-9)


def test_two_gauges_share_no_error():
    inputs, certificate = Inputs(), certificate_of((10, 0, 1), (20, 0.1, 1), (30, 0, 1), u_drift="1 %")
    assert GTC.get_correlation(*(corrected(inputs, name, certificate, 15.0) for name in ("one", "other"))) == 0


# The bare equation


def ideal(pressure, temperature):
    return 1.0


def test_compressibility_is_taken_at_each_pressure_and_temperature():
    def z(pressure, temperature):
        return 1 + 1e-4 * pressure / temperature

    charges = [Charge([Part(1, 280, 290)], 9000, 0.25), Charge([Part(3, 300, 310)], 1000, 0.5)]
    room = 1 / 290 + 3 / 310
    as_ideal = (9000 / 280 / z(9000, 280) + 3 * 1000 / 300 / z(1000, 300)) / room
    assert expanded_pressure(charges, z) == exactly(as_ideal / (1 - 1e-4 * as_ideal * room / 4) + 0.75)


def test_one_stroke_by_its_four_temperatures():
    stroke, room = Stroke(1000, 290, 292, 295, 299), 1 / 295 + 99 / 299
    assert after_stroke(stroke, 100, ideal) == after_repeats(stroke, 100, 1, ideal) == exactly(1000 / 290 / room)
    assert after_stroke(stroke, 100, ideal, 0.5, 0.25) == exactly((1000 / 290 + 99 * 0.5 / 292) / room + 0.25)


def test_a_stroke_between_two_temperatures():
    assert after_stroke(Stroke.between(1000, 290, 300), 100, ideal, 0.5) == exactly(10 * 300 / 290 + 0.99 * 0.5)


def test_repeats_keep_the_last_temperatures_and_gain_only_in_the_last_stroke():
    room = 1 / 295 + 9 / 299
    first = (1000 / 290 + 9 * 0.5 / 292) / room
    expected = (first / 295 + 9 * 0.5 / 299) / room + 0.25
    assert after_repeats(Stroke(1000, 290, 292, 295, 299), 10, 2, ideal, 0.5, 0.25) == exactly(expected)


# Gauges under test


def shown_by(name, measured, zeroed, changes=None, rise=0.0):
    """Gives the gauge's indication of 2 Pa in the vessel."""
    return indication(apparatus_with(changes or {}), name, Generated(2.0, "vessel", rise, 200.0), measured, zeroed)


@pytest.mark.parametrize(
    ("zeroed", "changes", "rise", "reading"),
    [
        (seen(200, CDG=0.1), {}, 0, 2.2),
        (seen(200, CDG=0.1), {}, 0.01, 2.2 + 0.01 * (4 + 1.5 / 4)),  # with a quarter of the longest filter
        (seen(200, CDG=0.1), {"gauges.CDG.height": "3 m", "volumes.vessel.height": "1 m"}, 0, 2.2 * math.exp(2 * FALL)),
        (seen(200, CDG=0.1, monitor="ion", ion=0.4), {}, 0, 2.2 * 2 / 1.6),
        (seen(200, CDG=0.1, at_most=0.4), {}, 0, 2.2 * 2 / 1.8),
    ],
    ids=["less its zero", "read 4 s early", "mounted high", "zeroed at a residual pressure", "or under a bound"],
)
def test_a_gauges_indication(zeroed, changes, rise, reading):
    found = shown_by("CDG", seen(300, CDG=Mean(2.3, 296)), zeroed, changes, rise)
    assert (found.reading.x, found.ratio.x) == exactly((reading, reading / 2))
    assert (found.shown, found.zero, found.scale) == (2.3, Mean(0.1, 200), 1)


def test_a_zero_under_the_gauges_range_lies_anywhere_below_it():
    found = shown_by("BA", seen(300, BA=2.3), seen(200), {"gauges.BA.zero_drift": "1e-5 Pa/s"})
    assert found.reading.x == exactly(2.3 - 3e-3)
    assert budget(found.reading)["BA: resolution"] == exactly(6e-3 / math.sqrt(12))
    assert budget(found.reading)["BA: zero drift"] == exactly(1e-5 * 100)


@pytest.mark.parametrize("volume", ["vessel", "branch"])
def test_a_rotors_drag_is_carried_to_its_frequency_and_taken_off(volume):
    rotor = {"accommodation": 0.95, "drag_slope": 2e-8, "u_drag_slope": 3e-9}
    changes = {f"gauges.SRG.rotor.{key}": value for key, value in rotor.items()}
    changes |= {"gauges.SRG.volume": volume, "gauges.SRG.zero_drift": "1e-6 Pa/s"}
    measured = seen(300, {"vessel": 300}, SRG=Mean(8e-4, 300, frequency=420))
    found = shown_by("SRG", measured, seen(200, SRG=Mean(1e-6, 200, frequency=430)), changes)
    scale = 7700 * 4.5e-3 / (10 * 0.95) * math.sqrt(2 * math.pi * R_GAS * 300 / NITROGEN)
    assert (found.reading.x, found.shown, found.scale) == exactly(((8e-4 - 0.8e-6) * scale, 8e-4 * scale, scale))
    lines = budget(found.reading)
    assert (lines["SRG: drag against frequency"], lines["SRG: zero drift"]) == exactly((3e-9 * 10 * scale, 1e-6 * 100))
