"""How another measurement model moves a run's results, in words."""

from collections.abc import Sequence

from rig.evaluation.results import ModelChange, MovedResult
from rig.reports.rounding import to_uncertainty, two_digits

_QUANTITIES = {"p_Pa": ("p", " Pa"), "error_Pa": ("error", " Pa"), "sigma0": ("σ0", ""), "volume_m3": ("volume", " m³")}
_MOST_LINES = 4  # of a budget; the JSON has them all


def change_text(change: ModelChange, runs: Sequence[str]) -> list[str]:
    """Gives a heading, and a line for each result that today's model would move."""
    heading = f"Run {', '.join(runs)} was evaluated by version {change.model} of the measurement model"
    today = f"Today's, version {change.current_model},"
    if change.refusal:
        return [f"{heading}. {today} would give no result: {change.refusal}"]
    if not change.moved:
        return [f"{heading}. {today} gives the same results."]
    command = f"rig reevaluate {runs[0] if len(runs) == 1 else 'RUN'} --reason TEXT"
    return [f"{heading}. {today} would move these results. To use it: {command}", *map(moved_text, change.moved)]


def moved_text(moved: MovedResult) -> str:
    name, unit = _QUANTITIES.get(moved.quantity, (moved.quantity, ""))
    if moved.point is not None:
        where = f" at point {moved.point} ({moved.target_Pa:g} Pa)"
    else:
        where = f" as reported at {moved.target_Pa:g} Pa" if moved.target_Pa else ""
    before, now = (
        f"{to_uncertainty(value, expanded)} ± {two_digits(expanded)}"
        for value, expanded in ((moved.before, moved.U_before), (moved.now, moved.U_now))
    )
    causes = [f"{each.name} {each.before:.7g} → {each.now:.7g}" for each in moved.corrections]
    causes += [f"u({each.name}) {each.before:.2g} → {each.now:.2g}" for each in moved.budget[:_MOST_LINES]]
    why = f" ({'; '.join(causes)})" if causes else ""
    return f"{f'{moved.gauge}: ' if moved.gauge else ''}{name}{where} from {before} to {now}{unit}{why}"
