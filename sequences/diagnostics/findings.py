"""All that a diagnostic has seen so far, and the checks that follow from it."""

import math
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace

from sequences.answers import Answer
from sequences.diagnostics.blame import Blame, Symptom, blame
from sequences.diagnostics.checks import Aspect, Check, Subject
from sequences.diagnostics.rate_of_rise import RiseTest
from sequences.errors import Trouble


class Findings:
    """All that a diagnostic has seen so far: measured checks, symptoms, and excuses for checks not made."""

    def __init__(self) -> None:
        self.measured: dict[Subject, Check] = {}
        self.symptoms: list[Symptom] = []
        self.rise_tests: list[RiseTest] = []
        self.rises: dict[str, Check] = {}  # by volume: the rate of rise of the smallest section that holds it
        self.bases: dict[str, Check] = {}  # by pump; one that fails counts only if nothing else explains it
        self.excuses: dict[Subject, str] = {}  # why a check could not be made
        self.travels: dict[tuple[str, bool], list[float]] = {}  # by valve and direction
        self.unseen: dict[str, float] = {}  # by valve: the longest that other instruments kept us from its switches
        self.units: dict[str, list[str]] = {}  # that each gauge's panel has shown
        self.changed: set[str] = set()  # the gauges that have shown more than one value
        self.stirred: set[str] = set()  # the foreline gauges that gas has gone past
        self.objections: dict[str, Trouble] = {}  # the first of the guards to each gauge's reading
        self._ceilings: dict[Subject, float] = {}

    def add(self, check: Check) -> None:
        """Adds a check. A failure is never overwritten."""
        if check.subject not in self.measured or self.measured[check.subject].passed:
            self.measured[check.subject] = check

    def fail(self, subject: Subject, detail: str) -> None:
        self.add(Check(subject, Answer.NO, detail))

    def suspect(self, text: str, causes: Iterable[Subject], otherwise: Subject | None = None) -> None:
        """Notes a symptom of faults that have no size: a part either works or does not."""
        self.symptoms.append(Symptom(text, dict.fromkeys(causes, 1.0), otherwise))

    def cap(self, subject: Subject, size: float) -> None:
        self._ceilings[subject] = min(size, self._ceilings.get(subject, math.inf))

    def saw_open(self, valve: str, detail: str) -> None:
        self.cap(Aspect.OPENING.of(valve), 0.0)
        self.add(Check(Aspect.OPENING.of(valve), Answer.YES, detail, "gas passes"))

    def opens(self, valve: str) -> bool:
        return Aspect.OPENING.of(valve) in self._ceilings

    def doubt_seat(self, valve: str) -> None:
        """Forgets what was seen of a seat before its first stroke: that says nothing of how it shuts afterwards."""
        self._ceilings.pop(Aspect.SEAT.of(valve), None)
        for test in self.rise_tests:
            if not test.is_leaking:
                test.behind.pop(valve, None)

    def blames(self) -> list[Blame]:
        ceilings = dict(self._ceilings)
        for subject, size in (ceiling for test in self.rise_tests for ceiling in test.ceilings()):
            ceilings[subject] = min(size, ceilings.get(subject, math.inf))
        return blame([*self.symptoms, *(test.symptom() for test in self.rise_tests if test.is_leaking)], ceilings)

    def blamed(self, *aspects: Aspect) -> list[str]:
        return [cause.part for found in self.blames() for cause in found.causes if cause.aspect in aspects]

    def excuse(self, part: str, reason: str, *aspects: Aspect) -> None:
        """Notes why these aspects of `part` could not be checked. The first reason stands."""
        for aspect in aspects:
            self.excuses.setdefault(aspect.of(part), reason)

    def are_tight(self, valves: Collection[str]) -> bool:
        """Tells whether gas has shown each of the valves to be tight."""
        checks = self.checks()
        return all((check := checks.get(Aspect.SEAT.of(valve))) and check.passed for valve in valves)

    def checks(self) -> dict[Subject, Check]:
        """Gives the checks that follow. A part that only shares a section with the culprit gets none."""
        figures = {check.subject: check for check in (*self._seats(), *self.rises.values())}
        checks = {subject: check for subject, check in figures.items() if check.passed} | self.measured
        for found in self.blames():
            for cause in found.causes:
                plainest = min(found.symptoms, key=lambda symptom: len(symptom.needs))
                check = figures.get(cause)
                if check is None or check.passed:
                    check = Check(cause, Answer.NO, plainest.text)
                if others := [str(other) for other in found.causes if other != cause]:
                    check = replace(check, detail=f"{check.detail}. It could also be {' or '.join(others)}")
                checks[cause] = check
        return checks

    def _seats(self) -> Iterator[Check]:
        """Gives the seats' checks. The last of each valve counts: a failure if it is blamed, and the sharpest test."""
        blamed = self.blamed(Aspect.SEAT)
        seats = [check for test in self.rise_tests for check in test.seats()]
        yield from sorted(
            seats, key=lambda check: (check.passed != (check.subject.part in blamed), -float(check.limit or 0.0))
        )
