import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from rig.metrology.expansion import Charge, Part, Stroke, added_size, after_repeats, expanded_pressure
from rig.metrology.gases import GASES
from rig.metrology.inputs import Draws, Inputs
from rig.metrology.monte_carlo import interval
from rig.metrology.ratio import NoRatio, accumulated_ratio, ratio_trend, single_step_ratio
from rig.metrology.volumes import added_volume

ROOM = 296.15


def z_of(gas="N2", model="ideal"):
    return lambda pressure, temperature: GASES[gas].compressibility(pressure, temperature, model)


def at_room(fill):
    return Stroke.between(fill, ROOM, ROOM)


def test_single_step_with_real_nitrogen():
    assert 1 / single_step_ratio(at_room(1e5), 1e4, z_of("N2", "virial")) == approx(0.0999806, abs=5e-8)


def test_single_step_with_four_temperatures_and_a_residual_pressure():
    stroke = Stroke(1000, 296.0, 296.2, 296.1, 296.3)
    assert single_step_ratio(stroke, 10.011058, z_of(), 1e-3) == approx(100, rel=1e-7)


@given(st.floats(1.05, 1e5), st.floats(10, 1.3e5), st.floats(290, 300), st.sampled_from(list(GASES)))
def test_single_step_against_the_closed_form(nominal, fill, end, gas):
    z, expanded = z_of(gas, "virial"), fill / nominal
    alpha = expanded / fill * z(fill, ROOM) / z(expanded, end) * ROOM / end
    assert single_step_ratio(Stroke.between(fill, ROOM, end), expanded, z) == approx(1 / alpha, rel=1e-8)


def test_accumulation():
    ratio = accumulated_ratio([at_room(1e5)] * 20, Inputs()("reached", 17_203.758, 1.7203758), z_of())
    assert ratio.x == approx(106.44, rel=1e-7)
    assert ratio.u / ratio.x == approx(1.095e-4, abs=5e-8)


def test_accumulation_of_real_gas_with_uneven_fills_against_counted_moles():
    z, small, large, moles, strokes = z_of("Xe", "virial"), 1.0, 499.0, 0.0, []
    for step in range(30):
        fill, before, after = 1e5 - 300 * step, ROOM + 0.01 * step, ROOM + 0.01 * (step + 1)
        moles = (moles + fill * small / (z(fill, before) * before)) * large / (small + large)
        strokes.append(Stroke(fill, before, before, after, after))
    ideal = moles * after / large
    reached = ideal / (2 - z(ideal, after))  # the root of p = ideal·Z(p), as Z is linear in p
    assert accumulated_ratio(strokes, reached, z) == approx(500, rel=1e-9)


def test_draws_give_the_uncertainty_of_the_budget():
    drawn = interval(accumulated_ratio([at_room(1e5)] * 20, Draws(20_000, 1)("reached", 17_203.758, 172.03758), z_of()))
    assert drawn.u / 106.44 == approx(1.095e-2, rel=0.02)


def test_one_gauges_gain_cancels_in_the_ratio_and_its_offset_stays_shared():
    inputs = Inputs()

    def read(pressure, of=""):
        return inputs("gain", 1, 1e-4, of=of) * pressure + inputs("offset", 0, 0.5, of=of)

    ratio = single_step_ratio(at_room(read(1e5)), read(1e4), z_of())
    apart = single_step_ratio(at_room(read(1e5, "first")), read(1e4, "second"), z_of())
    later = after_repeats(at_room(read(30e3)), ratio, 3, z_of())
    assert ratio.u / ratio.x == approx(4.50e-5, abs=5e-8)
    assert apart.u / apart.x == approx(1.50e-4, abs=5e-7)
    assert later.u / later.x == approx(1.817e-4, abs=5e-8)


@pytest.mark.parametrize("expanded", [0.0, -1.0, 1e5, 2e5])
def test_pressures_that_no_ratio_explains(expanded):
    with pytest.raises(NoRatio):
        single_step_ratio(at_room(1e5), expanded, z_of())


@pytest.mark.parametrize(("model", "flagged"), [("virial", False), ("ideal", True), ("vdw", True)])
def test_a_wrong_gas_model_shows_as_a_trend(model, flagged):
    fills, noise, truth = [2e4, 4e4, 6e4, 8e4, 1e5], [4e-6, -6e-6, 1e-6, 5e-6, -3e-6], z_of("N2", "virial")
    ratios = [
        single_step_ratio(at_room(p), p / 10 * truth(p / 10, ROOM) / truth(p, ROOM) * (1 + e), z_of("N2", model))
        for p, e in zip(fills, noise, strict=True)
    ]
    assert ratio_trend(Inputs(), "path", fills, ratios).is_significant is flagged


def test_a_branch_on_the_large_side_raises_the_ratio():
    sizes_and_pressures = [(1, 1000), (106.44 - 1, 0), (added_size(0.1, 0.645), 0)]
    charges = [Charge([Part(size, ROOM, ROOM)], pressure) for size, pressure in sizes_and_pressures]
    assert 1000 / expanded_pressure(charges, z_of()) == approx(106.5950, abs=5e-5)


def test_measuring_an_added_volume():
    assert added_volume(412, single_step_ratio(at_room(1000), 800, z_of())) == approx(103)
    assert added_volume(0.645, 106.5950, 106.44) == approx(0.1, abs=5e-5)
