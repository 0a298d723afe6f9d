"""The attempts at points that a run's events tell of."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from config.rig import Rig
from rig.metrology.readings import SampleMeans
from rig.records.events import Event


@dataclass
class Attempt:
    plan: dict[str, Any]
    samples: list[dict[str, Any]] = field(default_factory=list)
    spoiled: str | None = None  # the reason
    utc: str = ""
    rejected: dict[str, Any] | None = None  # by whom, when and why

    def snapshots(self, rig: Rig, label: str) -> list[SampleMeans]:
        return [SampleMeans.from_record(rig, sample) for sample in self.samples if sample["label"] == label]

    def snapshot(self, rig: Rig, label: str) -> SampleMeans | None:
        return next(iter(self.snapshots(rig, label)), None)


def finished_attempts(events: Iterable[Event]) -> list[Attempt]:
    """Accepted and spoiled ones. One that a crash cut short is neither, and counts for nothing."""
    finished: list[Attempt] = []
    attempt = None
    for event in events:
        if event.kind == "point_started":
            attempt = Attempt(event.data["plan"])
        elif attempt and event.kind == "samples":
            attempt.samples.append(event.data)
        elif attempt and event.kind in ("point_accepted", "point_spoiled"):
            attempt.spoiled, attempt.utc = event.data.get("reason"), event.utc
            finished.append(attempt)
            attempt = None
        elif event.kind == "point_rejected":
            for each in finished:
                if each.plan["number"] == event.data["point"]:
                    each.rejected = {"by": event.data["by"], "reason": event.data["reason"], "rejected_utc": event.utc}
    return finished
