"""A rig that `rig sim serve` holds in another process: its clock, operator and truth. Its wires are the real ones."""

import json
import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from config.errors import InputError, Problem
from config.loader import Setup
from drivers.clock import SystemClock
from drivers.operator import Question
from rig.records.chain import encode
from rig.records.events import RunStarted, Simulate
from rig.station.backend import Backend
from rig.terminal.output import later, plain
from sequences.errors import Cause, Failure
from sim.serving.clock_port import LONGEST_LINE, PROTOCOL
from sim.serving.outlets import HOST

_PATIENCE = 10.0  # s of real time
_MOMENTS = ("began", "ended")  # the keys of an event that hold a time on our clock


class ServedRig(Backend):
    """The backend, and the clock, of a served rig. The clock goes in real time, and leaps when we sleep."""

    def __init__(self, setup: Setup, start: float = 0.0) -> None:
        assert setup.rig.served
        self._address = HOST, setup.rig.served.clock_port
        self._place = "{}:{}".format(*self._address)
        self._turn = threading.Lock()
        self._socket = socket.socket()
        self._lines = self._socket.makefile("rb")
        try:
            greeting = self._connect()
            _check(setup, greeting)
            self.served = Simulate(greeting["seed"], tuple(greeting["faults"]), greeting["speed"])
            self._ahead: float = self._ask({"sleep_until": 0})["now"] - start  # the world's clock, of ours
        except BaseException:
            self.close()
            raise
        self._clock = SystemClock(start)
        self._epoch = datetime.now(UTC) - timedelta(seconds=start)

    def close(self) -> None:
        self._lines.close()
        self._socket.close()

    def now(self) -> float:
        return self._clock.now()

    def utc(self) -> datetime:
        return self._epoch + timedelta(seconds=self.now())

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            woken = self._ask({"sleep_until": self.now() + seconds + self._ahead}, seconds)["now"]
            self._clock = SystemClock(max(woken - self._ahead, self.now()))

    def truth_at(self, kind: str, data: dict[str, Any]) -> dict[str, Any]:
        """Asks the server. It gives nothing if the server has gone: the run's end must still reach the record."""
        moments = {key: data[key] + self._ahead for key in _MOMENTS if key in data}
        return self._enquire({"event": kind, "data": data | moments}, "truth")

    def account(self, truth: dict[str, Any], points: list[dict[str, Any]]) -> dict[str, Any]:
        return self._enquire({"truth": truth, "points": points}, "account")

    def require_same_rig(self, start: RunStarted) -> None:
        if start.served and self.served and (before := start.served.seed) != (now := self.served.seed):
            message = (
                f"the run began on the rig of seed {before}, but that of seed {now} is served: serve --seed {before}"
            )
            raise InputError(Problem("", "", message))

    def operator(self, *, aloud: bool) -> "ServedOperator | None":
        """Gives the server's operator, or None if it has none to offer."""
        is_present = self._ask({"operator": "present"}).get("operator")
        return ServedOperator(self._ask, aloud) if is_present else None

    def _connect(self) -> dict[str, Any]:
        with suppress(OSError, ValueError):
            self._socket.settimeout(_PATIENCE)
            self._socket.connect(self._address)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            greeting = json.loads(self._lines.readline(LONGEST_LINE))
            if isinstance(greeting, dict) and greeting.get("protocol") == PROTOCOL:
                return greeting
        raise Failure(
            Cause.LINK,
            "",
            f"no simulated rig is served at {self._place}: start `rig sim serve` and use the files that it writes "
            "(to resume a run, name the new rig file with --rig)",
        )

    def _enquire(self, request: dict[str, Any], key: str) -> dict[str, Any]:
        try:
            return dict(self._ask(request).get(key, {}))
        except Failure:
            return {}

    def _ask(self, request: dict[str, Any], takes: float = 0.0) -> Any:
        with self._turn:
            try:
                self._socket.settimeout(takes + _PATIENCE)
                self._socket.sendall(encode(request).encode() + b"\n")
                return json.loads(self._lines.readline(LONGEST_LINE))
            except (OSError, ValueError) as error:
                self.close()  # or a late answer would pass for the next
                raise Failure(Cause.LINK, "", f"the simulated rig at {self._place} is no longer served") from error


class ServedOperator:
    """The server's simulated operator. With `aloud`, each question and its answer go to standard error."""

    def __init__(self, ask: Callable[[dict[str, Any]], Any], aloud: bool) -> None:
        self._ask = ask
        self._aloud = aloud
        self._absence = ""

    def absence(self) -> str:
        return self._absence

    def post(self, question: Question) -> None:
        if question.complaint:
            self._say(f"Not taken: {question.complaint}.")
        self._say(question.text)
        self._tell({"task": question.task, "part": question.part, "wanted": question.wanted})

    def poll(self) -> str | None:
        if (answer := self._tell("poll")) is not None:
            self._say(f"> {answer}")
        return answer

    def show(self, status: str) -> None:
        pass

    def withdraw(self) -> None:
        self._say("Withdrawn.")
        self._tell("withdraw")

    def _tell(self, message: str | dict[str, Any]) -> str | None:
        """Passes a message to the server's operator. Never raises: the way to the safe state asks questions too."""
        try:
            answer: str | None = self._ask({"operator": message}).get("operator")
        except Failure as failure:
            self._absence, answer = str(failure), None
        return answer

    def _say(self, text: str) -> None:
        if self._aloud:
            # Through sys.stderr as it is now, which a live line takes over so as to stay below.
            later(lambda: print(plain(f"[simulated] {text}").plain, file=sys.stderr, flush=True))


def _check(setup: Setup, greeting: dict[str, Any]) -> None:
    # Even a loopback address may lead to real hardware, through a tunnel or a serial device server.
    problems = [
        Problem("", f"instruments.{name}.address", f"{instrument.address} is not where `rig sim serve` has put it")
        for name, instrument in setup.rig.instruments.items()
        if instrument.address != greeting["addresses"].get(name, "")
    ]
    # A command with no job file admits no gas.
    if "job" in setup.files and setup.job.gas != greeting["gas"]:
        message = (
            f"the job uses {setup.job.gas}, but the rig is served with {greeting['gas']}: "
            f"change the job, or serve it with --gas {setup.job.gas}"
        )
        problems.append(Problem("", "gas", message))
    if problems:
        raise InputError(*problems)
