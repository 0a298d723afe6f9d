"""Ctrl-C, SIGTERM and a closed terminal become a request that the engine heeds between two steps."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sequences.errors import CTRL_C, Cause, Trouble

HUNG_UP = Trouble(Cause.STOP_REQUEST, "", "the terminal was closed")
_REASONS = {
    "SIGINT": CTRL_C,
    "SIGBREAK": CTRL_C,
    "SIGQUIT": CTRL_C,
    "SIGTERM": Trouble(Cause.STOP_REQUEST, "", "asked to stop by the system"),
    "SIGHUP": HUNG_UP,
}


def interrupt_once(*_: object) -> None:
    """Handles Ctrl-C for the whole program. Only the first counts, so that a held key cannot swallow the last words."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    raise KeyboardInterrupt


@contextmanager
def stop_requests(heed: Callable[[Trouble], None]) -> Iterator[None]:
    """Passes each signal to `heed`. No exception is raised, so none can break into the way to the safe state."""
    reasons = {getattr(signal, name): reason for name, reason in _REASONS.items() if hasattr(signal, name)}
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:
        del reasons[signal.SIGHUP]  # under nohup, the run is meant to outlive its terminal
    if threading.current_thread() is not threading.main_thread():
        reasons = {}

    def handle(number: int, _: object) -> None:
        if before.get(number) is interrupt_once:
            before[number] = signal.SIG_IGN
        heed(reasons[number])

    before = {number: signal.getsignal(number) for number in reasons}
    try:
        for number in reasons:
            signal.signal(number, handle)
        yield
    finally:
        for number in reasons:
            signal.signal(number, before[number])
