"""Looks over the shoulder of the steps that pump a rig down: each start of a pump, and each fall, is evidence."""

import math
from dataclasses import dataclass, field

from sequences.answers import Answer
from sequences.commands import Command, Move, Steps, SwitchEmission, SwitchPump, Wait
from sequences.diagnostics.blame import Symptom
from sequences.diagnostics.checks import Aspect, Check
from sequences.diagnostics.policy import TimedOut
from sequences.diagnostics.pumps import note_status
from sequences.diagnostics.readings import Approach, AtMost, Watch, intervals, is_frozen, is_steady
from sequences.diagnostics.steps import DiagnosticPumping, Obstructed
from sequences.errors import Spoiled, Trouble
from sequences.model.bounds import Regime
from sequences.model.state import RigState
from sequences.model.zones import frontier, only_way
from sequences.waits.basic import Pause
from sequences.waits.pumping import AtBase, AtSpeed, Below

_POLL = 4.0  # s between questions to a drive
_STALL = 30.0  # s, at the least
_LATE = 2.0  # times the pressure that the slowest sound pump would have left
_GAS = 0.05  # Pa; a pressure that stands above this is no small leak
_STIRRING = 0.05  # Pa m³ that no foreline gauge can miss
_THROTTLED = 0.005  # of a pump's speed; if its valves need leave no more, a fall says nothing of the pump
_HELPED = 2.0  # times its speed: a turbo pump that is running down in front of it still pumps
_TAIL = 1e-3  # Pa, under which gas from the walls and from side branches bends the curve
_GAUGE_LAG = 1.0  # s
_LONG_WAIT, _NEXT_MOVES = 600.0, 10.0  # s


@dataclass
class _Descent(Wait):
    """Until `wait` is met, or until a gauge stands higher than any sound pump would have left it."""

    wait: Below
    has_stalled: bool = False
    _forecast: float = math.inf
    _time: float = 0.0
    _progress: Approach = field(init=False)

    def begin(self, known: RigState) -> None:
        super().begin(known)
        self.wait.begin(known)
        section = known.section(self.wait.volume)
        self.timeout, self._forecast, self._time = self.wait.timeout, section.upper, known.now
        window = max(_STALL, section.pump_down.constant / 3 if section.pump_down else 0.0)
        self._progress = Approach(lambda: False, lambda: self._extremes(known), window, math.inf)

    def is_met(self, known: RigState) -> bool:
        if self.wait.is_met(known):
            return True
        if slowest := known.section(self.wait.volume).pump_down:
            self._forecast = slowest.after(self._forecast, known.now - self._time)
        self._time = known.now
        is_late = self._extremes(known)[0] > max(_LATE * self._forecast, self.wait.pressure)
        self.has_stalled = self._progress.is_met(known) and is_late
        return self.has_stalled

    def shortfall(self, known: RigState) -> Trouble:
        return self.wait.shortfall(known)

    def _extremes(self, known: RigState) -> tuple[float, float]:
        lows, highs = zip(*intervals(known, self.wait.volume).values() or [(0.0, math.inf)], strict=True)
        return max(lows), min(highs)


