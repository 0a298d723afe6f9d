"""Gas that is gained and lost: bounds on what no gauge can see, and what the rate of change of a pressure shows."""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

from rig.metrology.apparatus import Apparatus
from rig.metrology.inputs import value_of
from rig.metrology.quantity import Quantity
from rig.metrology.readings import Mean, SampleMeans
from rig.metrology.reconciling import chi_squared, reconciled
from sequences.model.gas_balance import most_loss, most_water
from sequences.model.sensitivity import SENSORS_MEET
from sequences.model.trend import usual_scatter
from sequences.model.zero_shift import zero_wander

UNSEEN_GAS = _WATER, _SEALS = "water from the walls", "gas from seals and trapped volumes"  # lines of a budget
GIVEN_BACK = 3e-12  # m³/s, times an earlier pressure: what seals give back minutes later, where no record bounds it
_MOST_DISPLACED, _OF_A_SMALL_VOLUME = 5e-7, 5e-4  # m³ after the seal touches; and the share that this stays under
_U_LIKE_WALLS = 0.5  # relative, of one volume's outgassing as it follows from another's
_U_UNLIKE_BLANK = {True: 0.2, False: 0.5}  # relative, of the gas that a point's own blank finds, and another's
_ALIKE, _U_SCALING = 6.0, 0.6  # the most that a blank is scaled by; and the relative u of doing so
_ROTOR_FALL = 0.018  # 1/Pa, of σ
UNEXPLAINED = 12.0  # of χ² for one reading, and 2 more for each further one
_STEEP_FROM = 0.5  # Pa


class Blank(NamedTuple):
    """A blank expansion: the start volume was filled, emptied, shut for as long as it held gas, and then expanded."""

    sealed: SampleMeans
    expanded: SampleMeans
    path: str
    is_own: bool = True  # if not, it is an earlier point's


def pumping(apparatus: Apparatus, gauges: Collection[str], size: float, pressure: float, when: float) -> Quantity:
    """Gives the share of the gas in `size` m³ that these gauges take in a second."""
    return sum(
        apparatus.bounded(f"{name}: pumping", most_loss(size, pressure), f"{apparatus.run} {when!r}")
        for name in sorted(gauges)
    )


def displacement_line(valve: str) -> str:
    return f"gas that {valve} displaces"


def displaced(apparatus: Apparatus, valve: str, start: Collection[str]) -> Quantity:
    """Gives the m³ of gas that `valve` pushes into `start` as it shuts: as a path states it, or else its bound."""
    rig, name = apparatus.rig, displacement_line(valve)
    ends = set(rig.valves[valve].between)
    for path in rig.paths.values():
        if path.displaced and ends & set(path.start) and ends & set(path.into):
            return path.displaced.volume + apparatus.error(name, path.displaced.u)
    inner = rig.size(tuple(ends.intersection(start)))
    return apparatus.bounded(name, min(_MOST_DISPLACED, _OF_A_SMALL_VOLUME * inner))


def step_on_shutting(apparatus: Apparatus, cycles: list[SampleMeans], gauge: str, valve: str) -> Quantity:
    """Gives the rise in Pa when `valve` shuts, from readings with it open and shut in turn. A drift cancels."""
    means, steps = [each.gauges[gauge] for each in cycles], []
    for before, shut, after in zip(means[::2], means[1::2], means[2::2], strict=False):
        onward = (shut.time - before.time) / (after.time - before.time)
        steps.append(shut.value - before.value - onward * (after.value - before.value))
    mean = math.fsum(steps) / len(steps)
    # So few steps may agree by chance, and in flicker a mean of a few readings is hardly steadier than one.
    noise = math.sqrt(math.fsum(each.scatter**2 + each.u_resolution**2 for each in means) / len(means))
    least = 0.85 * max(noise, apparatus.rig.gauges[gauge].scatter)
    scatter = math.sqrt(math.fsum((step - mean) ** 2 for step in steps) / max(len(steps) - 1, 1))
    u = max(scatter, least) / math.sqrt(len(steps))
    return mean + apparatus.error(f"{displacement_line(valve)}: reading", u, f"{apparatus.run} {cycles[0].time!r}")


def unseen_load(apparatus: Apparatus, volumes: Collection[str], wetness: float | None) -> Quantity:
    """Gives the outgassing, in Pa m³/s, of walls that no gauge watches.

    `wetness` is that of the rig's other walls over the stated figure, if that was measured.
    """
    stated = apparatus.outgassing(volumes)
    if apparatus.model == 1:
        return stated
    if wetness is None:
        return stated + apparatus.bounded(_WATER, most_water(apparatus.rig, volumes))
    water = max(wetness - 1, 0.0) * value_of(stated)
    return stated + water + apparatus.error(_WATER, _U_LIKE_WALLS * water, " ".join(sorted(volumes)))


def given_back(apparatus: Apparatus, most: float, volume: str) -> Quantity:
    """Gives the flow in Pa m³/s from the seals and trapped spaces of a volume."""
    return apparatus.bounded(_SEALS, most, volume)


