"""Ctrl-C, SIGTERM and a closed terminal become a request that the engine heeds between two steps."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_REASONS = {
    "SIGINT": "interrupted from the keyboard",
    "SIGBREAK": "interrupted from the keyboard",
    "SIGQUIT": "interrupted from the keyboard",
    "SIGTERM": "asked to stop by the system",
    "SIGHUP": "the terminal was closed",
}


@contextmanager
def stop_requests(heed: Callable[[str], None]) -> Iterator[None]:
    """No exception is raised from a handler, so a second Ctrl-C cannot break into the way to the safe state."""
    reasons = {getattr(signal, name): reason for name, reason in _REASONS.items() if hasattr(signal, name)}
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:
        del reasons[signal.SIGHUP]  # under nohup, the run is meant to outlive its terminal
    if threading.current_thread() is not threading.main_thread():
        reasons = {}
    before = {number: signal.signal(number, lambda number, _: heed(reasons[number])) for number in reasons}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
