import numpy as np
from pytest import approx

from rig.metrology.accommodation import sigma_line
from rig.metrology.inputs import Inputs, estimate
from rig.metrology.lines import best_line, fit_line

X, U = [0.01, 0.03, 0.3, 1.0, 2.0], [8e-3, 3e-3, 4e-4, 3e-4, 3e-4]
Y = [0.9620, 0.9515, 0.9507, 0.9383, 0.9216]


def points(inputs, values=Y, common=0.0):
    shared = inputs("standard", 0.0, common)
    return [inputs("noise", y, u, of=str(x)) + shared for x, y, u in zip(X, values, U, strict=True)]


def test_the_best_line_is_numpys_weighted_one_and_keeps_a_common_error_whole():
    (slope, level), covariance = np.polyfit(X, Y, 1, w=1 / np.array(U), cov="unscaled")
    line = best_line(inputs := Inputs(), "SRG", X, points(inputs, common=8e-4))
    assert (line.level.x, line.slope.x) == approx((level, slope))
    assert (line.level.u**2, line.slope.u**2) == approx((covariance[1, 1] + 8e-4**2, covariance[0, 0]), rel=1e-6, abs=0)


def test_uncertain_points_at_low_pressure_do_not_widen_sigma0():
    sigmas = points(inputs := Inputs(), common=8e-4)
    few, more = (estimate(sigma_line(inputs, "SRG", X[n:], sigmas[n:], best_line).level).U for n in (2, 0))
    assert more < few


def test_a_scatter_that_the_uncertainties_do_not_explain_is_added():
    values = [1.1, 0.8, 1.2, 0.7, 1.0]
    (_, level), covariance = np.polyfit(X, values, 1, cov=True)
    line = best_line(inputs := Inputs(), "SRG", X, points(inputs, values))
    assert (line.level.x, line.level.u, line.level.df) == approx((level, covariance[1, 1] ** 0.5, 3), rel=5e-3)


def test_a_line_with_given_weights_takes_its_uncertainty_from_the_scatter():
    (slope, level), covariance = np.polyfit(X, Y, 1, w=1 / np.array(U), cov=True)
    line = fit_line(Inputs(), "drift", X, Y, u=U)
    assert (line.level.x, line.slope.x) == approx((level, slope))
    assert (line.slope.u, line.level.u) == approx(np.sqrt(np.diag(covariance)))
