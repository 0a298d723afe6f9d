"""What a gauge under test shows for a generated pressure."""

import math
from dataclasses import dataclass, replace

from rig.metrology.apparatus import Apparatus
from rig.metrology.generated import Generated
from rig.metrology.inputs import value_of
from rig.metrology.quantity import Quantity
from rig.metrology.readings import Mean, SampleMeans
from rig.metrology.rotor import pressure_per_deceleration


@dataclass(frozen=True)
class Indication:
    """What a gauge shows. `reading` is less its zero, and referred to the generated pressure's height and moment."""

    reading: Quantity
    ratio: Quantity  # the rise of the reading over the rise of the pressure
    shown: float  # Pa, as read
    zero: Mean  # in the gauge's raw unit
    scale: float  # Pa for each of that unit
    is_zeroed: bool = True  # if not, `zero` is 0: nothing was taken off
    in_vacuum: float | None = None  # Pa: what it showed there, if it showed a number


def indication(
    apparatus: Apparatus, name: str, generated: Generated, measured: SampleMeans, zeroed: SampleMeans
) -> Indication:
    gauge, reading = apparatus.rig.gauges[name], measured.gauges[name]
    found = zeroed.gauges.get(name)
    zero = found if gauge.is_zeroed or apparatus.model == 1 else None
    # Where the pressure is a rise above the background, one that is under the range may be anything up to there.
    if zero is None and (apparatus.model == 1 or (gauge.is_zeroed and not zeroed.tells_residual)):
        zero = Mean(gauge.range[0] / 2, zeroed.time, u_resolution=gauge.range[0] / math.sqrt(12))
    if (rotor := gauge.rotor) and zero:
        temperature = apparatus.temperature(gauge.volume, [generated.volume], measured)
        factor = (
            pressure_per_deceleration(apparatus.gas, rotor.diameter, rotor.density, temperature) / rotor.accommodation
        )
        slope = rotor.drag_slope + apparatus.error(f"{name}: drag against frequency", rotor.u_drag_slope)
        frequency = zero.frequency
        if closing := zero.closing:
            frequency += (closing.frequency - zero.frequency) * (reading.time - zero.time) / (closing.time - zero.time)
        drag = apparatus.above_zero(name, reading, zero, value_of(factor)) - slope * (reading.frequency - frequency)
        signal, scale = drag * factor, value_of(factor)
    else:
        signal, scale = apparatus.above_zero(name, reading, zero) if zero else apparatus.mean(name, reading), 1.0
    signal = signal + generated.walls * (reading.time - zeroed.ended) * apparatus.walls_gas_missed(name)
    head = apparatus.at_centre(generated.volume, measured) / apparatus.at_gauge(name, measured)
    signal = (signal + generated.rise * (measured.time - reading.time + apparatus.lag(name))) * head
    # The zero was read at the residual pressure, not at nothing. With no monitor, the pressure too is a rise above it.
    residual = apparatus.residual(zeroed) if zero and zeroed.tells_residual else 0.0
    ratio = signal / (generated.pressure - residual)
    if zero and (zero.history or zero.closing):
        zero = replace(zero, value=value_of(apparatus.zero_during(name, reading, zero, scale)), time=reading.time)
        zero = replace(zero, frequency=frequency) if rotor else zero
    taken_off, in_vacuum = zero or Mean(0.0, zeroed.time), found.value * scale if found else None
    return Indication(ratio * generated.pressure, ratio, reading.value * scale, taken_off, scale, bool(zero), in_vacuum)
