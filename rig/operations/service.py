"""Work by hand as a recorded run."""

from collections.abc import Callable
from typing import Any, NamedTuple

from rig.records.store import Record
from rig.runs.service_run import ServiceRun, as_it_ended, heading
from sequences.commands import Action, Steps
from sequences.engine.service import ServiceEngine

BY_HAND = "by hand"  # the kind of run


class Override(NamedTuple):
    action: Action
    reason: str
    by: str


def work_by_hand(
    record: Record,
    visit: ServiceRun,
    what: str,
    work: Callable[[ServiceEngine], Steps],
    override: Override | None = None,
) -> dict[str, Any]:
    """`work` is one of the sequences in `sequences.procedures.service`."""
    with visit.recorded(record, BY_HAND, f"{visit.setup.rig.name}: {what}", f"a command to {what}") as recorded:
        engine = recorded.engine = ServiceEngine(recorded.station.instruments, recorded.note, recorded.controls)
        if override:
            engine.override(*override)
        ending = recorded.carry_out(work(engine))
        refused = {"refusals": [vars(refusal) for refusal in engine.refused]} if engine.refused else {}
        return work_report(record, recorded.run) | refused | as_it_ended(recorded, ending)


def work_report(record: Record, name: str, *, verify: bool = False) -> dict[str, Any]:
    """Also for any other run that has no points: what it moved, and what it overrode."""
    report = heading(record, name, verify=verify)
    events = list(record.events(report["run"], ["action", "override", "refused", "outcome"]))
    return report | {
        "actions": [{"time_s": each.time, "action": each.data["action"]} for each in events if each.kind == "action"],
        "overrides": [each.data for each in events if each.kind == "override"],
        "refusals": [each.data for each in events if each.kind == "refused"],
        "outcome": next((each.data for each in events if each.kind == "outcome"), {}),
    }
