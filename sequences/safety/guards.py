"""What is watched all the time, also during waits, holds and pauses."""

from collections.abc import Collection, Iterator

from drivers.reading import Status
from sequences.errors import Failure, Spoiled
from sequences.model.bounds import GRACE, Contradiction
from sequences.model.state import RigState
from sequences.safety.trapped_gas import escapes

_SMALL_LEAK = 1.0  # Pa; an unexpected pressure under this endangers nothing
_FOUND_UNBACKED = 300.0  # s
_UNCHANGED = 8  # equal readings in a row of a gauge that should have moved
_UNCHANGED_SWEEPS = 12  # a working thermometer's last digits never repeat for this long


class Guards:
    def __init__(self, known: RigState, in_use: Collection[str]) -> None:
        """`in_use` names the gauges and thermometers that are being read."""
        self._known = known
        self._gauges = {name: gauge for name, gauge in known.rig.gauges.items() if name in in_use}
        self._last_backed: dict[str, float] = {}
        self._sweep: object = None
        self._thermal_trouble: str | None = None

    def check_hazards(self, contradictions: list[Contradiction]) -> None:
        for hazard in (*self._overpressures(), *self._pump_troubles(), *escapes(self._known)):
            raise Failure(hazard)
        outcomes = [self._explain(found) for found in contradictions]
        for name in sorted(self._known.lit - self._known.emitting):
            self._known.lit.remove(name)
            outcomes.append(Spoiled(f"the emission of {name} has gone off by itself"))
        if outcomes:
            raise next((outcome for outcome in outcomes if isinstance(outcome, Failure)), outcomes[0])

    def unfit_to_measure(self) -> str | None:
        known = self._known
        sweep = [known.latest(name) for name in known.rig.thermometers]
        if sweep != self._sweep:
            self._sweep, self._thermal_trouble = sweep, next(self._thermal_troubles(), None)
        return self._thermal_trouble or next((known.describe(name) for name in known.frozen), None)

    def _overpressures(self) -> Iterator[str]:
        known = self._known
        for name, gauge in self._gauges.items():
            value = known.value(name)
            if value is None:
                continue
            if value > gauge.max_pressure:
                yield f"{known.describe(name)}, over its limit of {gauge.max_pressure:.3g} Pa"
            if name in known.emitting and value > gauge.range[1]:
                yield f"{known.describe(name)}, too much for its filament"
        for name, pump in known.rig.pumps.items():
            if (pump.outlet or pump.kind == "ion") and known.is_pumping(name):
                yield from self._too_much_for(name, pump.inlet, pump.max_inlet)
                yield from self._too_much_for(name, pump.outlet, pump.max_outlet) if pump.outlet else ()

    def _too_much_for(self, pump: str, volume: str, limit: float) -> Iterator[str]:
        known = self._known
        section = known.section(volume)
        for witness in section.witnesses:
            seen = known.latest(witness.name)
            # A gauge further off may still be showing gas that is on its way out.
            settled = section.disturbed + (0.0 if witness.volume == volume else GRACE)
            if seen and seen.began > settled and (interval := witness.interval(seen)) and interval[0] > limit:
                kind = known.rig.pumps[pump].kind
                yield f"{known.describe(witness.name)}, and {kind} pump {pump} bears {limit:.3g} Pa in {volume}"

    def _pump_troubles(self) -> Iterator[str]:
        known = self._known
        for name, pump in known.rig.pumps.items():
            state = known.pump(name)
            if state is None:
                continue
            if name in known.pumps_started and (state.fault or not state.running):
                yield f"pump {name} has stopped: {state.fault or 'it reports no fault; was the power cut?'}"
            if pump.outlet and state.running and known.pump(known.topology.backing[name].pump):
                if known.is_backed(name):
                    self._last_backed[name] = known.now
                elif name not in self._last_backed:
                    # One that was running before we came has stood like this for long, and is the first to be seen to.
                    self._last_backed[name] = known.now + (_FOUND_UNBACKED if name in known.clocks else 0.0)
                elif known.now - self._last_backed[name] > max(pump.max_unbacked, 15.0):
                    yield f"{pump.kind} pump {name} has had no backing for {known.now - self._last_backed[name]:.0f} s"
            else:
                self._last_backed.pop(name, None)

    def _explain(self, found: Contradiction) -> Exception:
        known, name = self._known, found.witness.name
        section = known.section(found.witness.volume)
        suspects = sorted({hop.valve for volume in section.volumes for hop in known.topology.neighbours[volume]})
        message = (
            f"{name} reads {found.seen.describe()}, but after the valves' moves {found.witness.volume} should hold "
            f"{found.low:.3g} to {found.high:.3g} Pa"
        )
        named = [f"{valve} (moved last)" if valve == known.last_moved else valve for valve in suspects]
        valves = f"a valve leaks or is not where it says: {', '.join(named)}"
        recent = [seen.raw.value for seen in list(known.history[name])[-_UNCHANGED:]]
        if found.seen.status is Status.OK and len(recent) == _UNCHANGED and len(set(recent)) == 1:
            known.frozen[name] = found.seen.raw.value
            return Spoiled(f"{message}, and its reading does not change: it is frozen, or {valves}")
        if found.is_above and (found.seen.value or _SMALL_LEAK) < _SMALL_LEAK:
            return Spoiled(f"{message}: air leaks in, or {valves}")
        leak = "air leaks in, " if found.is_above else ""
        return Failure(f"{message}: the gauge is faulty, {leak}or {valves}")

    def _thermal_troubles(self) -> Iterator[str]:
        known, limits = self._known, self._known.rig.limits
        values = {}
        for name in known.rig.thermometers:
            value = known.value(name)
            history = known.history[name]
            if not history and known.rig.is_typed(name):
                continue
            if value is None:
                yield f"thermometer {known.describe(name)}: is its sensor open or shorted?"
            elif not limits.temperature[0] <= value <= limits.temperature[1]:
                low, high = (limit - 273.15 for limit in limits.temperature)
                yield f"thermometer {name} reads {value - 273.15:.2f} °C, outside {low:g} to {high:g} °C"
            elif (
                len(history) >= _UNCHANGED_SWEEPS
                and history[-1].step < 1e-4
                and all(history[-back].value == value for back in range(1, _UNCHANGED_SWEEPS + 1))
            ):
                yield f"thermometer {name} is frozen at {value - 273.15:.4f} °C"
            else:
                values[name] = value
        if values:
            coldest, warmest = min(values, key=values.__getitem__), max(values, key=values.__getitem__)
            if values[warmest] - values[coldest] > limits.max_gradient:
                spread = values[warmest] - values[coldest]
                yield f"thermometer {warmest} is {spread:.2f} K above {coldest}, more than limits.max_gradient"
