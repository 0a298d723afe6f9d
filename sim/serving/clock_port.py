"""The port through which `rig` keeps a served world's time, asks for its truth and puts questions to its operator.

A line of JSON each way. It speaks first, so that a client need send nothing to a port that turns out to be something
else.
"""

import json
import math
import socket
from contextlib import suppress
from functools import partial
from selectors import EVENT_READ, BaseSelector
from typing import Any, NamedTuple, Protocol

from sim.operator import SimulatedOperator
from sim.serving.outlets import listen, receive
from sim.serving.pace import Pace

PROTOCOL = "rig-sim-clock 1"
LONGEST_LINE = 16_000_000


class TruthSource(Protocol):
    """What gives the simulator's own account of a run."""

    def truth_at(self, kind: str, data: dict[str, Any]) -> dict[str, Any]: ...

    def account(self, truth: dict[str, Any], points: list[dict[str, Any]]) -> dict[str, Any]: ...


class _Question(NamedTuple):
    task: str
    part: str
    wanted: float | None


class ClockPort:
    def __init__(
        self, selector: BaseSelector, pace: Pace, truth_source: TruthSource, operator: SimulatedOperator
    ) -> None:
        self.greeting: dict[str, Any] = {}
        self.sleepers: dict[socket.socket, float] = {}
        self.has_been_used = False
        self._selector = selector
        self._pace = pace
        self._truth_source = truth_source
        self._operator = operator
        self._asker: socket.socket | None = None  # whose question is open
        self._unfinished: dict[socket.socket, bytes] = {}
        self._listener = listen(selector, self._welcome)
        self.number: int = self._listener.getsockname()[1]

    def wake(self) -> None:
        for client, until in list(self.sleepers.items()):
            if until <= self._pace.now:
                del self.sleepers[client]
                self._tell(client, {"now": self._pace.now})

    def close(self) -> None:
        for each in (*self._unfinished, self._listener):
            each.close()

    def _welcome(self, client: socket.socket) -> None:
        self._unfinished[client] = b""
        self._selector.register(client, EVENT_READ, partial(self._hear, client))
        self._tell(client, {"protocol": PROTOCOL, **self.greeting})

    def _hear(self, client: socket.socket) -> None:
        data = receive(client)
        if data is None or len(self._unfinished[client]) > LONGEST_LINE:
            self._drop(client)
            return
        *lines, self._unfinished[client] = (self._unfinished[client] + data).split(b"\n")
        for line in lines:
            try:
                self._serve(client, json.loads(line))
            except Exception as error:  # no request may end the rig for the other clients
                self._tell(client, {"error": repr(error)[:200]})

    def _serve(self, client: socket.socket, request: Any) -> None:
        match request:
            case {"sleep_until": float(until) | int(until)} if math.isfinite(until):
                self.has_been_used = True
                self.sleepers[client] = until
                self._pace.sleep(client, until)
            case {"event": kind, "data": data}:
                self._tell(client, {"truth": self._truth_source.truth_at(kind, data)})
            case {"truth": truth, "points": points}:
                self._tell(client, {"account": self._truth_source.account(truth, points)})
            case {"operator": message}:
                self._tell(client, {"operator": self._serve_as_operator(client, message)})
            case _:
                raise ValueError("no such request")

    def _serve_as_operator(self, client: socket.socket, message: Any) -> str | None:
        """Gives the answer to the open question, once there is one. They attend to one client at a time."""
        match message:
            case "present":
                return "yes"
            case {"task": str(task), "part": str(part), "wanted": None | float() | int() as wanted}:
                if wanted is not None and not math.isfinite(wanted):
                    raise ValueError("what is wanted must be a finite number")
                self._withdraw(self._asker)
                self._operator.post(_Question(task, part, wanted))
                self._asker = client
            case "poll" if client is not self._asker:
                return "stop"
            case "poll":
                if (answer := self._operator.poll()) is not None:
                    self._asker = None
                return answer
            case "withdraw":
                self._withdraw(client)
            case _:
                raise ValueError("no such request")
        return None

    def _withdraw(self, client: socket.socket | None) -> None:
        if client and client is self._asker:
            self._asker = None
            self._operator.withdraw()

    def _tell(self, client: socket.socket, reply: dict[str, Any]) -> None:
        try:
            client.sendall(json.dumps(reply).encode() + b"\n")
        except OSError:
            # It is dropped when its end is read.
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)

    def _drop(self, client: socket.socket) -> None:
        del self._unfinished[client]
        self.sleepers.pop(client, None)
        self._pace.leave(client)
        self._withdraw(client)
        self._selector.unregister(client)
        client.close()
