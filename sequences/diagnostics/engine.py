"""The engine as a diagnostic needs it: a part that does not work is a finding, and only a hazard ends the run."""

from dataclasses import dataclass, field
from typing import Any

from drivers.base import PumpDriver
from drivers.errors import InstrumentError
from sequences.commands import Command, Move, Wait
from sequences.diagnostics.checks import Aspect
from sequences.diagnostics.findings import Findings
from sequences.engine.engine import Controls, Engine, Journal
from sequences.engine.instruments import Instruments
from sequences.errors import Failure, Forbidden, Spoiled
from sequences.model.bounds import Contradiction, Regime
from sequences.model.state import RigState
from sequences.safety.guards import Guards

_HARMLESS = 1.0  # Pa


class Jammed(Spoiled):
    """A valve's switches did not follow."""


class TimedOut(Spoiled):
    """A wait was in vain."""


class Escaped(Spoiled):
    """Gas that is being let in has turned up where it should not be."""


@dataclass
class AskPump(Wait):
    """For the figures, such as the current, that a drive tells only when asked."""

    pump: str
    figures: dict[str, float] = field(default_factory=dict)


class _InquiringGuards(Guards):
    def __init__(self, known: RigState, in_use: set[str], findings: Findings) -> None:
        super().__init__(known, in_use)
        self._findings = findings
        self.escape = ""

    def check_hazards(self, contradictions: list[Contradiction]) -> None:
        """A pressure that no valve's move explains is what a diagnostic looks for, unless more gas is on its way."""
        super().check_hazards([])
        for found in contradictions:
            try:
                super().check_hazards([found])
            except (Failure, Spoiled) as objection:
                self._findings.objections.setdefault(found.witness.name, str(objection))
                is_fed = any(s.size and s.regime in (Regime.FILLING, Regime.VENTED) for s in self._known.sections)
                if is_fed and found.is_above and (found.seen.value or _HARMLESS) >= _HARMLESS:
                    self.escape = str(objection)
                    raise Spoiled(self.escape) from None


class DiagnosticEngine(Engine):
    def __init__(
        self, instruments: Instruments, journal: Journal, findings: Findings, controls: Controls | None = None
    ) -> None:
        def note(kind: str, data: dict[str, Any]) -> None:
            journal(kind, data)
            if kind == "valve":
                findings.travels.setdefault((data["valve"], data["open"]), []).append(data["travel_s"])
            elif kind == "link_lost":
                findings.fail(Aspect.LINK.of(data["instrument"]), f"its link was lost: {data['error']}")
            self._has_stale_readings |= kind == "link_restored"

        super().__init__(instruments, note, controls)
        self.guards = self._inquiring = _InquiringGuards(
            self.known, {channel.name for channel in instruments.channels}, findings
        )
        self._findings = findings
        self._first: dict[str, float] = {}
        self._has_stale_readings = False

    def execute(self, command: Command) -> None:
        if isinstance(command, AskPump):
            self._ask(command)
            return
        if isinstance(command, Wait):
            command.on_timeout = TimedOut
        try:
            super().execute(command)
        except Forbidden as refusal:
            raise Spoiled(str(refusal)) from None
        except Failure as failure:
            if isinstance(command, Move):
                bank = self.instruments.banks.get(self.known.rig.valves[command.valve].instrument)
                if bank and str(failure).startswith(bank.describe(command.valve)):
                    bank.astray.add(command.valve)
                    raise Jammed(str(failure)) from None
            raise

    def tick(self) -> None:
        began = self.instruments.clock.now()
        try:
            super().tick()
            while self._has_stale_readings:
                self._has_stale_readings = False
                super().tick()
        except Spoiled as error:
            # A tick passes on only the words of what spoiled it.
            if str(error) == self._inquiring.escape:
                raise Escaped(str(error)) from None
            raise
        finally:
            self._note_readings()
            if valve := self.instruments.moving:
                unseen = self._findings.unseen
                unseen[valve] = max(unseen.get(valve, 0.0), self.instruments.clock.now() - began)

    def _note_readings(self) -> None:
        for name in self.known.rig.gauges:
            history = self.known.history[name]
            if history and (raw := history[-1].raw).value is not None:
                if raw.value != self._first.setdefault(name, raw.value):
                    self._findings.changed.add(name)
                if raw.panel_unit and raw.panel_unit not in self._findings.units.setdefault(name, []):
                    self._findings.units[name].append(raw.panel_unit)

    def _ask(self, question: AskPump) -> None:
        driver = self.instruments.devices[self.known.rig.pumps[question.pump].instrument].driver
        assert isinstance(driver, PumpDriver)
        try:
            question.figures = driver.details()
        except InstrumentError:
            # Not every drive has them. If it is the link that has failed, the next poll says so.
            question.figures = {}
