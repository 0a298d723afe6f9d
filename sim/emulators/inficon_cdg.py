"""An INFICON CDG045D, at its temperature, on its binary RS-232C interface (INFICON tira49e1)."""

from sim.emulators.base import Emulator
from sim.parts import Hookup

_TORR = 133.322368421
_PAGE = 3
# Full scale in Torr, by the byte that announces it.
_RANGES = {
    16 * high + low: mantissa * 10.0 ** (low - 3)
    for high, mantissa in enumerate((1, 1.1, 2, 2.5, 5))
    for low in range(8)
}
_READ, _WRITE, _SPECIAL = 0x00, 0x10, 0x40
_POLLING, _UNIT, _FILTER, _FIRMWARE, _PRODUCTION_NUMBER, _PART_NUMBER = 0, 1, 2, 16, 25, 218  # addresses
_FACTORY = {_POLLING: 0, _UNIT: 1, _FILTER: 0}
_HIGHEST = {_POLLING: 1, _UNIT: 1, _FILTER: 2}
_RESTART, _FACTORY_RESET, _ZERO = range(3)
_SYNC_ERROR, _BAD_COMMAND, _BAD_READ, _EXTENDED_ERROR = 0x01, 0x02, 0x04, 0x80
_PERIOD = 0.02  # s; our choice, as no source gives it
_MOST_FRAMES = 50  # at a time
_ZEROING_TIME = 5.0  # s; our choice


class InficonCdgEmulator(Emulator):
    """A CDG045D. In mbar it counts to the rig file's `divisor` at full scale, or else to 24000."""

    has_panel_unit = True  # it has no panel, but whoever used it last may have changed the unit

    def __init__(self, hookup: Hookup) -> None:
        super().__init__(hookup)
        self._head = hookup.heads.get(1)
        needed = 0.999 * self._head.full_scale / _TORR if self._head else 1000.0
        self._type = min(_RANGES, key=lambda code: (_RANGES[code] < needed, abs(_RANGES[code] - needed)))
        self._mbar_divisor = int(hookup.settings.get("divisor") or 24000)
        self._zero = 0.0
        self._memory = {
            **_FACTORY,
            _FIRMWARE: 20,
            **dict(enumerate(hookup.serial.encode()[:15].ljust(16, b"\0"), _PRODUCTION_NUMBER)),
            **dict(enumerate(b"378-000".ljust(20, b"\0"), _PART_NUMBER)),
        }

    def power_on(self, now: float) -> None:
        self._input = b""
        self._toggle = self._errors = 0
        self._variable = self._memory[_FIRMWARE]
        self._streamed_until = self._zeroing_until = now

    def change_panel_unit(self) -> None:
        self._memory[_UNIT] ^= 1

    def receive(self, data: bytes, now: float) -> bytes:
        """Takes commands. The frame that follows one is sent at once, however rarely time is let pass."""
        data, start, reply = self._input + data, 0, b""
        while len(data) - start >= 5:
            length, service, address, value, checksum = data[start : start + 5]
            if length != 3 or (service + address + value) % 256 != checksum:
                self._errors, start = _SYNC_ERROR, start + 1
                continue
            start += 5
            self._errors = self._execute(service, address, value, now)
            self._toggle ^= not self._errors
            if service == _READ or not self._memory[_POLLING]:
                reply += self._frame(now)
        self._input = data[start:]
        return reply

    def advance(self, now: float) -> bytes:
        """Streams the frames that are due. The head is read once, however many they are."""
        due = int((now - self._streamed_until) / _PERIOD)
        if due < 1:
            return b""
        self._streamed_until += due * _PERIOD
        return b"" if self._memory[_POLLING] else self._frame(now) * min(due, _MOST_FRAMES)

    def _execute(self, service: int, address: int, value: int, now: float) -> int:
        """Carries out a command, and gives the error bits."""
        if service == _READ:
            if address not in self._memory:
                return _BAD_READ
            self._variable = self._memory[address]
        elif service == _WRITE and value <= _HIGHEST.get(address, -1):
            self._variable = self._memory[address] = value
        elif service == _SPECIAL and address == _ZERO:
            self._zero = self._head.indicate().pressure if self._head else 0.0
            self._zeroing_until = now + _ZEROING_TIME
        elif service == _SPECIAL and address in (_RESTART, _FACTORY_RESET):
            self._variable = self._memory[_FIRMWARE]
            if address == _FACTORY_RESET:
                self._memory, self._zero = self._memory | _FACTORY, 0.0
        else:
            return _BAD_COMMAND
        return 0

    def _frame(self, now: float) -> bytes:
        state, pressure = self._head.indicate() if self._head else ("fault", 0.0)
        is_torr = self._memory[_UNIT]
        divisor, pascals = (32000, _TORR) if is_torr else (self._mbar_divisor, 133.32)
        limit = min(1.024 * divisor, 32768)
        counts = limit if state == "over" else (pressure - self._zero) / (pascals * _RANGES[self._type]) * divisor
        errors = self._errors | (0 if state == "ok" and abs(counts) < limit else _EXTENDED_ERROR)
        status = 0x80 | is_torr << 4 | self._toggle << 3 | 0x06 * (now < self._zeroing_until) | self._memory[_POLLING]
        count = round(max(-limit, min(counts, limit - 1))).to_bytes(2, "big", signed=True)
        body = bytes((_PAGE, status, errors, *count, self._variable, self._type))
        return bytes((7, *body, sum(body) % 256))
