"""The states of the engine, and the only transitions between them."""

from enum import StrEnum


class State(StrEnum):
    IDLE = "idle"
    PREPARE = "prepare"
    PUMP_DOWN = "pump down"
    ZERO = "zero"
    FILL = "fill"
    CLOSE = "close"
    EVACUATE = "evacuate"
    SEAL = "seal"
    EXPAND = "expand"
    SETTLE = "settle"
    MEASURE = "measure"
    SAFE = "safe"


TRANSITIONS: dict[State, tuple[State, ...]] = {
    State.IDLE: (),
    State.PREPARE: (State.PUMP_DOWN,),
    State.PUMP_DOWN: (State.ZERO, State.FILL, State.EVACUATE),
    State.ZERO: (State.ZERO, State.FILL, State.EVACUATE, State.SEAL),
    State.FILL: (State.CLOSE, State.SETTLE),
    State.CLOSE: (State.EVACUATE, State.SEAL),
    State.EVACUATE: (State.ZERO, State.SEAL),
    State.SEAL: (State.EXPAND,),
    State.EXPAND: (State.SETTLE,),
    State.SETTLE: (State.FILL, State.CLOSE, State.MEASURE),
    State.MEASURE: (State.EVACUATE,),
    State.SAFE: (),
}
# A point can be given up, and the rig made safe, at any moment.
FROM_ANYWHERE = (State.PREPARE, State.SAFE)
# In these no measured gas is at stake, so there is no point to spoil.
AT_REST = (State.IDLE, State.PREPARE, State.PUMP_DOWN, State.SAFE)


def is_legal(old: State, new: State) -> bool:
    return old is not State.SAFE and (new in FROM_ANYWHERE or new in TRANSITIONS[old])
