"""Modbus over a Link, with pymodbus's frames and messages.

Its clients are not used: they repeat unanswered writes, reconnect unasked, and accept a wrong echo.
"""

from typing import Annotated, Literal

from pydantic import Field
from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.bit_message import ReadCoilsRequest, ReadDiscreteInputsRequest, WriteSingleCoilRequest
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, WriteSingleRegisterRequest

from config import fields as f
from drivers.base import Settings
from drivers.errors import BadReply, Refused
from drivers.link import Link

NO_SUCH_FUNCTION, NO_SUCH_ADDRESS, DEVICE_FAILURE = 1, 2, 4
_EXCEPTIONS = {
    NO_SUCH_FUNCTION: "no such function",
    NO_SUCH_ADDRESS: "no such address",
    3: "value not allowed",
    DEVICE_FAILURE: "device failure",
    6: "device busy",
    10: "the gateway has no path: check unit_id",
    11: "nothing answers behind the gateway: check unit_id",
}
_EXCEPTION_FLAG = 0x80
_RTU_GAP_BITS = 3.5 * 11
_RTU_LEAST_GAP = 1.75e-3


class ModbusSettings(Settings):
    unit_id: Annotated[f.Index, Field(le=255)] = 1
    framing: Annotated[Literal["tcp", "rtu"], f.one_of("tcp", "rtu")] = "tcp"


class ModbusRefusal(Refused):
    """The device answered with an exception code."""

    def __init__(self, code: int, request: ModbusPDU) -> None:
        super().__init__(
            f"Modbus exception {code} ({_EXCEPTIONS.get(code, 'unknown')}) "
            f"for function {request.function_code} at address {request.address}"
        )
        self.code = code


class Modbus:
    """One Modbus device. Addresses are those on the wire, from zero. Call it inside `with link:`."""

    def __init__(self, link: Link, settings: ModbusSettings) -> None:
        self._link = link
        self._unit = settings.unit_id
        self._decoder = DecodePDU(is_server=False)
        self._rtu = settings.framing == "rtu"
        self._framer = FramerRTU(self._decoder) if self._rtu else FramerSocket(self._decoder)
        self._gap = max(_RTU_GAP_BITS / settings.baud, _RTU_LEAST_GAP)
        self._transaction = 0
        self._late_replies_possible = False
        self._asked_at: float | None = None

    def resynchronise(self) -> None:
        if self._rtu:
            # Nothing in an RTU reply says which request it answers, so a late one is waited out.
            clock, timeout = self._link.clock, self._link.timeout
            waited = 0.0 if self._asked_at is None else clock.now() - self._asked_at - timeout
            clock.sleep(min(max(timeout - waited, 0.0), timeout))
        self._link.resynchronise()
        self._late_replies_possible = not self._rtu

    def read_coils(self, address: int, count: int) -> list[bool]:
        return self._read_bits(ReadCoilsRequest(address=address, count=count))

    def read_discrete_inputs(self, address: int, count: int) -> list[bool]:
        return self._read_bits(ReadDiscreteInputsRequest(address=address, count=count))

    def read_register(self, address: int) -> int:
        return self._read(ReadHoldingRegistersRequest(address=address, count=1), 2).registers[0]

    def write_coil(self, address: int, on: bool) -> None:
        self._write(WriteSingleCoilRequest(address=address, bits=[on]))

    def write_register(self, address: int, value: int) -> None:
        self._write(WriteSingleRegisterRequest(address=address, registers=[value]))

    def _read_bits(self, request: ModbusPDU) -> list[bool]:
        return list(self._read(request, (request.count + 7) // 8).bits[: request.count])

    def _read(self, request: ModbusPDU, size: int) -> ModbusPDU:
        _, reply = self._exchange(request)
        if len(reply) != 2 + size or reply[1] != size:
            raise BadReply(f"expected {size} bytes of data, not the reply {reply[:20].hex(' ')}")
        return self._decoder.decode(reply)

    def _write(self, request: ModbusPDU) -> None:
        sent, reply = self._exchange(request)
        if reply != sent:
            raise BadReply(f"the write {sent.hex(' ')} was acknowledged as {reply[:20].hex(' ')}")

    def _exchange(self, request: ModbusPDU) -> tuple[bytes, bytes]:
        """Sends a request, and gives it and its reply, each from the function code on."""
        try:
            sent = bytes([request.function_code]) + self._decoder.encode(request)
        except (ValueError, ModbusException) as error:
            raise Refused(f"Modbus cannot carry this request: {error}") from None
        self._transaction = self._framer.next_transaction_id(self._transaction)
        if self._rtu:
            self._link.clock.sleep(self._gap)
        self._asked_at = self._link.clock.now()
        self._link.send(self._framer.encode(sent, self._unit, self._transaction))
        reply = self._receive_rtu() if self._rtu else self._receive_tcp()
        if reply[0] == request.function_code | _EXCEPTION_FLAG and len(reply) == 2:
            raise ModbusRefusal(reply[1], request)
        if reply[0] != request.function_code:
            raise BadReply(f"function {request.function_code} was answered with function {reply[0]}")
        return sent, reply

    def _receive_tcp(self) -> bytes:
        number = self._transaction.to_bytes(2)
        if self._late_replies_possible:
            frame = self._link.receive_matching(_tcp_length, lambda frame: frame.startswith(number))
            self._late_replies_possible = False
        else:
            frame = self._link.receive(_tcp_length)
        _, unit, transaction, reply = self._framer.decode(frame)
        if (transaction, unit) != (self._transaction, self._unit):
            raise BadReply(
                f"transaction {self._transaction} to unit {self._unit} "
                f"was answered as transaction {transaction} from unit {unit}"
            )
        return reply

    def _receive_rtu(self) -> bytes:
        frame = self._link.receive(self._rtu_length)
        reply = frame[1:-2]
        if frame != self._framer.encode(reply, self._unit, 0):
            raise BadReply(f"a reply with a wrong checksum, or from another unit: {frame[:20].hex(' ')}")
        return reply

    def _rtu_length(self, data: bytes) -> int | None:
        if len(data) < 3:
            return None
        if data[1] & ~_EXCEPTION_FLAG not in (1, 2, 3, 5, 6):
            raise BadReply(f"not a Modbus RTU reply: {data[:20].hex(' ')}")
        length = self._decoder.calculateRtuFrameSize(data)
        return length if len(data) >= length else None


def _tcp_length(data: bytes) -> int | None:
    if len(data) < 6:
        return None
    if data[2:5] != b"\0\0\0" or data[5] < 3:
        raise BadReply(f"not a Modbus TCP reply: {data[:20].hex(' ')}")
    length = 6 + data[5]
    return length if len(data) >= length else None
