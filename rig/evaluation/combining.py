"""Which runs may be evaluated as one."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

from config.errors import InputError, Problem
from rig.evaluation.stored_run import StoredRun, stored_run
from rig.records.store import Record, number_of

_OF_RUNS: dict[str, Callable[[StoredRun], Any]] = {
    "origin": lambda each: "simulated" if each.run.simulated else "real",
    "rig": lambda each: each.setup.rig.name,
    "procedure": lambda each: each.run.kind,
    "path": lambda each: each.setup.job.path,
    "branch": lambda each: list(each.setup.job.gauges) if each.run.kind == "added-volume" else None,
    "flow": lambda each: each.setup.job.flow,
    "gas": lambda each: each.setup.job.gas,
    "gas_model": lambda each: each.setup.job.gas_model,
    "type_a": lambda each: each.setup.job.type_a,
    "customer": lambda each: each.setup.job.customer.name,
}
_OF_GAUGES = ("serial", "kind", "model", "heated")
_OF_ROTORS = ("diameter", "density", "accommodation")


def runs_to_combine(record: Record, names: Sequence[str], gauges: Collection[str] = ()) -> list[StoredRun]:
    """Gives the runs, each once and the oldest first, or refuses them as unlike.

    With `gauges`, it does not matter whether the other gauges were changed.
    """
    by_name = {each.name: each for each in (stored_run(record, name) for name in dict.fromkeys(names))}
    runs = sorted(by_name.values(), key=lambda each: number_of(each.name))
    problems = [
        problem for what, pick in _OF_RUNS.items() for problem in _unlike(what, [(e.name, pick(e)) for e in runs])
    ]
    if len(models := {each.outcome.model for each in runs}) > 1:
        old = ", ".join(each.name for each in runs if each.outcome.model < max(models))
        message = f"is of an earlier version in run {old}, so these runs cannot be combined: first use rig reevaluate"
        problems.append(Problem("", "the measurement model", message))
    for name in gauges or dict.fromkeys(name for each in runs for name in each.setup.job.gauges):
        seen = [(each.name, each.setup.rig.gauges[name]) for each in runs if name in each.setup.job.gauges]
        for key in _OF_GAUGES:
            problems += _unlike(f"gauges.{name}.{key}", [(run, getattr(gauge, key)) for run, gauge in seen])
        for key in _OF_ROTORS:
            values = [(run, float(f"{getattr(gauge.rotor, key):.12g}")) for run, gauge in seen if gauge.rotor]
            problems += _unlike(f"gauges.{name}.rotor.{key}", values)
    if problems:
        raise InputError(*problems)
    return runs


def _unlike(what: str, values: list[tuple[str, Any]]) -> Iterator[Problem]:
    if other := next((pair for pair in values if pair[1] != values[0][1]), None):
        told = " but ".join(f"'{value}' in run {run}" for run, value in (values[0], other))
        yield Problem("", what, f"is {told}, so these runs cannot be combined")
