"""The pressure by one reference or several, against hand-worked figures."""

import math

import pytest
from pydantic import ValidationError
from pytest import approx

from rig.metrology.inputs import Draws, estimate, value_of
from rig.metrology.references import reference_pressure
from tests.rig.metrology.test_generated_pressure import PERFECT, ROOM, SPAN, apparatus_with, budget, gauge, seen

HEAD = {"temperature": "45 °C", "tube_diameter": "4.6 mm"}


def by_pair(readings, U=("1 Pa", "2 Pa"), *, model=2, inputs=None, **keys):
    changes = {
        f"gauges.{name}": gauge("cdg", "reference", "line", certificate=PERFECT | {"U_absolute": each}, **keys)
        for name, each in zip(("ref", "twin"), U, strict=True)
    }
    apparatus = apparatus_with(changes, inputs=inputs)
    apparatus.model = model
    return reference_pressure(apparatus, "ref", seen(100, ref=readings[0], twin=readings[1]), None, ["twin"])


def by_one(reading, certificate, kelvin=ROOM, *, model=2, kind="cdg", zero=None, **keys):
    apparatus = apparatus_with({"gauges.ref": gauge(kind, "reference", "small", certificate=certificate, **keys)})
    apparatus.model = model
    return reference_pressure(apparatus, "ref", seen(100, {"small": kelvin}, ref=reading), zero)


def points(*rows):
    listed = [{"pressure": f"{p} Pa", "error": f"{error} Pa", "U": f"{2e-4 * p} Pa"} for p, error in rows]
    return {"points": listed, "u_creep": 0}


def transpired(pressure, kelvin=ROOM):
    """Gives a perfect head's error in nitrogen by Šetina's equation, which the evaluation does not use for it."""
    x = 4.6e-3 * pressure / 6.9e-3  # the mean free path is 6.9 mm at 1 Pa and 307 K
    return pressure * (math.sqrt(318.15 / kelvin) - 1) / (0.0181 * x**2 + 0.229 * x + 0.211 * x**0.5 + 1)


def test_independent_references_are_weighted_by_their_variances():
    pressure = by_pair((1000.0, 1001.0))
    assert pressure.x == approx(1000.2, abs=1e-5)
    assert pressure.u == approx(1 / math.sqrt(5), rel=1e-4)


def test_the_common_part_of_a_groups_certificates_does_not_average_out():
    assert by_pair((1000.0, 1001.0), ("2 Pa", "2 Pa"), group="G").u == approx(math.sqrt(0.75 + 0.25 / 2), rel=1e-4)


def test_correlated_certificates_never_put_the_mean_outside_the_readings():
    # The covariance, 0.75 × 0.5 × 1, exceeds the smaller variance: the other's weight would be -0.25.
    pressure = by_pair((1000.0, 1001.0), group="G")
    assert (pressure.x, pressure.u) == approx((1000.0, 0.5), rel=1e-5)


def test_the_first_model_weights_a_group_by_its_certificates():
    pressure = by_pair((1000.0, 1005.0), group="G", model=1)
    assert pressure.x == approx((4 * 1000 + 1005) / 5, rel=1e-11)
    assert budget(pressure)["group G: certificate"] == approx(math.sqrt(0.75) * (4 * 0.5 + 1) / 5)


def test_a_disagreement_beyond_chance_is_a_line_of_the_budget():
    line = "disagreement of ref and twin"
    assert line not in budget(by_pair((1000.0, 1002.5)))
    # The twin is 4 Pa from the mean, and u of that is √(1 − 1/5) Pa.
    pressure = by_pair((1000.0, 1005.0))
    assert budget(pressure)[line] == approx(math.sqrt((16 - 2.5**2 * 0.8) / 3), rel=1e-4)


