"""Test gas: how much of it the gauges need and bear, and how it is let in."""

from collections.abc import Collection
from typing import NamedTuple

from config.topology import volumes_of
from sequences.answers import Answer
from sequences.commands import SetFill, Steps
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.gauges import Gauges
from sequences.diagnostics.policy import Escaped
from sequences.diagnostics.readings import Approach, blur_of, span_of, supply_pressure
from sequences.diagnostics.steps import DiagnosticPumping, Obstructed
from sequences.fill.dosing import why_not_dosable
from sequences.model.channels import FILL_SENSOR
from sequences.model.zones import frontier
from sequences.steps.filling import fill

_LEVEL = 0.5  # of what a high-vacuum pump bears; enough to keep cold cathodes out, which pump
_READABLE = 30.0  # times what two readings of a gauge may differ by
_MARGIN = 1.3  # under what a gauge bears
_NOMINAL = 2.5  # the same, where nominal volumes are to dilute the gas
_MOST_GAS = 20.0  # Pa m³ in one fill, which keeps it short
_QUICKLY_FILLED = 5e-3  # m³
_ESCAPE = 1.0  # Pa
_STALL = 20.0  # s


class GasFill(NamedTuple):
    """A fill of test gas: `volumes` go to `pressure`, by `gauge` if the filling device has no sensor."""

    volumes: frozenset[str]
    pressure: float
    gauge: str = ""


def charge_for(pumping: DiagnosticPumping, among: frozenset[str]) -> GasFill | None:
    """Gives enough gas for two gauges to read once it has spread through `among`, if those on its way bear that."""
    rig, topology, supply = pumping.rig, pumping.topology, pumping.rig.fill.volume
    ways = topology.spread(supply, topology.inner_valves(among))
    readable = sorted(_lowest_read(pumping, n) for n in pumping.gauges_on(among) if rig.gauges[n].kind != "ion")
    gentle = min((pump.max_inlet for pump in rig.pumps.values() if pump.needs_backing), default=10.0)
    amount = min(max([_LEVEL * min(gentle, 10.0), *readable[:2]]) * rig.size(among), _MOST_GAS)
    references = [name for name in rig.references() if rig.gauges[name].volume in ways]
    charges = []
    for name in references if rig.fill_only_raises else [""]:
        volumes = volumes_of(ways[rig.gauges[name].volume] if name else ()) | {supply}
        size, (low, high) = rig.size(volumes), rig.fill.range
        for each in topology.gauges_on(ways):
            diluting = rig.size(volumes | volumes_of(ways[rig.gauges[each].volume])) / size
            high = min(high, rig.gauges[each].max_pressure * max(diluting / _NOMINAL, 1 / _MARGIN))
        if name:
            standard = rig.gauges[rig.standard_of(name)]
            low, high = max(low, 2 * standard.range[0], 10 * standard.zero_band), min(high, 0.9 * standard.range[1])
        pressure = max(min(amount / size, high), low)
        harmless = _harmless(pumping, among)
        pressure = harmless if max(pressure / 2, low) < harmless < pressure else pressure
        if low <= high and not (rig.fill.flow and why_not_dosable(rig, name, size, pressure)):
            charges.append(GasFill(volumes, pressure, name))
    return min(
        charges, key=lambda c: (bool(c.gauge) and not rig.is_watched(c.gauge), rig.size(c.volumes)), default=None
    )


def let_in(pumping: DiagnosticPumping, charge: GasFill) -> Steps:
    """Lets the test gas in, and leaves its volumes joined and sealed, and the gas supply idle."""
    known, rig, findings = pumping.known, pumping.rig, pumping.findings
    if charge.gauge:
        is_zeroed = rig.gauges[charge.gauge].is_zeroed and rig.is_watched(charge.gauge)
        zero = known.value(charge.gauge) or 0.0 if is_zeroed else 0.0
        yield from pumping.shut_off(charge.volumes)
        try:
            yield from fill(pumping, charge.volumes, charge.pressure, charge.gauge, zero, 0.0)
        except Escaped as escape:
            _note_escape(pumping, charge.volumes, str(escape))
        detail = f"it filled to {charge.pressure:.4g} Pa by {charge.gauge}"
        findings.add(Check(Aspect.SUPPLY.of(rig.fill.instrument), Answer.YES, detail))
        yield from pumping.gather(charge.volumes)
    else:
        yield from pumping.gather(charge.volumes)
        yield from _regulate(pumping, charge.pressure)
    for valve, gas in pumping.topology.gas_valves.items():
        if gas == known.gas and pumping.was_opened(valve):
            findings.saw_open(valve, "test gas came through it")


