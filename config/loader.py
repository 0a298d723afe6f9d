"""Reads a job with its rig and simulation files, and reports all their mistakes at once."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from config import checks, units
from config.certificate_tables import resolve_tables
from config.checks import Finding
from config.errors import MISSING, InputError, Problem
from config.job import Job
from config.pumps import INERT_GASES
from config.reading.parsing import FORMAT, M, Parsed, parse_model, parse_toml, respelled
from config.reading.review import Review, RigCheck
from config.reading.text import decode, read_bytes
from config.rig import Rig
from config.sensors import Gauge, Thermometer
from config.simulation import Simulation
from config.topology import Topology

MAX_FILE_BYTES = 2_000_000
_HARMLESS = ("gauges", "thermometers", "paths", "cmc", "budget", "flowmeter")


@dataclass(frozen=True)
class Setup:
    """All that a run starts from. `files` holds each file's text as it was read."""

    rig: Rig
    job: Job
    simulation: Simulation
    files: dict[str, str] = field(default_factory=dict)
    rig_file: Path | None = field(default=None, compare=False)

    def snapshot(self) -> dict[str, Any]:
        # With the defaults written out, so that a later change of a default cannot change a result.
        models = {"rig": self.rig, "job": self.job, "simulation": self.simulation}
        return {"files": self.files} | {key: model.model_dump(mode="json") for key, model in models.items()}

    @classmethod
    def restore(cls, snapshot: Mapping[str, Any]) -> "Setup":
        return cls(
            Rig.model_validate(snapshot["rig"]),
            Job.model_validate(snapshot["job"]),
            Simulation.model_validate(snapshot["simulation"]),
            snapshot["files"],
        )


def load_job(
    path: Path,
    *,
    targets: Sequence[str] = (),
    runs: int | None = None,
    check_drivers: RigCheck | None = None,
    tolerate: list[Problem] | None = None,
) -> Setup:
    """Loads and checks a job with its rig and simulation files. `targets` and `runs` override the job's own.

    With `tolerate`, mistakes that leave some targets fit to be planned are put there, and the setup has those targets.
    """
    files = _Files()
    path = path / "job.toml" if path.is_dir() else path
    job = files.parse(Job, path, "job")
    named = job.raw.get("rig")
    rig_path = path.parent / (named if isinstance(named, str) else "rig.toml")
    if not (job.raw or rig_path.exists()) or not path.is_file() or {"volumes", "valves"} <= job.raw.keys():
        mixed_up = Problem(str(path), "", "is a rig file: give the job file, which names it")
        raise InputError(*([mixed_up] if job.raw else files.problems))
    rig = files.parse(Rig, rig_path, "rig")
    review = files.review(rig, rig_path, check_drivers)
    strangers = list(checks.unknown_in_job(job.raw, rig.raw)) if rig.raw else []
    files.note(path, strangers)
    wanted = _read_targets(job.raw.get("targets"), targets, files.problems)
    if review and job.model:
        files.note(path, _misfits(review, job.model, job.faulty_keys))
    is_plannable = not files.problems
    simulation = files.simulation(path.parent, job.raw.get("simulation"), rig)
    lost = list(_out_of_reach(review, job, wanted, is_sure=not strangers)) if review else []
    files.note("--target" if targets else path, lost)
    left = [value for key, value in wanted.items() if key not in dict(lost)]
    if tolerate is not None and is_plannable and left:
        tolerate += files.problems
        files.problems, simulation = [], simulation or Simulation(format=1)
    if files.problems or not (rig.model and job.model and simulation):
        raise InputError(*dict.fromkeys(files.problems))
    # Rounded, so that one pressure written in two units is one target.
    overrides = {"targets": tuple(float(f"{value:.12g}") for value in left), "runs": runs or job.model.runs}
    return Setup(
        _without_spares(rig.model), job.model.model_copy(update=overrides), simulation, files.texts, rig_path.resolve()
    )


def _misfits(review: Review, job: Job, faulty: set[str]) -> Iterator[Finding]:
    if "gas" not in faulty and not review.draft.doubts_any("valves", "gas"):
        yield from checks.missing_gas(review.topology, job)
    if faulty.isdisjoint(("targets", "chains")):
        yield from checks.idle_chains(job)


def _out_of_reach(review: Review, job: Parsed[Job], wanted: dict[str, float], *, is_sure: bool) -> Iterator[Finding]:
    """Finds the targets out of reach; where another mistake may be to blame, only those that no layout would reach."""
    faulty, rig = job.faulty_keys, review.topology.rig
    if job.model is None or not review.has_sound_ranges or not faulty.isdisjoint(("procedure", "gauges")):
        return
    near = {name: get_close_matches(name, rig.gauges, 1) for name in job.model.gauges}
    meant = job.model.model_copy(
        update={"gauges": {near[n][0]: item for n, item in job.model.gauges.items() if near[n]}}
    )
    is_sure &= review.has_sound_layout and faulty.isdisjoint(("gas", "chains"))
    if not is_sure:
        meant = meant.model_copy(update={"chains": ()})
        wanted = {
            key: p for key, p in wanted.items() if all(near.values()) and checks.is_beyond_any_layout(rig, meant, p)
        }
    yield from checks.unreachable_targets(review.topology, meant, wanted)


