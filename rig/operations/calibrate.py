"""Starting and resuming a job."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from config.errors import InputError, Problem
from config.loader import Setup
from config.rig import Rig
from drivers.operator import Operator
from drivers.reading import Identity
from rig.evaluation.stored_run import run_report
from rig.methods.registry import point_from
from rig.planning.plan import Plan, procedure_for
from rig.records.store import Record
from rig.runs.preflight import require_operator
from rig.runs.runner import RecordedRun, Watcher
from rig.station.remote import ServedRig
from rig.station.station import Simulate, Station, open_station
from sequences.steps.points import Point

# From the planned duration of each point still to be taken, by its number, and the number of all points.
WatcherMaker = Callable[[dict[int, float], int], Watcher | None]


def start_job(
    record: Record,
    setup: Setup,
    plan: Plan,
    simulate: Simulate | None,
    watch: WatcherMaker,
    trace: Path | None = None,
    operator: Operator | None = None,
) -> dict[str, Any]:
    title = f"{setup.rig.name}: {', '.join(setup.job.gauges) or setup.job.path or 'no gauge under test'}"
    start = {
        "software": version("expansion-rig"),
        "setup": setup.snapshot(),
        "points": [asdict(point) for point in plan.points],
        "durations_s": plan.durations,
        "warnings": plan.warnings,
        "simulation": asdict(simulate) if simulate else None,
    }
    with open_station(
        setup, simulate, f"rig run, {title}", under_test=setup.job.gauges, trace=trace, operator=operator
    ) as station:
        require_operator(station.instruments, setup, plan.points)
        start["served"] = station.simulated.simulation if isinstance(station.simulated, ServedRig) else None
        run = record.create_run(setup.job.procedure, title, station.simulated is not None, start)
        return _take_points(record, run, setup, station, plan.points, plan.durations, watch)


def resume_job(
    record: Record,
    run: str,
    watch: WatcherMaker,
    faults: Sequence[str],
    speed: float | None,
    rewired: Rig | None,
    trace: Path | None = None,
    operator: Operator | None = None,
) -> dict[str, Any]:
    """Goes on from the run's own snapshot and plan. `rewired` gives new addresses and line settings, no more."""
    record.claim(run)
    start = record.start_of(run)
    setup = Setup.restore(start["setup"])
    setup = _with_addresses(setup, rewired) if rewired else setup
    simulate = Simulate(start["simulation"]["seed"], tuple(faults), speed) if start["simulation"] else None
    elapsed = record.elapsed(run)
    with open_station(
        setup, simulate, f"rig resume {run}", under_test=setup.job.gauges, start=elapsed, trace=trace, operator=operator
    ) as station:
        if isinstance(station.simulated, ServedRig):
            _require_same_seed(start["served"]["seed"], station.simulated.simulation["seed"])
            faults = station.simulated.simulation["faults"]
        elif station.simulated and (checkpoint := record.truth(run).get("checkpoint")):
            station.simulated.world.restore(checkpoint)
        # Points taken with another instrument would not belong in this run.
        for event in record.events(run, ["connected"]):
            for name, identity in event.data["instruments"].items():
                station.instruments.devices[name].identity = Identity(**identity)
        addresses = {name: instrument.address for name, instrument in setup.rig.instruments.items()}
        resumed = {"software": version("expansion-rig"), "addresses": addresses, "faults": list(faults)}
        points = [point_from(setup.job, point) for point in start["points"]]
        require_operator(station.instruments, setup, points)
        record.append(run, elapsed, station.instruments.clock.utc(), "run_resumed", resumed)
        return _take_points(record, run, setup, station, points, start["durations_s"], watch)


def _take_points(
    record: Record,
    run: str,
    setup: Setup,
    station: Station,
    points: Sequence[Point],
    durations: Sequence[float],
    watch: WatcherMaker,
) -> dict[str, Any]:
    done = {event.data["point"] for event in record.events(run, ["point_accepted"])}
    left = [point for point in points if point.number not in done]
    watcher = watch({point.number: durations[point.number - 1] for point in left}, len(points))
    recorded = RecordedRun(record, run, station, watcher)
    actions = [event.data for event in record.events(run, ["action"])]
    switched = {action["pump"]: action["on"] for action in actions if "pump" in action} if actions else None
    known, obstacle = station.instruments.known, recorded.engine.guards.unfit_to_measure
    ending = recorded.carry_out(procedure_for(setup, known, left, obstacle, switched=switched))
    # From the ending itself, which a full disk may have kept out of the record.
    report = run_report(record, run)
    report.update(status=ending.status, reason=ending.reason, unsafe=list(ending.unsafe))
    if station.simulated and (account := station.simulated.account(recorded.truth, report["points"])):
        report["sim"] = account
    return report


def _require_same_seed(before: int, now: int) -> None:
    if now != before:
        message = f"the run began on the rig of seed {before}, but that of seed {now} is served: serve --seed {before}"
        raise InputError(Problem("", "", message))


def _with_addresses(setup: Setup, rewired: Rig) -> Setup:
    if bool(rewired.served) != bool(setup.rig.served):
        began = "began" if setup.rig.served else "did not begin"
        raise InputError(Problem("--rig", "served", f"the run {began} on a served rig, and must end as it began"))
    instruments = {}
    for name, before in setup.rig.instruments.items():
        now = rewired.instruments.get(name)
        if now is None or now.driver != before.driver:
            raise InputError(Problem("--rig", f"instruments.{name}", f"must be there, with the driver {before.driver}"))
        instruments[name] = now
    return replace(setup, rig=setup.rig.model_copy(update={"instruments": instruments, "served": rewired.served}))