def test_monte_carlo_draws_give_the_same_mean():
    draws, gum = by_pair((1000.0, 1005.0), inputs=Draws(40_000, 1)), by_pair((1000.0, 1005.0))
    assert draws.mean() == approx(1001.0, abs=0.05)
    assert draws.std() == approx(gum.u, rel=0.02)


@pytest.mark.parametrize(
    ("kind", "stated", "model", "u"),
    [
        ("cdg", {}, 2, 0.1 / math.sqrt(3)),
        ("cdg", {"u_creep": "20 ppm"}, 2, 0.02),
        ("cdg", {"u_creep": 0}, 2, 0),
        ("cdg", {}, 1, 0),
        ("quartz", {}, 2, 0),
    ],
)
def test_a_cdg_creeps(kind, stated, model, u):
    pressure = by_one(1000.0, {"range": SPAN, "U_absolute": "1 Pa"} | stated, kind=kind, model=model)
    assert budget(pressure).get("ref: creep and hysteresis", 0) == approx(u)


def test_no_zero_is_taken_off_an_absolute_reference():
    assert by_one(1000.0, PERFECT, kind="quartz", zero=seen(20, ref=3.0)).x == approx(1000.0)


def test_a_cdg_whose_zero_is_not_read_may_be_off_by_as_much_as_it_is_trusted():
    pressure = by_one(1000.0, PERFECT, zeroed=False, trusted_down_to="3 Pa")
    assert budget(pressure)["ref: zero, which is not read"] == approx(math.sqrt(3))


def test_two_points_leave_room_for_a_bow_and_a_range_does_not():
    # A bow of 1e-3 over the full scale of 200 kPa, midway between points that are 100 kPa apart.
    assert budget(by_one(6e4, points((1e4, 0), (11e4, 0))))["ref: interpolation"] == approx(12.5 / math.sqrt(3))
    assert "ref: interpolation" not in budget(by_one(6e4, PERFECT))


@pytest.mark.parametrize("ends", [(1, 100), (0.1, 10), (3, 1000), (10, 130), (1, 10, 100)])
@pytest.mark.parametrize("onward", [0.1, 0.3, 0.6, 0.9])
def test_a_heated_head_is_covered_between_its_points(ends, onward):
    true = ends[0] * (ends[-1] / ends[0]) ** onward
    certificate = points(*((p, transpired(p)) for p in ends)) | {"gas": "N2"}
    found = estimate(by_one(true + transpired(true), certificate, heated=HEAD))
    assert abs(found.value - true) < found.U < 0.008 * true


def test_at_its_points_a_heated_heads_certificate_needs_no_model():
    certificate = points((1, 0.05), (10, 0.2), (100, 0.3)) | {"temperature": "23 °C"}
    pressure = by_one(10.2, certificate, heated=HEAD)
    assert (pressure.x, pressure.u) == approx((10, 1e-3), rel=1e-4)


@pytest.mark.parametrize("kelvin", [294.65, 297.65])
def test_a_heated_heads_error_is_carried_to_the_temperature_of_the_gas(kelvin):
    certificate = points((0.1, 0.0036), (0.3, 0.0096), (1, 0.028), (1e4, 20))
    # PTB's formula, with 3.2 % at 23 °C and 0.2 % in viscous flow.
    error = 0.002 + 0.030 * (math.sqrt(318.15 / kelvin) - 1) / (math.sqrt(318.15 / ROOM) - 1)
    carried = by_one(0.3 * (1 + error), certificate | {"temperature": "23 °C"}, kelvin, heated=HEAD)
    assert value_of(carried) == approx(0.3, rel=2e-6)
    assert value_of(by_one(0.3096, certificate, kelvin, heated=HEAD)) == approx(0.3, rel=2e-6)


def test_the_heads_temperature_is_not_taken_for_that_of_the_gas():
    with pytest.raises(ValidationError, match="is that of the gas"):
        by_one(1.0, PERFECT | {"temperature": "35 °C"}, heated=HEAD | {"temperature": "35 °C"})
