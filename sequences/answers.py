"""The three answers of every proof and check. Neither type here can be taken for a boolean."""

from dataclasses import dataclass
from enum import Enum
from typing import NoReturn

from sequences.errors import Cause, CutShort, Spoiled, Trouble


class Answer(Enum):
    """Yes, no, or cannot tell."""

    YES = "yes"
    NO = "no"
    CANNOT_TELL = "cannot tell"

    @classmethod
    def of(cls, holds: bool) -> "Answer":
        """Gives the answer of a measurement that was made."""
        return cls.YES if holds else cls.NO

    def __bool__(self) -> NoReturn:
        raise TypeError("an answer may be 'cannot tell': compare it with Answer.YES or Answer.NO")


@dataclass(frozen=True)
class Verdict:
    """A check's answer, with its reason unless it is yes. Only yes lets a procedure go on without a word.

    No, and cannot tell for want of a reading, raise `error`. Where the rig has no part that could ever tell,
    `error` is None: the procedure goes on, and the record says what was not shown.
    """

    answer: Answer
    trouble: Trouble | None = None
    error: type[CutShort] | None = None

    def __bool__(self) -> NoReturn:
        raise TypeError("a verdict may be 'cannot tell': yield it to the engine, or look at its answer")


PASSED = Verdict(Answer.YES)


def failed(cause: Cause, part: str, text: str, error: type[CutShort] = Spoiled) -> Verdict:
    return Verdict(Answer.NO, Trouble(cause, part, text), error)


def unread(gauge: str, text: str, error: type[CutShort] = Spoiled) -> Verdict:
    """Gives the verdict of a check whose gauge should have told, and did not."""
    return Verdict(Answer.CANNOT_TELL, Trouble(Cause.READING, gauge, text), error)


def beyond_the_rig(cause: Cause, part: str, text: str) -> Verdict:
    """Gives the verdict of a check that no gauge of this rig can make."""
    return Verdict(Answer.CANNOT_TELL, Trouble(cause, part, text))
