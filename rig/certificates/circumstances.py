"""The conditions of a calibration, the standards that it rests on, and what did not go to plan."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from config.dcc import GAS, HEAD_TEMPERATURE
from rig.certificates.calibration import Calibration
from rig.evaluation.results import (
    Correction,
    RejectedPoint,
)
from sequences.events import Connected

_NOT_RECORDED = "not recorded"
_GASES = {
    "N2": "nitrogen",
    "Ar": "argon",
    "He": "helium",
    "Ne": "neon",
    "Kr": "krypton",
    "Xe": "xenon",
    "H2": "hydrogen",
}


def conditions(calibration: Calibration) -> list[dict[str, Any]]:
    """Lists the conditions, each with `text` for people and, if it is a quantity, SI `values` with a D-SI `unit`.

    Those that a reference gauge's user must know have a `kind`, by which they are read back.
    """
    gauge, figures = calibration.gauge, calibration.figures
    temperatures = [round(point.T_K, 2) for point in calibration.points]
    ends = sorted({min(temperatures), max(temperatures)})
    found: list[dict[str, Any]] = [{"name": "Gas", "text": _gas(calibration.job.gas), "kind": GAS}]

    def add(name: str, text: str, unit: str, *values: float) -> None:
        found.append({"name": name, "text": text, "unit": unit, "values": [f"{value:.10g}" for value in values]})

    add("Gas temperature", " to ".join(f"{kelvin - 273.15:.2f} °C" for kelvin in ends), r"\kelvin", *ends)
    if head := gauge.heated:
        add("Head temperature (nominal)", f"{head.temperature - 273.15:.10g} °C", r"\kelvin", head.temperature)
        found[-1]["kind"] = HEAD_TEMPERATURE
        add("Bore of the head's tube", f"{1e3 * head.tube_diameter:.10g} mm", r"\metre", head.tube_diameter)
    if (shown := figures.zero_as_found_Pa) is not None:
        add(
            "First reading in vacuum" if calibration.earlier else "Reading in vacuum, as found",
            f"{shown:.3g} Pa",
            r"\pascal",
            float(f"{shown:.3g}"),
        )
    if rotor := gauge.rotor:
        drag, frequency = f"{figures.residual_drag_per_s:.2e}", f"{figures.frequency_Hz:.1f}"
        add("Rotor diameter", f"{1e3 * rotor.diameter:.10g} mm", r"\metre", rotor.diameter)
        add("Rotor density", f"{rotor.density:.10g} kg/m³", r"\kilogram\metre\tothe{-3}", rotor.density)
        add("σ used for the readings", f"{rotor.accommodation:.10g}", r"\one", rotor.accommodation)
        add("Mean residual drag", f"{drag} /s", r"\second\tothe{-1}", float(drag))
        add("Mean rotor frequency", f"{frequency} Hz", r"\hertz", float(frequency))
    return [*found, {"name": "Read through", "text": "; ".join(dict.fromkeys(_controllers(calibration)))}]


def _gas(symbol: str) -> str:
    return f"{_GASES[symbol]} ({symbol})" if symbol in _GASES else symbol


def _controllers(calibration: Calibration) -> Iterator[str]:
    for run in calibration.runs:
        gauge = run.setup.rig.gauges[calibration.name]
        instrument = run.setup.rig.instruments[gauge.instrument]
        met = (
            each.event.instruments.get(gauge.instrument) for each in run.entries if isinstance(each.event, Connected)
        )
        identity = next(filter(None, met), None)
        parts = [(identity and identity.model) or instrument.driver]
        parts += [f"{key} {value}" for key in ("serial", "firmware") if (value := getattr(identity, key, ""))]
        yield ", ".join([*parts, f"channel {gauge.channel}"])


def standards(calibration: Calibration) -> list[dict[str, str]]:
    """Lists the standards that the gauge's accepted points used, as each run knew them."""
    found = []

    def add(name: str, description: str, source: str, due: date | None = None, used: str = "") -> None:
        until = due.isoformat() if due else ""
        row = {"name": name, "description": description, "source": source or _NOT_RECORDED, "due": until}
        found.append(row | {"overdue": until if until and until < used else ""})

    for run in calibration.runs:
        rig, points = run.setup.rig, [point for point in calibration.points if point.run == run.name]
        if not points:
            continue
        last = max(point.utc for point in points)[:10]
        for name in dict.fromkeys(rig.standard_of(name) for point in points for name in point.references):
            gauge = rig.gauges[name]
            paper = gauge.certificate
            assert paper
            what = _joined(gauge.manufacturer, gauge.model, gauge.serial and f"serial {gauge.serial}")
            add(f"Reference gauge “{name}”", what, _joined(paper.number, paper.issuer), paper.due, last)
        if rig.flowmeter and run.setup.job.flow == "flowmeter":
            add("Flowmeter", f"u = {100 * rig.flowmeter.u:.2g} %", rig.flowmeter.certificate)
        for name in sorted({path for point in points for path in point.paths}):
            path = rig.paths[name]
            add(f"Volume ratio {name}", f"{path.ratio:.10g}, u = {path.u_ratio:.2g}", path.source)
        inputs = {line.name for point in points for line in point.budget}
        for name, restriction in rig.restrictions.items():
            if f"conductance of {name}" in inputs:
                size = f"{restriction.conductance:.6g} m³/s, u = {100 * restriction.u_conductance:.2g} %"
                add(f"Conductance {name}", size, restriction.source)
        inputs |= {line.name for point in points for line in point.gauges[calibration.name].budget}
        for name, sensor in rig.thermometers.items():
            if f"thermometer {name}" in inputs:
                add(f"Thermometer {name}", f"u = {sensor.u:.2g} K", sensor.certificate, sensor.due, last)
    return list({tuple(row.values()): row for row in found}.values())


def _joined(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def deviations(calibration: Calibration, used: list[dict[str, str]]) -> list[str]:
    found = []
    for run in calibration.runs:
        attempts = calibration.attempts(run)
        if run.run.status != "completed":
            planned = sum(calibration.name in plan["gauges"] for plan in run.start.points)
            taken = sum(attempt.spoiled is None for attempt in attempts)
            found.append(f"Run {run.name} is unfinished: {taken} of this gauge's {planned} points were taken.")
        found += [
            f"An attempt at {each.plan.target:g} Pa in run {run.name} was discarded: {each.spoiled}."
            for each in attempts
            if each.spoiled is not None
        ]
        found += [correction_text(run.name, correction) for correction in run.outcome.corrections]
    if calibration.model_change:
        found.append(
            f"The results were worked out by version {calibration.model} of the measurement model. The current "
            "version would not give the same results or uncertainties."
        )
    for each in calibration.adjustments:
        done = f"The gauge was {'repaired' if each.kind == 'repair' else 'adjusted'} on {each.date}"
        found.append(f"{done}, after run {calibration.runs[-1].name}{f': {each.text}' if each.text else '.'}")
    found += map(rejection_text, calibration.rejected)
    return found + [f"{row['name']} was used after its due date, {row['due']}." for row in used if row["overdue"]]


def rejection_text(point: RejectedPoint) -> str:
    which = f"Point {point.point} ({point.target_Pa:g} Pa) of run {point.run}"
    return f"{which} was set aside by {point.by} on {point.rejected_utc[:10]}: {point.reason}"


def correction_text(run: str, correction: Correction) -> str:
    when = f"by {correction.by} on {correction.utc[:10]}"
    return f"Run {run} was evaluated again (evaluation {correction.evaluation}) {when}: {correction.reason}"
