"""What an action does to the rig's state. Risk counts from the moment that it is sent, and relief once confirmed."""

from sequences.commands import Action, Move, SetFill, SwitchEmission, SwitchPump
from sequences.model.state import RigState


def on_sent(known: RigState, action: Action) -> None:
    """Notes whatever adds risk, since the action may arrive although no answer does."""
    match action:
        case Move(valve, True):
            known.set_valve(valve, True)
        case SwitchPump(pump, False):
            known.told_pump(pump, False)
        case SwitchEmission(gauge, on):
            known.set_emission(gauge, on, is_confirmed=False)
        case SetFill(pressure) if pressure is not None:
            known.set_fill(pressure)


def on_confirmed(known: RigState, action: Action) -> None:
    """Notes whatever removes risk."""
    match action:
        case Move(valve, False):
            known.set_valve(valve, False)
        case SwitchPump(pump, True):
            known.told_pump(pump, True)
        case SwitchEmission(gauge, on):
            known.set_emission(gauge, on, is_confirmed=True)
        case SetFill(None):
            known.set_fill(None)
    known.regroup()
