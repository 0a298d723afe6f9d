"""What the command line adds to a table."""

from dataclasses import dataclass

from config import units
from config.errors import InputError, Problem, suggest
from config.fields import folded, positive
from config.job import GAS_MODELS, GASES


@dataclass(frozen=True)
class Options:
    """The options of a calculation.

    The rotor's `diameter` and `density`, and the Monte Carlo `trials`, are 0 where they do not apply.
    """

    gas: str
    gas_model: str
    trials: int = 0
    diameter: float = 0.0
    density: float = 0.0


def choice(option: str, typed: str, known: tuple[str, ...]) -> str:
    for word in known:
        if folded(word) == folded(typed):
            return word
    raise InputError(Problem(option, "", f"'{typed}' is unknown; {suggest(typed, known)}"))


def read_options(
    kind: str, gas: str, gas_model: str, trials: int | None, diameter: str | None, density: str | None
) -> Options:
    problems = []
    if trials and kind != "expansion":
        problems.append(Problem("--monte-carlo", "", "is for the kind 'expansion' only"))
    rotor = []
    for option, text, dimension, usual in (
        ("--diameter", diameter, units.LENGTH, "4.5 mm"),
        ("--density", density, units.DENSITY, "7.7 g/cm3"),
    ):
        try:
            if text is None and kind == "srg":
                raise ValueError(f'is missing: σ holds only for a stated rotor, so add {option} "{usual}" or its like')
            if text is not None and kind != "srg":
                raise ValueError("is for the kind 'srg' only")
            rotor.append(0.0 if text is None else positive(units.parse_quantity(text, dimension)))
            if rotor[-1] and not 0.1 < rotor[-1] / units.parse_quantity(usual, dimension) < 5:
                raise ValueError(f"'{text}' is far from any rotor's, which is about {usual}: is the unit right?")
        except ValueError as error:
            problems.append(Problem(option, "", str(error)))
    if problems:
        raise InputError(*problems)
    return Options(choice("--gas", gas, GASES), choice("--gas-model", gas_model, GAS_MODELS), trials or 0, *rotor)