def blank_load(apparatus: Apparatus, blank: Blank, real: SampleMeans, water: float) -> Quantity | None:
    """Gives the flow in Pa m³/s into the start volume of the expansion that ended in `real`, if the blank tells it.

    About `water` of that flow is steady. The rest is scaled by what the seals had been loaded with, each time.
    """
    path = apparatus.rig.paths[blank.path]
    start, whole = apparatus.rig.size(path.start), apparatus.rig.size(path.volumes)
    name, after = blank.sealed.monitor, blank.expanded
    if name not in blank.sealed.gauges or name not in after.gauges:
        return None
    assert after.expanded_at is not None and after.shut_at is not None

    def at_expansion(mean: Mean) -> Quantity:
        assert after.expanded_at is not None
        lever = after.expanded_at - mean.time
        u = math.hypot(mean.u_level, mean.u_resolution, lever * mean.u_slope)
        return mean.value + lever * mean.slope + apparatus.error("blank expansion", u, f"{apparatus.run} {mean.time!r}")

    gas = at_expansion(after.gauges[name]) * whole - at_expansion(blank.sealed.gauges[name]) * (whole - start)
    flow = gas / (after.expanded_at - after.shut_at) * apparatus.monitor_gain(name)
    now, then = (sum((each.returning or {}).get(volume, 0.0) for volume in path.start) for each in (real, after))
    scale = now / then if then else 1.0
    if not 1 / _ALIKE < scale < _ALIKE:
        return None
    more = (scale - 1) * max(value_of(flow) - water, 0.0)
    u = math.hypot(_U_UNLIKE_BLANK[blank.is_own] * (value_of(flow) + more), _U_SCALING * more)
    return flow + more + apparatus.error("blank expansion", u, f"{apparatus.run} {real.time!r}")


def rates_seen(
    apparatus: Apparatus, seen: SampleMeans, zero: SampleMeans | None, pressure: float, walls: float
) -> Iterator[Quantity]:
    """Gives the rate of change over the pressure, in 1/s, by each gauge that can tell. Its gain cancels.

    `walls` is the rise, in Pa/s, that the walls are known to give.
    """
    for name, mean in seen.gauges.items():
        gauge, of = apparatus.rig.gauges[name], f"{apparatus.run} {seen.time!r}"
        found = zero.gauges.get(name) if zero else None
        if not (mean.spread and apparatus.rig.is_watched(name)) or (gauge.is_linear and not found):
            continue
        signal, slope, u_zero = mean.value - (found.value if found and gauge.is_linear else 0.0), mean.slope, 0.0
        if found and found.history:
            base = found.history.during(mean.time, mean.span)
            signal, slope, u_zero = mean.value - base.value, slope - base.slope, base.u_slope / pressure
        elif gauge.is_linear:
            u_zero = (zero_wander(gauge) / 2 + gauge.zero_drift) / pressure
        if signal <= 10 * mean.scatter:
            continue
        # A gauge's gain changes with the pressure, so a small change does not show quite in proportion.
        bend, u_bend = 1.0, 0.01
        if gauge.rotor:
            bend, u_bend = 1 + _ROTOR_FALL * pressure, 0.01 * pressure
        elif not gauge.is_linear:
            is_between = gauge.kind == "wide-range" and SENSORS_MEET[0] < pressure < SENSORS_MEET[1]
            u_bend = 0.4 if is_between else 0.1
        least = usual_scatter(gauge, pressure) / pressure / mean.spread
        u = math.hypot(max(mean.u_slope / signal, least), 3 * mean.u_resolution / mean.span / signal, u_zero)
        rate = slope / signal * bend + walls / pressure * apparatus.walls_gas_missed(name)
        yield rate + apparatus.error(f"{name}: rate of change", math.hypot(u, u_bend * slope / signal), of)


def quickening(
    apparatus: Apparatus, seen: SampleMeans, zero: SampleMeans | None, pressure: float, loss: float
) -> Quantity:
    """Gives by how much the share `loss` that is pumped in a second grows in a second, as the pressure falls.

    A discharge's speed changes steeply near its upper end. A spinning rotor is steady enough to show that.
    """
    is_steep, of = pressure > _STEEP_FROM, f"{apparatus.run} {seen.time!r}"
    growth = apparatus.error("change of the pumping speed", (2.5 if is_steep else 0.1) * loss * loss, of)
    misfits = []
    for name, mean in seen.gauges.items() if is_steep and zero else ():
        is_rotor = apparatus.rig.gauges[name].rotor and apparatus.rig.is_watched(name)
        if is_rotor and zero and name in zero.gauges and math.isfinite(mean.u_curvature):
            signal = mean.value - zero.gauges[name].value
            # A result's time is known only to a poll, which scatters the readings of a falling pressure.
            least = usual_scatter(apparatus.rig.gauges[name], pressure) / pressure
            u = math.hypot(least, mean.about_curve / signal) * mean.u_curvature
            shown = mean.curvature / signal + apparatus.error(f"{name}: rate of change", u, f"{of} curvature")
            misfits.append(shown - (loss * loss - growth))
    # A rotor that was knocked shows a curvature that no pump gives.
    return reconciled(growth, misfits) if chi_squared(misfits) < UNEXPLAINED else growth