def load_rig(path: Path, check_drivers: RigCheck | None = None, *, tolerate: list[Problem] | None = None) -> Setup:
    """Loads a rig with no job, and the `sim.toml` beside it if there is one.

    Mistakes that have no bearing on making the rig safe are put into `tolerate`, if it is given, and not raised.
    """
    files = _Files()
    path = path / "rig.toml" if path.is_dir() else path
    rig = files.parse(Rig, path, "rig")
    if "targets" in rig.raw and "volumes" not in rig.raw:
        raise InputError(Problem(str(path), "", "is a job file: give the rig file, or its folder"))
    files.review(rig, path, check_drivers)
    simulation = files.simulation(path.parent, None, rig)
    vital = [p for p in files.problems if p.file == str(path) and not p.key.startswith(_HARMLESS)]
    if tolerate is not None and rig.model and not vital and _has_its_parts(rig.model):
        tolerate += files.problems
        files.problems, simulation = [], simulation or Simulation(format=1)
    if files.problems or not (rig.model and simulation):
        raise InputError(*dict.fromkeys(files.problems))
    no_job = Job.model_validate({"format": FORMAT, "targets": ["1 Pa"], "gas": _usual_gas(rig.model)})
    return Setup(_without_spares(rig.model), no_job, simulation, files.texts, path.resolve())


def _without_spares(rig: Rig) -> Rig:
    """Drops the instruments that no part names: they are checked, and then play no part."""
    used = checks.instruments_named(rig.model_dump())
    return rig.model_copy(update={"instruments": {name: i for name, i in rig.instruments.items() if name in used}})


def _usual_gas(rig: Rig) -> str:
    """Gives the gas that the rig is taken to have when no job says. An open getter bears only a noble one."""
    topology = Topology(rig)
    gases = list(topology.gas_valves.values()) or ["N2", "Ar"]
    return next((gas for gas in gases if gas in INERT_GASES or not topology.open_getters), gases[0])


def _has_its_parts(rig: Rig) -> bool:
    sensors: list[Gauge | Thermometer] = [*rig.gauges.values(), *rig.thermometers.values()]
    return all(sensor.volume in rig.volumes and sensor.instrument in rig.instruments for sensor in sensors)


def _read_targets(own: Any, given: Sequence[str], problems: list[Problem]) -> dict[str, float]:
    """Gives the targets that can be read, by their key. The job's own faulty ones are reported already."""
    wanted = {}
    for number, text in enumerate(given or (own if isinstance(own, list) else ()), 1):
        try:
            value = units.parse_quantity(str(text), units.PRESSURE)
            if value <= 0:
                raise ValueError(f"'{text}' must be above zero")
            wanted[f"number {number}" if given else f"targets[{number}]"] = value
        except ValueError as error:
            if given:
                problems.append(Problem("--target", "", str(error)))
    return wanted


class _Files:
    def __init__(self) -> None:
        self.problems: list[Problem] = []
        self.texts: dict[str, str] = {}

    def note(self, file: Path | str, findings: Iterable[Finding]) -> None:
        self.problems += [Problem(str(file), key, message) for key, message in findings]

    def parse(self, model: type[M], path: Path, role: str) -> Parsed[M]:
        try:
            self.texts[role] = decode(read_bytes(path, MAX_FILE_BYTES), str(path))
            raw = respelled(model, parse_toml(self.texts[role], str(path)))
            self.problems += resolve_tables(raw, path) if role == "rig" else ()
            if role == "rig" and "served" in raw:  # a spare instrument is not served, and keeps its real address
                used = checks.instruments_named(raw)
                raw["instruments"] = {name: i for name, i in checks.table(raw, "instruments").items() if name in used}
            parsed = parse_model(model, raw, str(path))
        except InputError as error:
            parsed = Parsed({}, problems=list(error.problems))
        for problem in parsed.problems:
            advice = checks.TO_ADD.get(problem.key) if problem.message is MISSING else None
            self.problems.append(replace(problem, message=f"is missing: {advice}") if advice else problem)
        return parsed

    def simulation(self, folder: Path, named: Any, rig: Parsed[Rig]) -> Simulation | None:
        path = folder / (named if isinstance(named, str) else "sim.toml")
        if named is None and not path.exists():
            return Simulation(format=1)
        parsed = self.parse(Simulation, path, "simulation")
        if rig.raw:
            self.note(
                path, checks.unknown_parts(parsed.raw, rig.raw, "volumes", "valves", "gauges", "paths", "restrictions")
            )
            if parsed.model and (volume := parsed.model.effects.trapped_in):
                findings = checks.unknown_parts({"volumes": {volume: {}}}, rig.raw, "volumes")
                self.note(path, (("effects.trapped_in", message) for _, message in findings))
        return parsed.model

    def review(self, parsed: Parsed[Rig], path: Path, check_drivers: RigCheck | None) -> Review | None:
        review = Review(parsed.raw, check_drivers) if parsed.raw else None
        self.note(path, review.findings if review else ())
        return review
