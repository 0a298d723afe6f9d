"""Plots with error bars, laid out for plot.typ to draw."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, Final, NamedTuple

from config.job import Tolerance
from rig.evaluation.results import (
    GaugeResult,
)
from rig.reports.axes import Axis, linear_axis, pressure_axis
from rig.reports.stated import error_names, stated
from rig.reports.typesetting import Typesetter

Curve = Sequence[tuple[float, float]]
Plot = dict[str, Any]
_FIGURE_LABELS = {"srg": "Accommodation coefficient σ", "ion": "Calibration ratio a"}
_CURVE_STEPS = 60
_IMAGES: Final = ("png", "svg")


class Bar(NamedTuple):
    x: float
    y: float
    U: float
    style: str = "full"  # or "open", or "flagged"


def laid_out(
    x: Axis,
    bars: Sequence[Bar],
    labels: tuple[str, str],
    *,
    shown: Sequence[float] = (),
    lines: Sequence[Curve] = (),
    limits: Sequence[Curve] = (),
    events: Sequence[tuple[float, str]] = (),
) -> Plot:
    """Lays out a plot. The vertical axis takes in the bars and `shown`. Curves are cut at the frame."""
    y = linear_axis([*shown, *(bar.y + side * bar.U for bar in bars for side in (-1, 1))])
    return {
        "x": {"label": labels[0], "ticks": x.marks()},
        "y": {"label": labels[1], "ticks": y.marks()},
        "bars": [
            {"x": x.at(b.x), "y": y.at(b.y), "low": y.at(b.y - b.U), "high": y.at(b.y + b.U), "style": b.style}
            for b in bars
        ],
        "lines": [[(x.at(a), y.at(b)) for a, b in curve] for curve in lines],
        "limits": [[(x.at(a), y.at(b)) for a, b in curve] for curve in limits],
        "events": [(x.at(place), label) for place, label in events],
    }


def figure_label(kind: str) -> str:
    return _FIGURE_LABELS.get(kind, "Relative error e / %")


def gauge_plot(gauge: GaugeResult, tolerance: Tolerance | None) -> Plot:
    """Plots the printed figures against pressure. A point that the CMC does not cover is open."""
    kind, bars = gauge.kind, []
    for result in gauge.results:
        row, style = stated(result, kind), "open" if result.cmc_Pa is None else "full"
        bars.append(Bar(result.p_Pa, float(row["figure"]), float(row["U_figure"]), style))
    x = pressure_axis([bar.x for bar in bars])
    pressures = [10 ** (x.low + (x.high - x.low) * step / _CURVE_STEPS) for step in range(_CURVE_STEPS + 1)]
    shown: list[float] = []
    lines: list[Curve] = []
    limits: list[Curve] = []
    if gauge.sigma0 is not None and gauge.slope_per_Pa is not None:
        lines = [[(p, gauge.sigma0 + gauge.slope_per_Pa * p) for p in pressures]]
    elif kind not in _FIGURE_LABELS:
        shown, lines = [0.0], [[(pressures[0], 0.0), (pressures[-1], 0.0)]]
        if tolerance and tolerance.error not in error_names(gauge):  # the measured errors are plotted
            allowed = [100 * tolerance.at(p) / p for p in pressures]
            limits = [[(p, side * most) for p, most in zip(pressures, allowed, strict=True)] for side in (-1, 1)]
            shown = [side * min(allowed[0], 3 * allowed[-1]) for side in (-1, 1)]
    labels = "Calibration pressure p / Pa", figure_label(kind)
    return laid_out(x, bars, labels, shown=shown, lines=lines, limits=limits)


def sheets(
    title: str, marks: list[str], plots: list[tuple[str, Plot]], caption: str, formats: Collection[str] = _IMAGES
) -> tuple[dict[str, bytes], list[str]]:
    """Gives titled plots as one image in each of the image formats among `formats`; and warnings."""
    typesetter, data = Typesetter(), {"title": title, "marks": marks, "plots": plots, "caption": caption}
    images: dict[str, bytes] = {
        form: typesetter.render(Path(__file__).with_name("sheet.typ"), data, form)
        for form in _IMAGES
        if form in formats
    }
    return images, typesetter.font_warnings(data) if images else []
