"""What Modbus couplers share: digital channels, and the functions that read and write bits."""

import struct
from abc import abstractmethod
from collections.abc import Callable, Iterable
from functools import partial

from sim.emulators.base import Emulator
from sim.emulators.modbus_framing import RtuFraming, TcpFraming
from sim.parts import Hookup

NO_FUNCTION, NO_ADDRESS, BAD_VALUE, FAILURE = 1, 2, 3, 4
_MODULE_WIDTH = 8


class Refusal(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class Coupler(Emulator):
    """A Modbus coupler. Rows of bits are held in integers, the first in the lowest place."""

    latency = 0.002

    def __init__(self, hookup: Hookup) -> None:
        super().__init__(hookup)
        self.output_count = _fitted(hookup.coils)
        self.input_count = _fitted(hookup.switches)
        self.now = 0.0
        self.functions: dict[int, Callable[[int, int, bytes], bytes]] = {
            1: partial(self._read_bits, 1),
            2: partial(self._read_bits, 2),
            5: self._write_bit,
            15: self._write_bits,
        }
        self._unwired: dict[int, bool] = {}
        is_rtu = str(hookup.settings.get("framing")).strip().lower() == "rtu"
        unit = int(hookup.settings.get("unit_id", 1))
        self._framing = RtuFraming(self._answer, unit) if is_rtu else TcpFraming(self._answer)

    @abstractmethod
    def admit(self, function: int, address: int) -> None:
        """Sees each well-formed request first. Like the two below, it may raise Refusal."""

    @abstractmethod
    def bits_at(self, function: int, address: int, count: int) -> int: ...

    @abstractmethod
    def set_bits_at(self, address: int, count: int, bits: int) -> None: ...

    def power_on(self, now: float) -> None:
        self._framing.pending = b""
        self.drop_outputs()

    def receive(self, data: bytes, now: float) -> bytes:
        self.advance(now)
        return self._framing.receive(data)

    def is_on_checked_line(self, address: str) -> bool:
        return isinstance(self._framing, TcpFraming)

    def inputs(self) -> int:
        return sum([1 << number for number, closed in self.hookup.switches.items() if closed()])

    def outputs(self) -> int:
        wired = sum([1 << number for number, coil in self.hookup.coils.items() if coil.energised])
        return wired + sum([1 << number for number, on in self._unwired.items() if on])

    def set_outputs(self, first: int, count: int, bits: int) -> None:
        for number in range(first, min(first + count, self.output_count)):
            on = bool(bits >> number - first & 1)
            if number in self.hookup.coils:
                self.hookup.coils[number].energised = on
            else:
                self._unwired[number] = on

    def drop_outputs(self) -> None:
        self.set_outputs(0, self.output_count, 0)

    def _answer(self, function: int, body: bytes) -> bytes:
        try:
            if function not in self.functions:
                raise Refusal(NO_FUNCTION)
            if len(body) < 4 or (len(body) > 4) != (function in (15, 16)):
                raise Refusal(BAD_VALUE)
            address, number = struct.unpack_from(">HH", body)
            self.admit(function, address)
            return bytes((function,)) + self.functions[function](address, number, body)
        except Refusal as refusal:
            return bytes((function | 0x80, refusal.code))

    def _read_bits(self, function: int, address: int, count: int, body: bytes) -> bytes:
        if not 1 <= count <= 2000:
            raise Refusal(BAD_VALUE)
        size = (count + 7) // 8
        return bytes((size,)) + (self.bits_at(function, address, count) & (1 << count) - 1).to_bytes(size, "little")

    def _write_bit(self, address: int, value: int, body: bytes) -> bytes:
        if value not in (0x0000, 0xFF00):
            raise Refusal(BAD_VALUE)
        self.set_bits_at(address, 1, value >> 8)
        return body

    def _write_bits(self, address: int, count: int, body: bytes) -> bytes:
        if not count or not body[4] == len(body) - 5 == (count + 7) // 8:
            raise Refusal(BAD_VALUE)
        self.set_bits_at(address, count, int.from_bytes(body[5:], "little"))
        return body[:4]


def _fitted(channels: Iterable[int]) -> int:
    return (max(channels, default=0) // _MODULE_WIDTH + 1) * _MODULE_WIDTH
