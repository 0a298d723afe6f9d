"""A heated reference whose certificate includes its transpiration: between the points, and at another temperature."""

from config.certified import USUAL_TEMPERATURE, in_span, point_above, stands_for, stated_error
from config.sensors import Certificate
from rig.metrology.apparatus import Apparatus
from rig.metrology.certificates import varying_error
from rig.metrology.gases import GASES
from rig.metrology.inputs import value_of
from rig.metrology.quantity import Quantity
from rig.metrology.readings import SampleMeans
from rig.metrology.transpiration import Head, full_effect, transpiration


def less_transpiration(
    apparatus: Apparatus, name: str, reading: float, snapshot: SampleMeans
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
    temperature = apparatus.temperature(gauge.volume, (), snapshot) if certificate.temperature else stated_at
    made_in = next((gas for gas in GASES if gas.lower() == certificate.gas.lower()), apparatus.gas_name)

    def excess(gas: str, pressure: float, *, is_uncertain: bool = False) -> Quantity:
        # Models differ in shape, so their error at a point of the certificate says little of that a decade away.
        line = f"{name}: transpiration model in {gas}"
        error = varying_error(apparatus.inputs, line, pressure) if is_uncertain else 0.0
        return pressure * (transpiration(gas, pressure, stated_at, head, error) - 1)

    points = [p.model_copy(update={"error": p.error - excess(made_in, p.pressure)}) for p in certificate.points]
    smooth = certificate.model_copy(update={"points": tuple(points)})

    def part_at(pressure: float, *, is_uncertain: bool) -> Quantity:
        kelvin = temperature if is_uncertain else value_of(temperature)
        grown = full_effect(kelvin, head) / full_effect(stated_at, head) - 1
        part = excess(apparatus.gas_name, pressure, is_uncertain=is_uncertain)
        if not points:
            return part * grown
        index = point_above(certificate, pressure)
        low, high = points[index - 1].pressure, points[index].pressure
        for end, weight in ((low, high - pressure), (high, pressure - low)) if is_uncertain else ():
            # What the model is off by at the points has gone into the errors that are left.
            part = part - (excess(made_in, end, is_uncertain=True) - excess(made_in, end)) * weight / (high - low)
        # As PTB does it: all that exceeds the error in viscous flow grows with the full effect.
        viscous = pressure * points[-1].error / points[-1].pressure
        return part + (stated_error(smooth, pressure)[0] + part - viscous) * grown

    pressure = in_span(certificate, reading)
    for _ in range(5):
        pressure = in_span(certificate, stands_for(smooth, reading - part_at(pressure, is_uncertain=False)))
    return smooth, part_at(pressure, is_uncertain=True)
