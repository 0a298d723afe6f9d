"""From each cycle's calibration ratios to its predicted readings: shift, dropping, normalising and linking."""

from collections.abc import Callable, Iterator
from statistics import fmean

from rig.intercomparison.data import Point, pascals
from rig.intercomparison.study import Study
from rig.metrology.averages import average
from rig.metrology.comparison import Prediction, normalised, predict, relative_shift
from rig.metrology.inputs import Inputs, value_of
from rig.metrology.quantity import Quantity


class Reduction:
    """A study, reduced to each cycle's predicted readings.

    `shifts` holds each gauge's relative shift by target: of K for a normalised gauge, else of its ratio.
    """

    def __init__(self, study: Study) -> None:
        self._study, self._inputs = study, Inputs()
        self._gauges, self._cycles = study.comparison.gauges, study.comparison.cycles
        self._mains = [name for name, cycle in self._cycles.items() if not cycle.link]
        self.warnings: list[str] = []
        self.dropped = {name: gauge.drop for name, gauge in self._gauges.items() if gauge.drop}
        self.shifts: dict[str, dict[float, float]] = {}
        self.anchor = study.comparison.anchor and study.target("anchor", study.comparison.anchor)
        self.anchor_gauges: list[str] = []
        # An unstable SRG must be gone before anything is normalised to it.
        for name, gauge in self._gauges.items():
            if gauge.role != "normalised" or name in self.dropped:
                self._judge(name, self._ratio)
        if to_normalise := self._in_use("normalised"):
            self.anchor_gauges = self._find_anchor_gauges(to_normalise)
        for name in to_normalise:
            self._judge(name, self._factor, but=self.anchor)
        self.predictions = {cycle: dict(self._predict(cycle)) for cycle in self._cycles}
        self.warnings += self._doubts()

    def repeats(self, gauge: str) -> Iterator[tuple[float, list[str]]]:
        """Gives each target at which the pilot read `gauge` more than once on one system, with those cycles."""
        own = [name for name in self._mains if self._cycles[name].laboratory == self._study.comparison.pilot]
        for target in self._study.targets:
            having = [name for name in own if (gauge, target) in self._study.cycles[name].points]
            for system in dict.fromkeys(self._cycles[name].system for name in having):
                if len(cycles := [name for name in having if self._cycles[name].system == system]) > 1:
                    yield target, cycles

    def mean_shift(self, gauge: str) -> float | None:
        return fmean(self.shifts[gauge].values()) if self.shifts[gauge] else None

    def _in_use(self, *roles: str) -> list[str]:
        return [name for name, gauge in self._gauges.items() if gauge.role in roles and name not in self.dropped]

    def _judge(self, gauge: str, factor: Callable[[str, str, float], Quantity], but: float | None = None) -> None:
        shifts = self.shifts.setdefault(gauge, {})
        for target, cycles in self.repeats(gauge):
            if target != but:
                shift = relative_shift([value_of(factor(cycle, gauge, target)) for cycle in cycles])
                shifts[target] = max(shift, shifts.get(target, 0.0))
        mean, limit = self.mean_shift(gauge), self._study.comparison.protocol.max_shift
        if mean and limit and mean > limit and self._gauges[gauge].role != "check":
            self.dropped.setdefault(gauge, f"it shifted by {100 * mean:.2g} %, and the limit is {100 * limit:g} %")

    def _find_anchor_gauges(self, to_normalise: list[str]) -> list[str]:
        """Finds the gauges to normalise by.

        The same in every cycle, or their different gains would pass for a difference between the standards.
        """
        points = {name: self._study.cycles[name].points for name in self._mains}
        needing = [name for name in self._mains if any(gauge in to_normalise for gauge, _ in points[name])]
        lacking = {
            gauge: [name for name in needing if (gauge, self.anchor) not in points[name]]
            for gauge in self._in_use("direct")
        }
        why = {gauge: f"{gauge} is missing from {', '.join(cycles)}" for gauge, cycles in lacking.items() if cycles}
        if len(why) == len(lacking):
            causes = [*why.values(), *(f"{gauge} is dropped: {reason}" for gauge, reason in self.dropped.items())]
            raise self._study.mistake(
                "anchor", f"needs a direct gauge that every cycle read there; {'; '.join(causes)}"
            )
        self.warnings += [
            f"At the anchor, {why[g]}, so nothing is normalised to it" for g in why if lacking[g] != needing
        ]
        return [gauge for gauge in lacking if gauge not in why]

    def _ratio(self, cycle: str, gauge: str, target: float) -> Quantity:
        found = self._study.cycles[cycle].points.get((gauge, target))
        if found is None:
            message = f"has no point of {gauge} at {target:g} Pa, where its other points are anchored or linked"
            raise self._study.mistake(f"cycles.{cycle}", message)
        return self._inputs("type A", found.ratio, found.u_A or 0.0, of=repr((cycle, gauge, target)))

    def _factor(self, cycle: str, gauge: str, target: float) -> Quantity:
        ratio = self._ratio(cycle, gauge, target)
        if link := self._cycles[cycle].link:
            at = self._study.target(f"cycles.{cycle}.link.at", link.at)
            return normalised(ratio, self._ratio(cycle, gauge, at), self._factor(link.cycle, gauge, at))
        if self._gauges[gauge].role == "direct":
            return ratio
        assert self.anchor
        rotors = average([self._ratio(cycle, name, self.anchor) for name in self.anchor_gauges])
        return normalised(ratio, self._ratio(cycle, gauge, self.anchor), rotors)

    def _u_shift(self, gauge: str, target: float) -> float:
        """Gives u of a gauge's shift, by equation 9 at the target.

        For a normalised gauge, or where the pilot did not repeat, it is the mean (17).
        """
        stated, mean = self._gauges[gauge], self.mean_shift(gauge) or 0.0
        shift = self.shifts[gauge].get(target, mean) if stated.role == "direct" else mean
        return max(shift / 2, stated.u_shift or 0.0)

    def _predict(self, cycle: str) -> Iterator[tuple[Point, Prediction]]:
        in_use, stated = self._in_use("direct", "normalised"), self._cycles[cycle]
        own_mains = [name for name in self._mains if self._cycles[name].laboratory == stated.laboratory]
        # A linked system is no second opinion: it only carries the main one to further targets.
        covered = {point for name in own_mains if stated.link for point in self._study.cycles[name].points}
        for (gauge, target), found in self._study.cycles[cycle].points.items():
            says_nothing_new = target == self.anchor and self._gauges[gauge].role == "normalised"
            if gauge in in_use and not says_nothing_new and (gauge, target) not in covered:
                factor, u_shift = self._factor(cycle, gauge, target), self._u_shift(gauge, target)
                scaled = self._study.comparison.scales_standard
                yield (gauge, target), predict(factor, target, found.u_standard, u_shift, scaled=scaled)

    def _doubts(self) -> Iterator[str]:
        in_use = self._in_use("direct", "normalised")
        for gauge in in_use:
            if not self.mean_shift(gauge) and self._gauges[gauge].u_shift is None:
                why = "gave the very same figures twice" if self.shifts[gauge] else "did not measure it twice"
                yield f"U(d) holds no long-term shift of {gauge}, as the pilot {why}: state its `u_shift`"
        for name, cycle in self._study.cycles.items():
            if bare := [point for point, found in cycle.points.items() if found.u_A is None and point[0] in in_use]:
                gauges, targets = ", ".join(dict.fromkeys(gauge for gauge, _ in bare)), pascals(t for _, t in bare)
                yield f"{name}: U(d) holds no type A term for {gauges} at {targets}: give repeated readings, or u_A"
            yield from self._link_doubts(name)

    def _link_doubts(self, name: str) -> Iterator[str]:
        if not (link := self._cycles[name].link):
            return
        at = self._study.target(f"cycles.{name}.link.at", link.at)
        own, main = self._study.cycles[name].points, self._study.cycles[link.cycle].points
        if not self.predictions[name]:
            yield f"{name} adds nothing: a linked cycle counts only at targets that its laboratory has in no other"
        if low := [t for gauge, t in self.predictions[name] if own[gauge, t].u_standard < main[gauge, at].u_standard]:
            yield (
                f"{name}: U(d) is too small at {pascals(low)}. The relative u of a linked standard must hold "
                f"that of {link.cycle} at {at:g} Pa, but is less"
            )
