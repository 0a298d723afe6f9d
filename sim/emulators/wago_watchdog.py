"""The Modbus watchdog of a WAGO 750 coupler: registers 0x1000 to 0x100B."""

import math

_TIME, _MASK, _HIGH_MASK, _TRIGGER, _LEAST_LEFT, _TWO_STEP_STOP, _STATE = range(0x1000, 0x1007)
_RESTART, _STOP, _CLOSE_SOCKET, _ALTERNATIVE, _RETAIN = range(0x1007, 0x100C)
_OFF, _RUNNING, _EXPIRED = range(3)
_STEP = 0.1


class Watchdog:
    def __init__(self) -> None:
        self.registers = dict.fromkeys(range(_TIME, _RETAIN + 1), 0)
        self.registers.update({_MASK: 0xFFFF, _HIGH_MASK: 0xFFFF, _LEAST_LEFT: 0xFFFF})
        self._deadline = math.inf

    def after_power_cut(self) -> "Watchdog":
        fresh = Watchdog()
        if self.registers[_RETAIN]:
            fresh.registers.update({key: self.registers[key] for key in (_TIME, _MASK, _HIGH_MASK, _RETAIN)})
        return fresh

    def runs_out(self, now: float) -> bool:
        """Tells whether it expires now, which is true only once."""
        if now < self._deadline:
            return False
        self._deadline = math.inf
        self.registers.update({_STATE: _EXPIRED, _LEAST_LEFT: 0})
        return True

    def blocks(self, function: int, address: int) -> bool:
        """Tells whether an expiry makes this request fail.

        The manual makes no exceptions, yet it must be possible to find the fault and to clear it.
        """
        if self.registers[_STATE] != _EXPIRED or self.registers[_ALTERNATIVE]:
            return False
        if function in (3, 4):
            return address not in self.registers
        return not (function in (6, 16) and address in (_TWO_STEP_STOP, _STOP))

    def saw(self, function: int, now: float) -> None:
        if self.registers[_ALTERNATIVE]:
            self._start(now)
        elif self.registers[_MASK] >> function - 1 & 1:
            self._feed(now)

    def write(self, address: int, value: int, now: float) -> bool:
        """Writes a register. False if it cannot be written now."""
        running = self.registers[_STATE] == _RUNNING
        if address == _STATE or (running and address in (_TIME, _MASK, _HIGH_MASK)):
            return False
        before, self.registers[address] = self.registers[address], value
        second_step = running and address == _TWO_STEP_STOP and (before, value) == (0xAAAA, 0x5555)
        if address == _TRIGGER and value not in (0, before):
            self._start(now)
        elif address == _RESTART and value == 1:
            self._feed(now)
        elif second_step or (address == _STOP and value in (0xAA55, 0x55AA)):
            self._stop()
        return True

    def _start(self, now: float) -> None:
        if self.registers[_TIME]:
            self.registers[_STATE] = _RUNNING
            self._feed(now)

    def _feed(self, now: float) -> None:
        if self.registers[_STATE] == _RUNNING:
            left = min((self._deadline - now) / _STEP, self.registers[_LEAST_LEFT])
            self.registers[_LEAST_LEFT] = math.ceil(left)
            self._deadline = now + self.registers[_TIME] * _STEP

    def _stop(self) -> None:
        self._deadline = math.inf
        self.registers.update({_STATE: _OFF, _LEAST_LEFT: 0xFFFF})
