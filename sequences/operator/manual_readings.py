"""Readings that the operator types in: from a gauge's display, a thermometer, or the load of a pressure balance."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from config.fields import folded
from config.units import MASS, PRESSURE, RATE, TEMPERATURE, Dimension
from drivers.operator import Question, Task
from drivers.reading import Reading, Status
from sequences.errors import Cause, Failure, Spoiled
from sequences.events import BalanceLoad
from sequences.model.cathodes import BURNS_BELOW, gauges_speed
from sequences.model.channels import Channel, Observation
from sequences.model.state import RigState
from sequences.model.trend import usual_scatter
from sequences.model.zero_shift import zero_shift
from sequences.operator.prompts import ANSWERING, Conversation, Dialogue, Typed, insist, read_typed

TYPED_READINGS = 3  # the fewest that show both scatter and drift
_MOST_ANSWERS = 12
_FREQUENCY = Dimension("frequency", "430 Hz", {"Hz": 1.0})
_ROTOR_FREQUENCIES = 100.0, 1000.0  # Hz
_SLACK = 1.1  # on bounds that were worked out from nominal volumes
_TRANSIENT = 1.5  # beyond this factor, no warm gas or clumsy fill explains a reading
_ROOM = 278.15, 318.15  # K
_BELL = 0.0, 50.0  # Pa over the masses
_LOAD_TOLERANCE = 0.04  # a fill by hand misses by 1 %
_DRIFT = 2e-4  # of the pressure, from one reading to the next
_WARMING = 3e-6  # of the pressure each second: shut-in gas whose walls change by 3 K an hour


class TypedGauge:
    """A gauge whose readings the operator types in."""

    def __init__(self, known: RigState, channel: Channel) -> None:
        self._known = known
        self._channel = channel
        self._name = channel.name
        self._gauge = known.rig.gauges[channel.name]
        self._frequency: float | None = None

    def glance(self) -> Dialogue[None]:
        """Asks for one reading, taken as it comes: for a check, and never for a result."""
        what = yield from self._prepare()
        asked = Question(f"Read {self._name}: type {what}.", Task.READ, self._name)
        self._known.observe(self._name, (yield from insist(asked, partial(self._understand, beyond=math.inf))))

    def read(self) -> Dialogue[None]:
        """Asks for a reading. A value that is possible but unlikely counts only once it has been typed twice."""
        name, what = self._name, (yield from self._prepare())
        taken: list[Observation] = []
        doubted, complaint = None, ""
        for _ in range(_MOST_ANSWERS):
            text = f"Read {name} ({len(taken) + 1} of {TYPED_READINGS}): type {what}."
            seen = yield from insist(Question(text, Task.READ, name, complaint=complaint), self._understand)
            doubt = self._doubt(seen, taken[-1] if taken else None)
            if doubt and not (doubted and self._agree(seen, doubted)):
                doubted, complaint = seen, f"{doubt}. Look again: if that is what it shows, type it once more"
                continue
            # After a real jump, it is the earlier readings that were mistyped or are out of date.
            taken = [*taken, seen] if taken and self._agree(seen, taken[-1]) else [seen]
            doubted, complaint = None, ""
            if len(taken) == TYPED_READINGS or seen.status in (Status.OVER_RANGE, Status.OFF):
                self._accept(taken)
                return
        raise Spoiled(Cause.READING, name, f"the typed readings of {name} do not agree with each other")

    def _prepare(self) -> Dialogue[str]:
        """Gives the words for what is to be typed."""
        if not self._gauge.rotor:
            return "what it shows, with every digit and the unit"
        asked = Question(f"Type the rotor frequency of {self._name}, like 430 Hz.", Task.READ_FREQUENCY, self._name)
        typed = yield from insist(asked, lambda answer: read_typed(answer, _FREQUENCY, *_ROTOR_FREQUENCIES))
        self._frequency = typed.value
        return "its deceleration with no offset taken off, like 3.1234e-6 /s"

    def _understand(self, answer: str, beyond: float = 1.1) -> Observation:
        """Reads an answer. Only a rotor shows a number far `beyond` its range, and only a glance may take that."""
        gauge, channel, now = self._gauge, self._channel, self._known.now
        words = {"over": Status.OVER_RANGE, "off": Status.OFF} | (
            {} if gauge.is_linear else {"under": Status.UNDER_RANGE}
        )
        if status := words.get(folded(answer)):
            return channel.observe(Reading.bad(status, channel.measurand, now))
        below_zero = min(self._known.limits(self._name).zero[0], 0.0) - gauge.zero_band
        lowest = min(1.1 * gauge.range[0], below_zero) if gauge.is_linear else gauge.range[0] / 10
        highest = (beyond if gauge.rotor else 1.1) * gauge.range[1] + gauge.zero_band
        limits = (limit / channel.convert(1.0) for limit in (lowest, highest))
        try:
            value, step, unit = read_typed(answer, RATE if gauge.rotor else PRESSURE, *limits)
        except ValueError as error:
            raise ValueError(f"{error}. If it shows no number, type {' or '.join(words)}") from None
        raw = Reading.good(value, channel.measurand, now, step=step, panel_unit=unit, frequency=self._frequency)
        return channel.observe(raw)

    def _doubt(self, seen: Observation, before: Observation | None) -> str:
        gauge, unit = self._gauge, seen.raw.panel_unit
        if before and not self._agree(seen, before):
            return f"that is {seen.describe()}, and the last reading was {before.describe()}"
        if seen.value is None:
            return "" if before or seen.status is Status.UNDER_RANGE else "with no reading, this point is lost"
        if not before and gauge.role != "null":
            if gauge.unit and not gauge.rotor and not PRESSURE.spells(gauge.unit, unit):
                return f"that is in {unit}, but the rig file says that {self._name} shows {gauge.unit}"
            section = self._known.section(gauge.volume)
            least, most = self._known.limits(self._name).interval(seen) or (0.0, 0.0)
            if least - seen.step > _SLACK * section.highest_plausible or _SLACK * (most + seen.step) < section.lower:
                expected = f"{section.lower:.3g} to {section.highest_plausible:.3g} Pa"
                return f"that is {seen.describe()}, where {expected} is expected"
        if gauge.is_linear and seen.step > 1.5 * (before.step if before else gauge.resolution or gauge.zero_band):
            return f"its last digit is worth {seen.step:.2g} Pa, which goes into the uncertainty: type final zeros too"
        return ""

    def _agree(self, one: Observation, other: Observation) -> bool:
        gauge = self._gauge
        if one.value is None or other.value is None:
            # A display may hover at the lower end of its range.
            is_lowest = (
                seen.status is Status.UNDER_RANGE or 0 < (seen.value or 0) < 2 * gauge.range[0] for seen in (one, other)
            )
            return one.status is other.status or all(is_lowest)
        size, step = abs(one.value), max(min(one.step, other.step), gauge.resolution)
        section = self._known.section(gauge.volume)
        # A null gauge shows little, but follows every change of the whole pressure.
        rate = section.rise + (_WARMING * section.upper if gauge.role == "null" else 0.0)
        if size < BURNS_BELOW and section.size:
            rate += size * gauges_speed(self._known.rig, section.volumes, self._known.emitting) / section.size
        seconds = abs(one.time - other.time)
        drift = _DRIFT * size + rate * seconds + zero_shift(gauge, seconds) - zero_shift(gauge)
        return abs(one.value - other.value) <= 8 * usual_scatter(gauge, size) + 2 * step + drift

    def _accept(self, readings: list[Observation]) -> None:
        known, last = self._known, readings[-1]
        for seen in readings:
            known.observe(self._name, seen)
        if self._gauge.role == "null":
            return
        # It never lowers a bound. But it may be all that sees this gas, and show that there is too much of it.
        section = known.section(self._gauge.volume)
        least, most = known.limits(self._name).interval(last) or (0.0, 0.0)
        if least > _TRANSIENT * section.highest_plausible + known.rig.limits.base_pressure:
            raise Failure(
                Cause.PRESSURE,
                self._name,
                f"{known.describe(self._name)}, but {self._gauge.volume} should hold "
                f"{section.highest_plausible:.3g} Pa at most: the gauge is faulty, air leaks in, "
                "or a valve is not where it is said to be",
            )
        if least > section.upper:
            section.assume(0.0, max(section.highest_plausible, min(most, _TRANSIENT * least)))


def read_thermometer(known: RigState, channel: Channel) -> Dialogue[None]:
    """Asks for a temperature.

    A temperature that would spoil the point, or is far from the others, counts only once it has been typed twice.
    """
    name, limits, doubted, complaint = channel.name, known.rig.limits, None, ""
    text = f"Read the thermometer {name}: type what it shows, with every digit and the unit, like 23.1 °C."
    for _ in range(_MOST_ANSWERS):
        asked = Question(text, Task.READ_TEMPERATURE, name, complaint=complaint)
        value, step, unit = yield from insist(asked, _reader(TEMPERATURE, *_ROOM))
        seen = channel.observe(Reading.good(value, "K", known.now, step=step, panel_unit=unit))
        assert seen.value
        others = [other for each in known.rig.thermometers if (other := known.value(each))]
        is_near = all(abs(seen.value - other) <= limits.max_gradient / 2 + step for other in others)
        if (is_near and limits.temperature[0] <= seen.value <= limits.temperature[1]) or value == doubted:
            known.observe(name, seen)
            return
        doubted, complaint = (
            value,
            "that is not what is expected. Look again: if it is what it shows, type it once more",
        )
    raise Spoiled(Cause.TEMPERATURE, name, f"the typed readings of {name} do not agree with each other")


@dataclass
class FloatPiston(Conversation):
    """Until the operator has floated a pressure balance at about `expected`, and has typed what it then stands for.

    `reference` is the balance, or the null gauge that it stands behind. `typed` is for the record.
    """

    reference: str
    expected: float
    within: float = 1.0
    pressure: float = 0.0
    typed: BalanceLoad = field(default_factory=lambda: BalanceLoad(0.0))

    def dialogue(self, known: RigState, channels: Mapping[str, Channel]) -> Dialogue[None]:
        name = known.rig.standard_of(self.reference)
        piston, null = known.rig.gauges[name].piston, known.rig.gauges[self.reference]
        slack = null.range[1] if name != self.reference else 0.0
        factor = self.within + _LOAD_TOLERANCE
        low, high = self.expected / factor - slack, self.expected * factor + slack
        if piston:
            per_kg = piston.pressure(1.0, piston.area_at, 0.0)
            what, understand = f"its whole load, like {MASS.example}", _reader(MASS, low / per_kg, high / per_kg)
        else:
            what, understand = "its pressure, with the unit", _reader(PRESSURE, low, high)
        until = f", with the bypass of {self.reference} shut and that gauge inside its range" if slack else ""
        text = (
            f"Float the piston of {name} at about {self.expected:.5g} Pa{until}. Then type {what}; or under, or over."
        )

        def floating(answer: str) -> Typed:
            if folded(answer) in ("under", "over"):
                raise Spoiled(
                    Cause.PRESSURE,
                    name,
                    f"the pressure is {folded(answer)} the range of {name}, where {self.expected:.5g} Pa is expected",
                )
            return understand(answer)

        load = yield from insist(Question(text, Task.FLOAT_PISTON, self.reference, self.expected), floating)
        for _ in range(_MOST_ANSWERS):
            again = Question(f"Check the load of {name}, and type {what} once more.", Task.READ_LOAD, name)
            before, load = load, (yield from insist(again, understand))
            if load.value == before.value:
                break
        else:
            raise Spoiled(Cause.READING, name, f"the typed loads of {name} do not agree with each other")
        if piston is None:
            self.pressure, self.typed = load.value, BalanceLoad(load.step, pressure_Pa=load.value)
            return
        text = f"Type the temperature of the piston of {name}, like 21.35 °C."
        temperature = yield from insist(Question(text, Task.READ_TEMPERATURE, name), _reader(TEMPERATURE, *_ROOM))
        text = f"Type the pressure over the masses of {name}, like 0.45 Pa."
        residual = yield from insist(Question(text, Task.READ_RESIDUAL, name), _reader(PRESSURE, *_BELL))
        self.pressure = piston.pressure(load.value, temperature.value, residual.value)
        self.typed = BalanceLoad(load.step, load_kg=load.value, T_K=temperature.value, residual_Pa=residual.value)

    def rehearse(self, known: RigState) -> float:
        self.pressure = self.expected
        return 6 * ANSWERING


def _reader(dimension: Dimension, lowest: float, highest: float) -> Callable[[str], Typed]:
    return partial(read_typed, dimension=dimension, lowest=lowest, highest=highest)