class PumpDownTest:
    """A test that follows the steps that pump a rig down: each start of a pump, and each fall, is evidence."""

    def __init__(self, pumping: DiagnosticPumping) -> None:
        self.pumping = pumping
        self.known, self.rig, self.findings = pumping.known, pumping.rig, pumping.findings
        self._started: dict[str, float] = {}  # the pumps that are running up from rest
        self._at_speed: dict[str, float] = {}  # since when each is known to be
        self._opened = -math.inf  # when a valve to a pump was told to open, if that was the last move
        self._curves: dict[str, tuple[float, int]] = {}  # the best of each pump so far: its volume and points

    def over(self, steps: Steps) -> Steps:
        spoiled = None
        while True:
            try:
                command = steps.throw(spoiled) if spoiled else next(steps)
            except StopIteration:
                return
            try:
                spoiled = None
                yield from self._pass_on(command)
            except Spoiled as error:
                spoiled = error

    def _pass_on(self, command: Command) -> Steps:
        if isinstance(command, Pause | Watch | Below):
            yield from self._spare_filaments(command)
        if isinstance(command, Below):
            yield from self._descend(command)
        elif isinstance(command, AtSpeed):
            yield from self._run_up(command)
        elif isinstance(command, SwitchPump) and command.on:
            yield from self._switch_on(command)
        else:
            if isinstance(command, Move):
                to_pump = self.known.topology.pump_volumes.intersection(self.rig.valves[command.valve].between)
                self._opened = self.known.now if command.open and to_pump else -math.inf
            yield command

    def _spare_filaments(self, wait: Wait) -> Steps:
        """Puts out each ion gauge that the walls' gas alone could trip during `wait`, unless it is being watched."""
        known, watched, seconds = self.known, set[str](), wait.minimum if isinstance(wait, Pause) else _LONG_WAIT
        if isinstance(wait, Watch):
            watched, seconds = set(wait.gauges), wait.longest(known)
        for name in sorted(known.lit - watched):
            gauge = self.rig.gauges[name]
            section = known.section(gauge.volume)
            reached = (known.value(name) or 0.0) + section.rise * (seconds + _NEXT_MOVES)
            if section.regime is Regime.SEALED and reached > gauge.sure_top:
                yield SwitchEmission(name, False)

    def _switch_on(self, switch: SwitchPump) -> Steps:
        name, state = switch.pump, self.known.pump(switch.pump)
        if state is None or state.fault:
            yield from note_status(self.pumping, name)
            raise Obstructed(f"pump {name} reports a fault")
        yield switch
        self._at_speed.pop(name, None)
        if self.rig.pump_control(name) == "drive" and state.speed <= 0.1 * state.nominal_speed:
            self._started[name] = self.known.now

    def _run_up(self, wait: AtSpeed) -> Steps:
        known, late = self.known, ""

        def note(name: str) -> None:
            seconds, limit = known.now - self._started.pop(name), 2 * self.rig.pumps[name].spin_up_time + _POLL
            detail = late or f"from rest to {known.pumps[name].speed:g} Hz"
            self.findings.add(Check(Aspect.SPIN_UP.of(name), Answer.of(seconds <= limit), detail, seconds, limit, "s"))

        def is_met(known: RigState) -> bool:
            for name in [name for name in self._started if known.is_at_speed(name)]:
                note(name)
            return known.is_at_speed(wait.pump)

        yield AtMost(wait.timeout, lambda: is_met(known))
        if not known.is_at_speed(wait.pump):
            late = wait.shortfall(known).text
            note(wait.pump) if wait.pump in self._started else self.findings.fail(Aspect.SPIN_UP.of(wait.pump), late)
            yield from note_status(self.pumping, wait.pump)
            raise Obstructed(late)
        self._at_speed.setdefault(wait.pump, known.now)

    def _descend(self, wait: Below) -> Steps:
        known, descent = self.known, _Descent(wait)
        since = self._opened - _POLL if self._opened > -math.inf else known.now
        names = [name for name in self.pumping.gauges_on(known.section(wait.volume).volumes) if known.history[name]]
        before = {name: next(iter(known.since(name, since)), known.history[name][-1]) for name in names}
        try:
            yield descent
        except TimedOut:
            descent.has_stalled = True
        spans, fallen = intervals(known, wait.volume), []
        for limits in known.section(wait.volume).gauges_seeing:
            first = limits.interval(before[limits.name]) if limits.name in before else None
            if first and limits.name in spans and spans[limits.name][1] < first[0] * limits.factor**2 / 1.5:
                fallen.append(limits.name)
                self._note_fall(wait.pump, limits.volume, first[0] * known.section(wait.volume).size)
        if not descent.has_stalled:
            self._note_speed(wait, fallen)
        elif not (isinstance(wait, AtBase) and max((low for low, _ in spans.values()), default=0.0) < _GAS):
            self._note_stall(wait, has_fallen=bool(fallen))
        elif not fallen and not any(spans):
            raise TimedOut(*wait.shortfall(known))

    def _way(self, pump: str, volume: str) -> list[str]:
        """Gives the valves that gas from `volume` must pass to `pump`, also through pumps at rest."""
        topology, opened = self.known.topology, self.known.open_valves
        for name in (pump, *topology.served_by(pump)[::-1]):
            if volume in topology.spread(inlet := self.rig.pumps[name].inlet, opened):
                stages = topology.stages(name)
                forelines = [topology.backing[each].route for each in stages[: stages.index(pump)]]
                return only_way(topology, inlet, volume, opened) + [hop.valve for way in forelines for hop in way]
        return []

    def _note_fall(self, pump: str, volume: str, amount: float) -> None:
        for valve in self._way(pump, volume):
            self.findings.saw_open(valve, f"pump {pump} took gas through it")
        if (outlet := self.rig.pumps[pump].outlet) and amount > _STIRRING:
            pirani = [n for n in self.known.topology.gauges_on([outlet]) if self.rig.is_watched(n)]
            self.findings.stirred.update(name for name in pirani if self.rig.gauges[name].kind == "pirani")

    def _note_speed(self, wait: Below, gauges: list[str]) -> None:
        """Notes a pump's speed from the top of its curve at full speed, where the walls' gas does not matter."""
        known, rated, section = self.known, self.rig.pumps[wait.pump], self.known.section(wait.volume)
        slowest, subject = section.pump_down, Aspect.SPEED.of(wait.pump)
        if slowest is None or section.is_bare:
            return
        start = max(section.disturbed - _POLL, self._opened, self._at_speed.get(wait.pump, math.inf))
        for name in (name for name in gauges if not self.rig.gauges[name].is_slow):
            gauge = self.rig.gauges[name]
            curve = [(seen.time, seen.value) for seen in known.since(name, start) if seen.value]
            highest = max((pressure for _, pressure in curve), default=0.0)
            floor = max(highest / 1000, 3 * slowest.floor, _TAIL, 3 * gauge.zero_band)
            top = [(time, pressure) for time, pressure in curve if floor < pressure < 0.9 * highest]
            merit = (self.rig.volumes[gauge.volume].volume, len(top))
            if len(top) < 4 or top[-1][1] > top[0][1] / 3 or merit <= self._curves.get(wait.pump, (0.0, 0)):
                continue
            (began, first), (ended, last) = top[0], top[-1]
            least = section.size / (slowest.constant + slowest.choking * first + _GAUGE_LAG)
            if least < _THROTTLED * rated.speed:
                self.findings.excuse(wait.pump, "narrow valves, and not the pump, set the pace", Aspect.SPEED)
                continue
            speed = section.size * math.log(first / last) / (ended - began)
            if speed > _HELPED * rated.speed:
                self.findings.excuse(wait.pump, "the gas went faster than this pump alone can take it", Aspect.SPEED)
                continue
            self._curves[wait.pump] = merit
            detail = (
                f"{' + '.join(sorted(section.volumes))} fell from {first:.3g} to {last:.3g} Pa in "
                f"{ended - began:.0f} s, by {name}: {speed / rated.speed:.0%} of the rated speed"
            )
            figures = {"curve_s_Pa": [[round(time - began, 2), pressure] for time, pressure in curve]}
            self.findings.measured[subject] = Check(
                subject, Answer.of(speed >= least), detail, speed, least, "m3/s", figures
            )

    def _note_stall(self, wait: Below, *, has_fallen: bool) -> None:
        known, pumping, findings, pump = self.known, self.pumping, self.findings, wait.pump
        section = known.section(wait.volume)
        spans = {name: span for name, span in intervals(known, wait.volume).items() if name in self.rig.gauges}
        lowest = min((high for _, high in spans.values()), default=math.inf)
        stuck = [name for name, (low, _) in spans.items() if low > 10 * lowest or (low and is_frozen(known, name))]
        for name in stuck:
            pumping.doubt_gauge(name, self.rig.pumps[pump].inlet, f"with pump {pump} on it")
        # A linear gauge that stands over what another allows, by less than that, has lost its zero.
        adrift = [name for name, (low, _) in spans.items() if low > 2 * lowest and self.rig.gauges[name].is_linear]
        for name in adrift if not stuck else ():
            way = self._way(pump, self.rig.gauges[name].volume)
            causes = [Aspect.ZERO.of(name), *(Aspect.OPENING.of(valve) for valve in way if not findings.opens(valve))]
            findings.suspect(f"with pump {pump} on it, {known.describe(name)}: more than other gauges allow", causes)
        if not (stuck or adrift) and any(low for low, _ in spans.values()):
            highest = max(spans, key=lambda name: spans[name][0])
            text = f"with pump {pump} on {wait.volume}, " + "; ".join(map(known.describe, spans))
            way = self._way(pump, self.rig.gauges[highest].volume)
            needs = {Aspect.OPENING.of(valve): 1.0 for valve in way if not findings.opens(valve)}
            needs |= {Aspect.RESPONSE.of(highest): 1.0} if is_steady(known, highest) else {}
            stages = known.topology.stages(pump)
            needs |= {Aspect.STATUS.of(name): 1.0 for name in stages if self.rig.pump_control(name) != "drive"}
            if has_fallen or not needs:
                pressure = spans[highest][0]
                flow = pressure * section.size / section.pump_down.constant if section.pump_down else 0.0
                needs |= {Aspect.LEAK.of(name): flow for name in sorted(section.volumes - known.topology.pump_volumes)}
                for hop in frontier(known.topology, sorted(section.volumes)):
                    if (beyond := pumping.pressure_in(hop.volume)[1]) > 2 * pressure:
                        needs[Aspect.SEAT.of(hop.valve)] = flow / beyond
            findings.symptoms.append(Symptom(text, needs, Aspect.BASE.of(pump)))
        raise Obstructed(wait.shortfall(known).text)
