"""Each laboratory's difference from the pilot, and its En, against pressure."""

from collections.abc import Iterator

from rig.intercomparison.printing import simulation_notice
from rig.intercomparison.results import Document
from rig.reports.axes import pressure_axis
from rig.reports.plots import Bar, Plot, laid_out, sheets

_X_LABEL = "Target pressure / Pa"
_MOST_WITH_EN = 3  # laboratories; for more, the sheet would be too long


def draw(document: Document) -> tuple[dict[str, bytes], list[str]]:
    """Gives the image in each format, and warnings."""
    notice = simulation_notice(document)
    caption = f"Bars are U(d), k = 2. Red marks |En| > 1. Averaging: {document['averaging']}. {document['note']}"
    title = document["title"] or "Comparison"
    return sheets(title, [notice] if notice else [], list(_plots(document)), " ".join(caption.split()))


def _plots(document: Document) -> Iterator[tuple[str, Plot]]:
    pilot, results = document["pilot"], document["results"]
    rows = [row for row in results if row["reference"] == pilot] or results
    targets = [row["target_Pa"] for row in rows]
    x = pressure_axis(targets)
    zero, *limits = ([(10**x.low, level), (10**x.high, level)] for level in (0.0, -1.0, 1.0))
    pairs = dict.fromkeys((row["laboratory"], row["reference"]) for row in rows)
    for pair in pairs:
        differences, scores = [], []
        for row in (row for row in rows if (row["laboratory"], row["reference"]) == pair):
            percent, style = 100 / row["p_ref_Pa"], "full" if row["satisfactory"] else "flagged"
            differences.append(Bar(row["target_Pa"], percent * row["d_Pa"], percent * row["U_d_Pa"], style))
            scores.append(Bar(row["target_Pa"], row["En"], 0.0, style))
        title = " against ".join(pair)
        yield title, laid_out(x, differences, (_X_LABEL, "Relative difference d / %"), shown=[0.0], lines=[zero])
        if len(pairs) <= _MOST_WITH_EN:
            yield title, laid_out(x, scores, (_X_LABEL, "En"), shown=[-1.0, 1.0], lines=[zero], limits=limits)
