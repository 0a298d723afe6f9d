"""What is checked of each part, and what to try when it fails."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from sequences.answers import Answer

_MEND = "The work was stopped here: mend this, and run the diagnostic again"


class Aspect(Enum):
    """The kind of part, what is checked of it, and the likely cause of a failure with what to try."""

    LINK = "instrument", "identity", "Check its power, cable and address, with rig check --connect"
    SWITCHES = "valve", "end switches", "It is jammed, lacks compressed air, or a switch is out of place: watch it move"
    TRAVEL = "valve", "travel time", "Check the air pressure and its pilot valve; if those are good, service it"
    OPENING = "valve", "opening", "The actuator moves but the plate does not: look for a broken stem or coupling"
    SEAT = "valve", "seat", "It does not shut tight: stroke it a few times, then clean or change its seal"
    STATUS = "pump", "status", "Look the code up in the pump's manual, and clear it on the drive"
    SPIN_UP = "pump", "spin-up time", "Too much gas or a worn bearing slows it: compare its current with earlier ones"
    SPEED = "pump", "effective speed", "Look for a blocked screen or a half-open valve; else the pump is worn"
    BASE = "pump", "base pressure", "After venting, pump for longer or bake; else service the pump or clean the gauge"
    LEAK = "volume", "leak", "Spray helium on its flanges, the last one opened first; if it is tight, bake it"
    RESPONSE = "gauge", "response", "It is frozen or stuck: check its cable, and switch its controller off and on"
    UNIT = "gauge", "unit", "Set the panel back, or state the new unit as `unit` in the rig file"
    ZERO = "gauge", "zero", "Let it warm up and zero it at base pressure; if the zero goes on moving, it is damaged"
    NOISE = "gauge", "noise", "Look for vibration, a draught, a ground loop or a loose cable"
    AGREEMENT = "gauge", "agreement", "Check its range and gas settings; if those are right, have it calibrated"
    SENSOR = "thermometer", "sensor", "A wire is broken or shorted: measure its resistance at the scanner's end"
    GRADIENT = "thermometer", "gradient", "Look for a source of heat, a loose sensor or wrong coefficients"
    DRIFT = "thermometer", "drift", "Check the air conditioning, and let the rig settle"
    SUPPLY = "gas supply", "pressure", "Is the cylinder empty or shut, or the regulator's own pump off?"
    GAUGE_GUARD = "gauge", "guard", _MEND
    VALVE_GUARD = "valve", "guard", _MEND
    PUMP_GUARD = "pump", "guard", _MEND
    RIG_GUARD = "rig", "guard", _MEND

    def of(self, part: str) -> "Subject":
        return Subject(self, part)


class Subject(NamedTuple):
    """One aspect of one part: the name of a check, and also a fault that may explain a symptom."""

    aspect: Aspect
    part: str

    def __str__(self) -> str:
        kind, what, _ = self.aspect.value
        return f"{kind} {self.part}: {what}"

    @property
    def advice(self) -> str:
        return str(self.aspect.value[2])


@dataclass(frozen=True)
class Check:
    """Whether one aspect of one part is sound."""

    subject: Subject
    answer: Answer
    detail: str  # what was seen, or why nothing can tell
    value: float | str | None = None
    limit: float | str | None = None
    unit: str = ""
    figures: Mapping[str, object] = field(default_factory=dict)  # SI, with the unit in the key

    @property
    def passed(self) -> bool:
        return self.answer is Answer.YES

    @property
    def failed(self) -> bool:
        return self.answer is Answer.NO
