"""Writes what a run measured into a rig file, keeping the file's comments and layout."""

import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit

from config.errors import InputError, Problem, suggest
from config.loader import MAX_FILE_BYTES, Setup, load_rig
from config.reading.parsing import valid_toml
from config.reading.text import decode, read_bytes
from config.topology import Topology
from rig.evaluation.results import (
    RunResult,
)
from rig.evaluation.stored_run import run_result, stored_run
from rig.methods.expected import branches_of
from rig.records.files import replacing
from rig.records.store import Record

# What the laboratory knows of the gauge, and no run measures. A `due` that has passed is warned of before each run.
_OUTLIVE_A_CERTIFICATE = ("u_drift", "u_creep", "due")


def adopted(path: Path, report: RunResult, ran: Setup, gauge: str | None, as_gauge: str | None) -> tuple[str, str]:
    """Gives the rig file's text before and after the run's figures are put in."""
    before = decode(read_bytes(path, MAX_FILE_BYTES), str(path))
    rig, document = load_rig(path).rig, tomlkit.parse(valid_toml(before))
    source = f"{'simulated ' if report.simulated else ''}run {report.run}"

    def entry(section: str, name: str) -> Any:
        if name not in getattr(rig, section):
            raise InputError(Problem(str(path), section, f"has no '{name}'; {suggest(name, getattr(rig, section))}"))
        return document[_key(document, section)][name]

    if report.procedure in ("ratio", "added-volume") and rig.name != ran.rig.name:
        raise InputError(Problem(str(path), "name", f"is '{rig.name}', but the run measured the rig '{ran.rig.name}'"))
    if not report.points:
        raise InputError(Problem("", report.run, "has no accepted point, so nothing can be adopted from it"))
    if ratio := report.ratio:
        target, measured_on = entry("paths", ratio.path), ran.rig.paths[ratio.path]
        if (set(measured_on.start), measured_on.volumes) != (
            set(rig.paths[ratio.path].start),
            rig.paths[ratio.path].volumes,
        ):
            raise InputError(Problem(str(path), f"paths.{ratio.path}", "has other volumes than the path measured"))
        # With few degrees of freedom k is above 2, and the rig file has no place for them.
        u = _digits(ratio.U / 2, 3)
        shared = _inline({name: _digits(part, 2) for name, part in ratio.shared.items() if abs(part) > u / 100})
        _update(target, ratio=_digits(ratio.ratio, 8), u_ratio=u, shared=shared, source=source)
    elif found := report.added_volume:
        branch = branches_of(Topology(ran.rig), report.points[0].paths[-1], (found.gauge,))
        if len(branch) > 1:
            raise InputError(
                Problem(str(path), "volumes", f"the run measured {' + '.join(branch)} as one: share it out")
            )
        _update(
            entry("volumes", branch[0]),
            volume=f"{1e6 * found.volume_m3:.6g} mL",
            u_volume=f"{5e5 * found.U_m3:.2g} mL",
        )
    else:
        gauge = _calibrated(report, gauge)
        target, serial = entry("gauges", as_gauge or gauge), report.gauges[gauge].serial
        if serial and rig.gauges[as_gauge or gauge].serial not in ("", serial):
            raise InputError(Problem(str(path), f"gauges.{as_gauge or gauge}.serial", f"is not {serial}, of {gauge}"))
        old = target.pop(_key(target, "certificate"), {})
        kept = {key: old[_key(old, key)] for key in _OUTLIVE_A_CERTIFICATE if _key(old, key) in old}
        _update(target, role="reference", certificate=_certificate(report, gauge, source, kept))
        # The errors hold only for readings that are taken as they were in the run.
        if (is_zeroed := _was_zeroed(report, gauge)) != rig.gauges[as_gauge or gauge].is_zeroed:
            _update(target, zeroed=is_zeroed)
        # Without this, nothing would keep the certificate from being used in another gas.
        if (head := ran.rig.gauges[gauge].heated) and not rig.gauges[as_gauge or gauge].heated:
            facts = {
                "temperature": f"{head.temperature:.10g} K",
                "tube_diameter": f"{1e3 * head.tube_diameter:.10g} mm",
            }
            _update(target, heated=_inline(facts))
    return before, tomlkit.dumps(document)


def adoptable(record: Record, name: str, accepts_simulated: bool) -> tuple[RunResult, Setup]:
    """Gives a run's result and its files, if figures may be taken from it."""
    stored = stored_run(record, name)
    if stored.run.status != "completed":
        raise InputError(Problem("", stored.name, "is not complete, so nothing can be adopted from it"))
    if stored.run.simulated and not accepts_simulated:
        raise InputError(Problem("", stored.name, "was simulated: add --sim if this rig file is only for simulation"))
    return run_result(record, stored.name), stored.setup


class _OnlyTried(Exception):
    """What is raised to keep a draft from taking the file's place."""


def rewrite_rig_file(path: Path, text: str, write: bool) -> None:
    """Checks the new text in the file's own folder; with `write`, then puts it in its place."""
    path = path.resolve()
    newline = "\r\n" if b"\r\n" in path.read_bytes() else "\n"
    with suppress(_OnlyTried), replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline=newline)
        try:
            load_rig(draft)
        except InputError as error:
            raise InputError(*(Problem(f"{path}, if changed", p.key, p.message) for p in error.problems)) from error
        if not write:
            raise _OnlyTried
        shutil.copymode(path, draft)


def _calibrated(report: RunResult, gauge: str | None) -> str:
    able = [name for name, g in report.gauges.items() if g.kind in ("cdg", "quartz") and len(g.results) > 1]
    if gauge is None or gauge not in able:
        why = "name a CDG or quartz gauge that the run calibrated at two pressures or more"
        raise InputError(Problem("--gauge", "", f"{why}; {suggest(gauge or '', able)}"))
    return gauge


def _was_zeroed(report: RunResult, gauge: str) -> bool:
    return any(result.is_zeroed for result in report.gauges[gauge].results)


def _certificate(report: RunResult, gauge: str, source: str, kept: dict[str, Any]) -> Any:
    """Gives the run's certificate of a gauge. A heated head's errors are those at the reference temperature."""
    points, facts = tomlkit.array(), {"number": source, "issuer": "this laboratory", "gas": report.gas}
    for result in report.gauges[gauge].results:
        error, U = result.error_Pa, result.U_reported_Pa
        if result.error_at_reference_temperature_Pa is not None and result.U_at_reference_temperature_Pa:
            error, U = result.error_at_reference_temperature_Pa, result.U_at_reference_temperature_Pa
            facts["temperature"] = f"{result.reference_temperature_K:.10g} K"
        points.append(_inline({"pressure": f"{result.p_Pa:.7g} Pa", "error": f"{error:.5g} Pa", "U": f"{U:.3g} Pa"}))
    marks = {"simulated": True} if report.simulated else {}
    plain = {key: value.unwrap() for key, value in kept.items()}  # an inline table has no room for their comments
    return _inline(marks | facts | plain | {"points": points.multiline(True)})


def _inline(values: dict[str, Any]) -> Any:
    table = tomlkit.inline_table()
    table.update(values)
    return table


def _key(table: Any, wanted: str) -> str:
    """Gives the key `wanted` as the file spells it."""
    return next((str(key) for key in table if key.strip().casefold() == wanted), wanted)


def _update(table: Any, **values: Any) -> None:
    for key, value in values.items():
        table[_key(table, key)] = value


def _digits(value: float, count: int) -> float:
    return float(f"{value:.{count}g}")
