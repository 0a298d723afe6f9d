"""What is watched all the time, also during waits, holds and pauses."""

from collections.abc import Callable, Collection, Iterator
from itertools import islice

from drivers.reading import Status
from sequences.errors import Cause, CutShort, Failure, Spoiled, Trouble
from sequences.model.bounds import GRACE, Contradiction
from sequences.model.sensitivity import ion_sensitivity
from sequences.model.state import RigState
from sequences.safety.trapped_gas import escapes

_SMALL_LEAK = 1.0  # Pa; an unexpected pressure under this endangers nothing
_FOUND_UNBACKED = 300.0  # s for a person to see to the foreline valve
_LEAST_UNBACKED = 15.0  # s: a few polls of its drives, and the travel of its foreline valve
_UNCHANGED = 8  # equal readings in a row of a gauge that should have moved
_UNCHANGED_SWEEPS = 12  # a working thermometer's last digits never repeat for this long
_FINE_DIGIT = 1e-4  # K: a coarser last digit may rightly stand still


class Guards:
    """The watch that is kept on every round of readings: for hazards, and for what would spoil a measurement."""

    def __init__(self, known: RigState, in_use: Collection[str]) -> None:
        """Takes in `in_use` the gauges and thermometers that are being read."""
        self._known = known
        self._gauges = {name: gauge for name, gauge in known.rig.gauges.items() if name in in_use}
        self._last_backed: dict[str, float] = {}
        self._sweep: object = None
        self._thermal_trouble: Trouble | None = None

    def check_hazards(
        self, contradictions: list[Contradiction], weigh: Callable[[Contradiction, CutShort], CutShort | None]
    ) -> None:
        """Raises the gravest objection, if there is any. `weigh` says what each contradiction leads to."""
        for hazard in (*self._overpressures(), *self._pump_troubles(), *escapes(self._known)):
            raise Failure(*hazard)
        objections = [error for found in contradictions if (error := weigh(found, self._explain(found)))]
        for name in sorted(self._known.lit - self._known.emitting):
            self._known.set_emission(name, False, is_confirmed=False)
            objections.append(Spoiled(Cause.EMISSION, name, f"the emission of {name} has gone off by itself"))
        if objections:
            raise min(objections, key=lambda error: isinstance(error, Spoiled))

    def unfit_to_measure(self) -> Trouble | None:
        """Gives a thermometer's trouble or a frozen gauge, if there is one."""
        known = self._known
        sweep = [known.latest(name) for name in known.rig.thermometers]
        if sweep != self._sweep:
            self._sweep, self._thermal_trouble = sweep, next(self._thermal_troubles(), None)
        frozen = (Trouble(Cause.READING, name, known.describe(name)) for name in known.frozen)
        return self._thermal_trouble or next(frozen, None)

    def _overpressures(self) -> Iterator[Trouble]:
        known = self._known
        for name, gauge in self._gauges.items():
            value = known.value(name)
            if value is None:
                continue
            if value > gauge.max_pressure:
                text = f"{known.describe(name)}, over its limit of {gauge.max_pressure:.3g} Pa"
                yield Trouble(Cause.OVERPRESSURE, name, text)
            if name not in known.emitting:
                continue
            # In a light gas it reads low, unless its controller is set for that gas: then the bounds must show so.
            in_the_gas = min(value / ion_sensitivity(known.gas), known.section(gauge.volume).upper)
            if max(value, in_the_gas) > gauge.range[1]:
                gas = "" if value > gauge.range[1] else f", which may be {in_the_gas:.2g} Pa of {known.gas}"
                yield Trouble(Cause.OVERPRESSURE, name, f"{known.describe(name)}{gas}, too much for its filament")
        for name, pump in known.rig.pumps.items():
            if (pump.outlet or pump.kind == "ion") and known.is_pumping(name):
                yield from self._too_much_for(name, pump.inlet, pump.max_inlet)
                yield from self._too_much_for(name, pump.outlet, pump.max_outlet) if pump.outlet else ()

    def _too_much_for(self, pump: str, volume: str, limit: float) -> Iterator[Trouble]:
        known = self._known
        section = known.section(volume)
        for limits in section.gauges_seeing:
            seen = known.latest(limits.name)
            # A gauge further off may still be showing gas that is on its way out.
            settled = section.disturbed + (0.0 if limits.volume == volume else GRACE)
            if seen and seen.began > settled and (interval := limits.interval(seen)) and interval[0] > limit:
                kind = known.rig.pumps[pump].kind
                text = f"{known.describe(limits.name)}, and {kind} pump {pump} bears {limit:.3g} Pa in {volume}"
                yield Trouble(Cause.FLOODED, pump, text)

    def _pump_troubles(self) -> Iterator[Trouble]:
        known = self._known
        for name, pump in known.rig.pumps.items():
            state = known.pump(name)
            if state is None:
                continue
            if name in known.pumps_started and (state.fault or not state.running):
                why = state.fault or "it reports no fault; was the power cut?"
                yield Trouble(Cause.STOPPED, name, f"pump {name} has stopped: {why}")
            if pump.outlet and state.running and known.pump(known.topology.backing[name].pump):
                if known.is_backed(name):
                    self._last_backed[name] = known.now
                elif name not in self._last_backed:
                    # One that was running before we came has stood like this for long, and is the first to be seen to.
                    self._last_backed[name] = known.now + (_FOUND_UNBACKED if name in known.clocks else 0.0)
                elif (seconds := known.now - self._last_backed[name]) > max(pump.max_unbacked, _LEAST_UNBACKED):
                    yield Trouble(
                        Cause.BACKING, name, f"{pump.kind} pump {name} has had no backing for {seconds:.0f} s"
                    )
            else:
                self._last_backed.pop(name, None)

    def _explain(self, found: Contradiction) -> CutShort:
        known, name = self._known, found.gauge.name
        section = known.section(found.gauge.volume)
        suspects = sorted({hop.valve for volume in section.volumes for hop in known.topology.neighbours[volume]})
        message = (
            f"{name} reads {found.seen.describe()}, but after the valves' moves {found.gauge.volume} should hold "
            f"{found.low:.3g} to {found.high:.3g} Pa"
        )
        named = [f"{valve} (moved last)" if valve == known.last_moved else valve for valve in suspects]
        valves = f"a valve leaks or is not where it says: {', '.join(named)}"
        recent = [seen.raw.value for seen in list(known.history[name])[-_UNCHANGED:]]
        if found.seen.status is Status.OK and len(recent) == _UNCHANGED and len(set(recent)) == 1:
            known.frozen[name] = found.seen.raw.value
            return Spoiled(
                Cause.READING, name, f"{message}, and its reading does not change: it is frozen, or {valves}"
            )
        if found.is_above and (found.seen.value or _SMALL_LEAK) < _SMALL_LEAK:
            return Spoiled(Cause.PRESSURE, name, f"{message}: air leaks in, or {valves}")
        leak = "air leaks in, " if found.is_above else ""
        return Failure(Cause.PRESSURE, name, f"{message}: the gauge is faulty, {leak}or {valves}")

    def _thermal_troubles(self) -> Iterator[Trouble]:
        known, values = self._known, {}
        for name in known.rig.thermometers:
            if known.history[name] or not known.rig.is_typed(name):
                if flaw := self._flaw_of(name):
                    yield Trouble(Cause.TEMPERATURE, name, f"thermometer {flaw}")
                elif value := known.value(name):
                    values[name] = value
        if values:
            coldest, warmest = min(values, key=values.__getitem__), max(values, key=values.__getitem__)
            if (spread := values[warmest] - values[coldest]) > known.rig.limits.max_gradient:
                text = f"thermometer {warmest} is {spread:.2f} K above {coldest}, more than limits.max_gradient"
                yield Trouble(Cause.TEMPERATURE, warmest, text)

    def _flaw_of(self, thermometer: str) -> str:
        known, history = self._known, self._known.history[thermometer]
        value, (low, high) = known.value(thermometer), known.rig.limits.temperature
        if value is None:
            return f"{known.describe(thermometer)}: is its sensor open or shorted?"
        if not low <= value <= high:
            return f"{thermometer} reads {value - 273.15:.2f} °C, outside {low - 273.15:g} to {high - 273.15:g} °C"
        recent = [seen.value for seen in islice(reversed(history), _UNCHANGED_SWEEPS)]
        if history[-1].step < _FINE_DIGIT and recent == [value] * _UNCHANGED_SWEEPS:
            return f"{thermometer} is frozen at {value - 273.15:.4f} °C"
        return ""
