"""A time limit on opening, which name look-ups and the libraries' own hand-shakes do not offer."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Protocol, TypeVar

from drivers.wires.causes import wire_error

_LEAST_ALLOWED = 1.0


class Closable(Protocol):
    def close(self) -> None: ...


H = TypeVar("H", bound=Closable)


def time_to_open(timeout: float) -> float:
    return max(timeout, _LEAST_ALLOWED)


def open_in_time(address: str, opener: Callable[[], H], timeout: float) -> H:
    """Gives what `opener` opens, or raises WireError. A handle that comes too late is closed, to free its port."""
    outcome: Future[H] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(opener())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, name=f"opening {address}", daemon=True).start()
    try:
        return outcome.result(time_to_open(timeout))
    except BaseException as error:
        outcome.add_done_callback(_discard)
        if isinstance(error, Exception):
            raise wire_error(address, error) from error
        raise


def _discard(outcome: Future[H]) -> None:
    with suppress(Exception):
        outcome.result().close()
