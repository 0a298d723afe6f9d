"""What can go wrong, and how that cuts a procedure short. Code goes by `cause` and `part`, never by the text."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple


class Cause(StrEnum):
    """The kind of a trouble. Each comment says what its `part` is, if it has one."""

    LINK = "link"  # an instrument that does not answer, or is not the one expected
    SUPPLY = "gas supply"  # the filling device
    POSITION = "valve position"  # a valve that is not where it was told to be
    SEAT = "valve seat"  # a valve that lets gas pass when shut
    STOPPED = "pump stopped"  # a pump that is not running, or not at its speed
    BACKING = "backing"  # a pump without backing
    FLOODED = "pump flooded"  # a pump that has more gas than it bears
    PUMPING = "pumping"  # a pump that does not bring the pressure down, or does not come to rest
    OVERPRESSURE = "overpressure"  # a gauge that has more gas than it bears
    EMISSION = "emission"  # an ion gauge
    UNIT = "unit"  # a gauge whose panel was changed
    READING = "reading"  # a gauge whose readings are missing, frozen or wild
    PRESSURE = "pressure"  # a gauge that shows another pressure than the valves' moves explain
    DRIFT = "drift"  # a gauge that shows a leak, or a pressure that does not settle
    TEMPERATURE = "temperature"  # a thermometer
    INTERLOCK = "interlock"  # whatever the rule protects
    LAYOUT = "layout"  # the rig has no part that could do it
    OPERATOR = "operator"  # what a person was asked about
    DIAGNOSIS = "diagnosis"  # the first part that failed a check
    IN_USE = "in use"  # the address that another program holds
    RECORD = "record"
    INTERNAL = "internal"
    KEYBOARD = "keyboard"  # Ctrl-C
    STOP_REQUEST = "stop request"  # from the system, another program or the operator


class Trouble(NamedTuple):
    """One thing that is wrong: its kind, the part that it is about, and the words for a person."""

    cause: Cause
    part: str
    text: str


CTRL_C = Trouble(Cause.KEYBOARD, "", "interrupted from the keyboard")


@dataclass(frozen=True)
class Refusal:
    """An interlock's objection to a move."""

    rule: str
    part: str
    reason: str
    remedy: str
    volume: str = ""  # where there would be too much gas
    most_Pa: float | None = None  # and how much it bears

    def __str__(self) -> str:
        return f"rule '{self.rule}': {self.reason}. {self.remedy}."


class CutShort(Exception):
    """A procedure cannot go on as it is. `more` are further troubles that were found at the same time."""

    def __init__(self, cause: Cause, part: str, text: str, *more: Trouble) -> None:
        super().__init__(cause, part, text, *more)
        self.cause, self.part = cause, part
        self.trouble = Trouble(cause, part, text)
        self.troubles = (self.trouble, *more)

    def __str__(self) -> str:
        return "\n".join(trouble.text for trouble in self.troubles)


class Spoiled(CutShort):
    """The gas in the rig can no longer be trusted, but the point can be tried again."""


class Failure(CutShort):
    """Going on would risk a gauge or a wrong number. The rig is made safe and the run can be resumed."""


class Forbidden(Failure):
    """An interlock refused a move. Nothing was sent."""


class Interrupted(CutShort):
    """Someone asked for the run to stop."""
