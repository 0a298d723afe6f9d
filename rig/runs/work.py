"""What the runner is asked to carry out, and how it tells a display of it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from importlib.metadata import version

from config.errors import InputError, Problem, suggest
from config.loader import Setup
from drivers.reading import Identity
from rig.planning.plan import Plan
from rig.records.events import Entry, RunStarted
from rig.records.store import Run
from rig.station.station import Station
from sequences.commands import Steps
from sequences.engine.engine import Ending, Engine, Journal
from sequences.engine.policy import Policy
from sequences.events import Event


@dataclass(frozen=True)
class Earlier:
    """A run that is to go on, as it stood when it was verified."""

    run: Run
    start: RunStarted
    identities: Mapping[str, Identity]


@dataclass
class Work:
    """A job, a diagnostic, a bake-out or manual work. Each gives its own `steps`."""

    setup: Setup
    kind: str  # of the run
    title: str
    doing: str  # for the question before real hardware moves
    under_test: Collection[str]  # the test gauges that are mounted
    plan: Plan | None = None
    done: Collection[int] = ()  # the plan's points that are not to be taken again
    earlier: Earlier | None = None
    is_recorded_at_once: bool = True  # else only from its first stage, or if it ends unsafe
    warnings: list[str] = field(default_factory=list)
    holder: str = field(kw_only=True)  # what another program is told that wants the rig meanwhile

    def first_event(self, simulated: bool) -> RunStarted:
        rig_file = str(self.setup.rig_file or "")
        return RunStarted(self.kind, self.title, simulated, version("expansion-rig"), self.setup.snapshot(), rig_file)

    def prepare(self, station: Station) -> Policy:
        """Gives the engine's policy. It is called before anything is sent."""
        return Policy()

    def steps(self, engine: Engine) -> Steps:
        raise NotImplementedError

    def conclude(self, ending: Ending, note: Journal) -> Ending:
        """Gives the ending that is recorded. It is called once the rig is safe."""
        return ending

    def points_left(self) -> dict[int, float]:
        """Gives the planned duration of each point still to be taken, by its number."""
        durations = enumerate(self.plan.durations if self.plan else (), 1)
        return {number: duration for number, duration in durations if number not in self.done}


class Watcher:
    """A display. It is called from a thread of its own, so that it can neither stop the guards nor hold them up."""

    def begin(self, run: str, work: Work, engine: Engine) -> None:
        pass

    def event(self, entry: Entry[Event]) -> None:
        pass

    def end(self) -> None:
        pass


def mounted(setup: Setup, without: Collection[str] = ()) -> list[str]:
    """Gives the rig's test gauges, less those that are not there."""
    tests = [name for name, gauge in setup.rig.gauges.items() if gauge.role == "test"]
    for name in without:
        if name not in tests:
            raise InputError(Problem("--without", name, f'is no gauge with role = "test"; {suggest(name, tests)}'))
    return [name for name in tests if name not in without]