def compare_references(pumping: DiagnosticPumping, gauges: Gauges, among: frozenset[str]) -> Steps:
    """Compares the references at a pressure that they read well. Only a controller can take so much gas back."""
    known, rig, topology, supply = pumping.known, pumping.rig, pumping.topology, pumping.rig.fill.volume
    ways = topology.spread(supply, topology.inner_valves(among))
    for name in pumping.gauges_on(ways) if not rig.fill_only_raises else ():
        gauge = rig.gauges[name]
        if gauge.role != "reference" or Aspect.AGREEMENT.of(name) in pumping.findings.measured:
            continue
        volumes = volumes_of(ways[gauge.volume]) | {supply}
        around = [hop.valve for hop in frontier(topology, sorted(volumes)) if hop.volume not in topology.atmosphere]
        exposed = volumes if pumping.findings.are_tight(around) else among
        pressure = min(_harmless(pumping, exposed), 0.7 * gauge.range[1], _MOST_GAS / rig.size(volumes))
        is_readable = pressure > max(10 * gauge.zero_band, rig.fill.range[0])
        if is_readable and rig.size(volumes) <= _QUICKLY_FILLED and (yield from pumping.gather(volumes)):
            yield from _regulate(pumping, pressure)
            yield from pumping.settle(supply, again=True)
            yield from gauges.compare(supply, supply_pressure(known), anew=True)
            yield from _regulate(pumping, max(rig.fill.range[0], pressure / 20))


def _lowest_read(pumping: DiagnosticPumping, name: str) -> float:
    gauge = pumping.rig.gauges[name]
    lowest = _READABLE * blur_of(pumping.known, name, 0.0)
    return max(lowest, 3 * gauge.range[0], 0.0 if gauge.is_zeroed and gauge.is_linear else 6 * gauge.zero_band)


def _harmless(pumping: DiagnosticPumping, volumes: Collection[str]) -> float:
    gauges = pumping.rig.gauges
    bearable = (gauges[name].max_pressure / _MARGIN for name in pumping.topology.gauges_on(volumes))
    return min([pumping.rig.fill.range[1], *bearable])


def _regulate(pumping: DiagnosticPumping, pressure: float) -> Steps:
    """Has the controller go to `pressure`, but stops as soon as gas shows up beyond the section being filled."""
    known, rig, topology = pumping.known, pumping.rig, pumping.topology
    filled = known.section(rig.fill.volume).volumes
    beyond = {name for hop in frontier(topology, sorted(filled)) for name in known.section(hop.volume).volumes}
    sentinels = [name for name in pumping.gauges_on(beyond - topology.pump_volumes) if rig.is_watched(name)]
    before = {name: span[1] for name in sentinels if (span := span_of(known, name))}

    def miss() -> float:
        return abs(supply_pressure(known) - pressure)

    def escapes() -> list[str]:
        risen = (name for name, high in before.items() if (known.value(name) or 0.0) > high + abs(high) + _ESCAPE)
        return [known.describe(name) for name in risen]

    tolerance, objections = 0.05 * pressure + 2 * rig.fill.accuracy, []
    cylinder = [name for name, gas in topology.gas_valves.items() if gas == known.gas][:1]
    for valve in cylinder:
        yield from pumping.open(valve)
    try:
        yield SetFill(pressure)
        yield Approach(lambda: miss() <= tolerance or bool(escapes()), lambda: (miss(),), _STALL)
    except Escaped as escape:
        objections.append(str(escape))
    try:
        yield SetFill(None)
    except Escaped as escape:  # from the round of the guards that was due first
        objections.append(str(escape))
        yield SetFill(None)
    if objections := objections or escapes():
        _note_escape(pumping, filled, objections[0])
    for valve in set(cylinder) - pumping.hand_valves:
        yield from pumping.close(valve)
    detail = f"set to {pressure:.4g} Pa, {known.describe(FILL_SENSOR)}"
    subject = Aspect.SUPPLY.of(rig.fill.instrument)
    has_arrived = known.value(FILL_SENSOR) is not None and miss() <= 4 * tolerance
    if has_arrived and supply_pressure(known) <= 2 * rig.fill.accuracy:
        pumping.findings.excuse(subject.part, f"its sensor cannot tell {pressure:.3g} Pa from none", Aspect.SUPPLY)
    elif not has_arrived or subject not in pumping.findings.measured:
        pumping.findings.add(
            Check(subject, Answer.of(has_arrived), detail, supply_pressure(known), pressure - tolerance, "Pa")
        )
    if not has_arrived:
        raise Obstructed("there is no test gas")


def _note_escape(pumping: DiagnosticPumping, filled: Collection[str], objection: str) -> None:
    topology = pumping.topology
    around = [hop.valve for hop in frontier(topology, sorted(filled)) if hop.volume not in topology.dead_ends]
    for valve in around:
        pumping.findings.doubt_seat(valve)
    pumping.findings.suspect(f"while {' + '.join(sorted(filled))} was filled, {objection}", map(Aspect.SEAT.of, around))
    raise Obstructed("gas gets past a shut valve")
