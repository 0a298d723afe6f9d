"""One instrument's connection: its identity, its failures, and bounded attempts to get it back."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

from drivers.base import Driver
from drivers.errors import BadReply, InstrumentError, WrongInstrument
from drivers.reading import Identity
from sequences.errors import Cause, Failure

_RETRY_AFTER = (0.0, 1.0, 2.0, 4.0, 8.0, 15.0, 30.0, 30.0, 30.0)  # s
_MOST_LOSSES = 12
_MOST_GLITCHES = 120  # beyond these, each counts as a loss
_FIRST_TRIES = 4
_LOSS_WINDOW = 600.0  # s


class Connection:
    """One instrument's connection: its identity, its failures, and bounded attempts to get it back."""

    def __init__(self, name: str, driver: Driver[Any], serial: str | None) -> None:
        self.name = name
        self.driver = driver
        self.identity: Identity | None = None
        self.online = False
        self.error = ""
        self.lost_at = math.inf  # when the outage that still lasts began
        self.due = 0.0  # when it is next polled, or tried again
        self.set_up: Callable[[], object] = lambda: None
        self.resume: Callable[[], object] = lambda: self.set_up()  # after a glitch; raises if anything was missed
        self.glitches = 0  # failed exchanges that cost nothing
        self._glitches: deque[float] = deque(maxlen=_MOST_GLITCHES)
        self._serial = serial
        self._retries = 0
        self._losses: deque[float] = deque(maxlen=_MOST_LOSSES)

    def identify(self) -> Identity:
        return self._accept(self.driver.connect())

    def introduce(self) -> Identity:
        """Identifies it for the first time: by an answer that comes twice, since no earlier one can confirm it."""
        answers: list[Identity] = []
        failure: InstrumentError | None = None
        for _ in range(_FIRST_TRIES):
            try:
                identity = self.driver.connect()
            except InstrumentError as error:
                if failure:
                    raise failure from None
                failure = error
                continue
            if identity in answers:
                return self._accept(identity)
            answers.append(identity)
        raise BadReply("it gives another identity each time that it is asked")

    def take_into_use(self) -> None:
        """Identifies it for the first time, and sets it up."""
        self.introduce()
        try:
            self.set_up()
        except InstrumentError:
            self.connect()
        self.online = True

    def recover(self, now: float) -> None:
        """Gets the link back in step at once, after one exchange has failed. Raises InstrumentError if it cannot."""
        if len(self._glitches) == _MOST_GLITCHES and now - self._glitches[0] < _LOSS_WINDOW:
            raise InstrumentError("too many exchanges fail")
        self._glitches.append(now)
        self.identify()
        self.resume()

    def connect(self) -> None:
        self.identify()
        self.set_up()
        self.online, self._retries = True, 0

    def lose(self, error: Exception, now: float) -> None:
        self.lost_at = now if self.online else min(self.lost_at, now)
        self.online, self.error, self.due = False, str(error) or type(error).__name__, now
        self._losses.append(now)

    def retry(self, now: float) -> bool:
        """Tries to connect again, and tells whether it could. Raises Failure when it is time to give up."""
        if len(self._losses) == _MOST_LOSSES and now - self._losses[0] < _LOSS_WINDOW:
            raise Failure(Cause.LINK, self.name, f"the link to instrument {self.name} keeps failing: {self.error}")
        try:
            self.connect()
        except InstrumentError as error:
            self.error = str(error)
            self._retries += 1
            if self._retries == len(_RETRY_AFTER):
                text = f"instrument {self.name} is lost after {self._retries} attempts: {error}"
                raise Failure(Cause.LINK, self.name, text) from error
            self.due = now + _RETRY_AFTER[self._retries]
            # A replugged adapter comes back only to a new handle.
            if self._retries > 1:
                self.driver.link.close()
        return self.online

    def _accept(self, identity: Identity) -> Identity:
        if self._serial is not None and identity.serial != self._serial:
            found = f"serial number {identity.serial}" if identity.serial else "no serial number"
            raise WrongInstrument(f"it reports {found}, but the rig file expects {self._serial}")
        if self.identity is not None and identity != self.identity:
            now, before = (f"{each.model} {each.serial}".strip() for each in (identity, self.identity))
            raise WrongInstrument(f"{now} answers where {before} was: were cables swapped?")
        self.identity = identity
        return identity
