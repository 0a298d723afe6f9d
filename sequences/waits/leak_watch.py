"""Watching a generated pressure for long enough to show that no leak matters."""

from dataclasses import dataclass

from sequences.answers import PASSED, Verdict, beyond_the_rig, failed, unread
from sequences.commands import Proof
from sequences.errors import Cause
from sequences.model.state import RigState
from sequences.model.trend import Trend, trend, usual_scatter
from sequences.model.zero_shift import zero_wander
from sequences.waits.basic import reading_interval
from sequences.waits.settling import Stable

_SIGMAS = 4
_LONGEST = 300.0  # s of watching, the readings for the result included
_MATTERS = 1.5  # times U


@dataclass
class LeakCheck(Proof):
    """Until the best gauge would have shown a drift that, since `sealed_at`, adds up to more than U can bear.

    Noise and the last digit can hide such a drift in a short look. If five minutes would not do, it does not wait.
    """

    settled: Stable
    watched_from: float
    sealed_at: float
    relative_U: float

    def judge(self, known: RigState) -> Verdict | None:
        settled, needs = self.settled, []
        watched = [name for name in settled.gauges if known.rig.is_watched(name)]
        for name in watched:
            good = [seen for seen in known.since(name, self.watched_from) if seen.value is not None]
            if line := trend(good, known.rig.gauges[name]):
                # So long a look also resolves the drift of the gauge's own zero.
                allowed = settled.allowed_drift() + _SIGMAS * known.rig.gauges[name].zero_drift
                if settled.unexplained(known, name, line, _SIGMAS) > allowed:
                    drift = f"{line.slope / settled.pressure:+.1e} of the pressure a second"
                    text = f"{name} drifts by {drift}: {settled.cause(line)}, or its `zero_drift` is larger"
                    return failed(Cause.DRIFT, name, text)
                needs.append(self._span_needed(known, name, line) - line.span)
        spent = known.now - self.watched_from
        if watched and not needs:
            text = f"{known.describe(watched[0])}, so nothing shows that no gas leaked"
            return unread(watched[0], text) if spent > _LONGEST else None
        if (more := min(needs, default=_LONGEST)) <= 0:
            return PASSED
        text = f"no gauge could show within {_LONGEST / 60:.0f} min whether a leak adds up to more than U"
        return beyond_the_rig(Cause.DRIFT, "", text) if spent + more >= _LONGEST else None

    def rehearse(self, known: RigState) -> float:
        watched, spans = known.now - self.watched_from, []
        for name in self.settled.gauges:
            gauge, interval = known.rig.gauges[name], reading_interval(known.rig, name)
            spread = (watched**3 / (12 * interval)) ** 0.5
            line = Trend(0.0, 0.0, usual_scatter(gauge, self.settled.pressure), 0, watched, spread, gauge.resolution)
            spans.append(self._span_needed(known, name, line))
        needed = min(spans, default=0.0)
        return needed - watched if watched < needed <= _LONGEST else 0.0

    def _span_needed(self, known: RigState, name: str, line: Trend) -> float:
        """Gives the seconds of readings that would show a drift that matters.

        Noise hides less as the span to the power 1.5, and rounding as the span.
        """
        noise, rounding = _SIGMAS * line.scatter / line.spread, 1.5 * line.step / line.span
        span, wander = line.span, zero_wander(known.rig.gauges[name])
        bearable = _MATTERS * self.relative_U * self.settled.pressure / (known.now - self.sealed_at) - wander
        while noise * (line.span / span) ** 1.5 + rounding * line.span / span > bearable and span <= _LONGEST:
            span *= 1.05
        return span
