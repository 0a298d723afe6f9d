"""The policy of a diagnostic: a part that does not work is a finding, and only a hazard ends the run."""

from sequences.diagnostics.checks import Aspect
from sequences.diagnostics.findings import Findings
from sequences.engine.instruments import Instruments
from sequences.engine.policy import Policy
from sequences.errors import Cause, CutShort, Spoiled
from sequences.events import Event, LinkLost, LinkRestored, Sending, ValveMoved
from sequences.model.bounds import Contradiction, Regime

_HARMLESS = 1.0  # Pa
_GLITCH, _MOST_GAPS = 8.0, 5  # s that a sound link may be out, after two lost replies in a row; and how often


class Jammed(Spoiled):
    """A valve's switches did not follow."""


class TimedOut(Spoiled):
    """A wait was in vain, or a proof has failed."""


class Escaped(Spoiled):
    """Gas that is being let in has turned up where it should not be."""


class DiagnosticPolicy(Policy):
    """A diagnostic's policy: a part that does not work is a finding, and only a hazard ends the run."""

    def __init__(self, instruments: Instruments, findings: Findings) -> None:
        super().__init__(on_refusal=Spoiled, on_jam=Jammed, on_timeout=TimedOut)
        self._instruments, self._findings = instruments, findings
        self._first: dict[str, float] = {}  # the raw value with which each gauge began
        self._gaps: dict[str, int] = {}  # by instrument
        self._glitches = 0  # of all links, when the last action was sent

    def on_contradiction(self, found: Contradiction, objection: CutShort) -> CutShort | None:
        """Notes a pressure that no valve's move explains, and stops for it only if more gas is on its way."""
        known, trouble = self._instruments.known, objection.trouble
        sections, opened = known.sections, known.topology.inner_valves(known.section(found.gauge.volume).volumes)
        if not found.is_above and trouble.cause is Cause.PRESSURE and known.last_moved in known.open_valves & {*opened}:
            # The gas that this valve was to let in had gone, or has not come.
            trouble = trouble._replace(cause=Cause.SEAT, part=known.last_moved)
        self._findings.objections.setdefault(found.gauge.name, trouble)
        is_fed = any(section.size and section.regime in (Regime.FILLING, Regime.VENTED) for section in sections)
        is_much = found.is_above and (found.seen.value or _HARMLESS) >= _HARMLESS
        return Escaped(*objection.trouble) if is_fed and is_much else None

    def hear(self, event: Event) -> None:
        match event:
            case Sending():
                self._glitches = self._count_glitches()
            case ValveMoved(valve, is_open, seconds):
                self._findings.travels.setdefault((valve, is_open), []).append(seconds)
                if self._count_glitches() > self._glitches:
                    self._findings.unseen[valve] = max(self._findings.unseen.get(valve, 0.0), seconds)
            case LinkLost(instrument, error):
                self._gaps[instrument] = gaps = self._gaps.get(instrument, 0) + 1
                if gaps > _MOST_GAPS:
                    self._findings.fail(Aspect.LINK.of(instrument), f"its link was lost again and again: {error}")
            case LinkRestored(instrument):
                device = self._instruments.devices[instrument]
                if (seconds := self._instruments.clock.now() - device.lost_at) > _GLITCH:
                    text = f"its link was lost for {seconds:.0f} s: {device.error}"
                    self._findings.fail(Aspect.LINK.of(instrument), text)

    def after_tick(self, seconds: float) -> None:
        findings, known = self._findings, self._instruments.known
        if valve := self._instruments.moving:
            findings.unseen[valve] = max(findings.unseen.get(valve, 0.0), seconds)
        for name in known.rig.gauges:
            history = known.history[name]
            if history and (raw := history[-1].raw).value is not None:
                if raw.value != self._first.setdefault(name, raw.value):
                    findings.changed.add(name)
                if raw.panel_unit and raw.panel_unit not in findings.units.setdefault(name, []):
                    findings.units[name].append(raw.panel_unit)

    def _count_glitches(self) -> int:
        return sum(device.glitches for device in self._instruments.devices.values())
