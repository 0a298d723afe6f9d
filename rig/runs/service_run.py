"""What diagnostics and work by hand share: a station, a recorded run on it, and how that ended."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from config.errors import InputError, Problem, suggest
from config.loader import Setup
from drivers.operator import Operator
from rig.records.events import RecordError
from rig.records.store import Record
from rig.records.verify import flaws_of
from rig.runs.runner import RecordedRun, Watcher
from rig.station.station import Simulate, open_station
from sequences.engine.engine import Ending


@dataclass(frozen=True)
class ServiceRun:
    setup: Setup
    simulate: Simulate | None = None
    without: tuple[str, ...] = ()  # the test gauges that are not mounted
    trace: Path | None = None
    operator: Operator | None = None
    watcher: Watcher | None = None

    def mounted(self) -> list[str]:
        tests = [name for name, gauge in self.setup.rig.gauges.items() if gauge.role == "test"]
        for name in self.without:
            if name not in tests:
                raise InputError(Problem("--without", name, f'is no gauge with role = "test"; {suggest(name, tests)}'))
        return [name for name in tests if name not in self.without]

    def first_event(self) -> dict[str, Any]:
        return {
            "software": version("expansion-rig"),
            "setup": self.setup.snapshot(),
            "simulation": asdict(self.simulate) if self.simulate else None,
        }

    @contextmanager
    def recorded(self, record: Record, kind: str, title: str, purpose: str) -> Iterator[RecordedRun]:
        """`purpose` is what another program is told that wants the rig meanwhile."""
        with open_station(
            self.setup,
            self.simulate,
            purpose,
            under_test=self.mounted(),
            trace=self.trace,
            operator=self.operator,
        ) as station:
            if (absence := station.instruments.operator.absence()) and (parts := station.instruments.hands.parts()):
                message = f"an operator is needed for {', '.join(parts)}, but {absence}. Nothing was moved"
                raise InputError(Problem("", "", message))
            run = record.create_run(kind, title, station.simulated is not None, self.first_event())
            yield RecordedRun(record, run, station, self.watcher)


def heading(record: Record, name: str, *, verify: bool = False) -> dict[str, Any]:
    """What can be said of a run of any kind."""
    run = record.find(name)
    if verify and (flaws := flaws_of(record, run.run)):
        raise RecordError(f"the record of run {run.run} is damaged, so no result is given: {flaws[0]}")
    unended = "the program was killed, or could not write its record" * (run.status == "interrupted")
    ending = next((event.data for event in record.events(run.run, ["run_ended"])), {"reason": unended, "unsafe": []})
    return {
        "run": run.run,
        "kind": run.kind,
        "title": run.title,
        "status": run.status,
        "reason": ending["reason"],
        "unsafe": ending["unsafe"],
        "simulated": run.simulated,
        "started_utc": run.started_utc,
        "duration_s": record.elapsed(run.run),
    }


def as_it_ended(recorded: RecordedRun, ending: Ending) -> dict[str, Any]:
    """From the ending itself, which a full disk may have kept out of the record."""
    facts: dict[str, Any] = {"status": ending.status, "reason": ending.reason, "unsafe": list(ending.unsafe)}
    if recorded.station.simulated and (account := recorded.station.simulated.account(recorded.truth, [])):
        facts["sim"] = {key: account[key] for key in ("damage", "safe")}
    return facts
