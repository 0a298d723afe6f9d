"""A heated reference whose certificate includes its transpiration: between the points, and at another temperature."""

from config.certified import USUAL_TEMPERATURE, along_points, in_span, point_above, stands_for, stated_error
from config.sensors import Certificate
from rig.metrology.apparatus import Apparatus
from rig.metrology.certificates import varying_error
from rig.metrology.gases import GASES
from rig.metrology.inputs import value_of
from rig.metrology.quantity import Quantity
from rig.metrology.transpiration import Head, full_effect, transpiration


def less_transpiration(
    apparatus: Apparatus, name: str, reading: float, temperature: Quantity
) -> tuple[Certificate, Quantity]:
    """Gives the certificate with the modelled transpiration taken out of its errors, and that part of `reading`.

    What is left is smooth enough for a straight line. At a point of the certificate, in its gas and at its
    temperature, the two add up to the certified error, and the model's own error cancels.
    """
    gauge = apparatus.rig.gauges[name]
    certificate = gauge.certificate
    assert certificate and gauge.heated
    head = Head(gauge.heated.temperature, gauge.heated.tube_diameter)
    stated_at = certificate.temperature or USUAL_TEMPERATURE
    made_in = next((gas for gas in GASES if gas.lower() == certificate.gas.lower()), apparatus.gas_name)

    def excess(gas: str, pressure: float) -> Quantity:
        # Models differ in shape, so their error at a point of the certificate says little of that a decade away.
        error = varying_error(apparatus.inputs, f"{name}: transpiration model in {gas}", pressure)
        return pressure * (transpiration(gas, pressure, stated_at, head, error) - 1)

    at_points = [excess(made_in, point.pressure) for point in certificate.points]
    plain = [value_of(each) for each in at_points]
    points = [p.model_copy(update={"error": p.error - e}) for p, e in zip(certificate.points, plain, strict=True)]
    smooth = certificate.model_copy(update={"points": tuple(points)})
    warmer = full_effect(temperature, head) / full_effect(stated_at, head) - 1 if certificate.temperature else 0.0

    def part_at(pressure: float) -> Quantity:
        modelled = excess(apparatus.gas_name, pressure)
        if not points:
            return modelled * warmer
        index = point_above(certificate, pressure)
        onward = (pressure - points[index - 1].pressure) / (points[index].pressure - points[index - 1].pressure)
        bend = modelled - (at_points[index - 1] * (1 - onward) + at_points[index] * onward)
        part = along_points(certificate, plain, pressure) + bend
        # As PTB does it: all that exceeds the error in viscous flow grows with the full effect.
        viscous = pressure * points[-1].error / points[-1].pressure
        return part + (stated_error(smooth, pressure)[0] + part - viscous) * warmer

    part: Quantity = 0.0
    for _ in range(5):
        part = part_at(in_span(certificate, stands_for(smooth, reading - value_of(part))))
    return smooth, part
