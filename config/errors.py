"""Mistakes in what a user wrote."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

MISSING = "is missing"  # the message for a key that must be there


@dataclass(frozen=True)
class Problem:
    """One mistake: the file or option that holds it, the key or row, and what to do."""

    file: str
    key: str
    message: str

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key, self.message) if part)


class InputError(Exception):
    """Bad input, with every mistake that was found."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def suggest(word: str, known: Iterable[str], if_none: str = "none is defined") -> str:
    """Gives the nearest known word as a question, or else the list of them."""
    by_folded = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    if nearest:
        return f"did you mean '{by_folded[nearest[0]]}'?"
    return f"known: {', '.join(by_folded.values())}" if by_folded else if_none
