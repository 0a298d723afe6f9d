"""What stands behind the wires: real instruments, or a simulator that can give its own account of a run."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import TypeAdapter

from rig.records.events import RunStarted, Simulate
from rig.records.outcome import JobTruth
from sequences.events import Event

Checkpoint = dict[str, Any]


class Backend:
    """Real instruments, which have nothing to tell. The simulators override what they can do."""

    served: Simulate | None = None  # the rig that another process serves

    def truth_at(self, kind: str, data: dict[str, Any]) -> dict[str, Any]:
        """Gives what to keep beside an event, which comes as the record has it."""
        return {}

    def account(self, truth: dict[str, Any], points: list[dict[str, Any]]) -> dict[str, Any]:
        """Gives the `sim` part of a result. `truth` is all that `truth_at` has given for the run."""
        return {}

    def checkpoint(self) -> Checkpoint | None:
        """Gives the state of a rig that lives no longer than its station."""
        return None

    def restore(self, checkpoint: Checkpoint) -> None:
        pass

    def require_same_rig(self, start: RunStarted) -> None:
        """Raises InputError unless the run that began so can go on here."""

    def truth_beside(self, event: Event) -> dict[str, Any]:
        return self.truth_at(event.KIND, event.to_record())

    def truth_of(self, truth: Mapping[str, Any], points: Sequence[int]) -> JobTruth | None:
        account = self.account(dict(truth), [{"point": number} for number in points])
        return TypeAdapter(JobTruth).validate_python(account) if account else None
