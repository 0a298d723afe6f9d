"""WAGO 750 Modbus fieldbus couplers, after WAGO's manuals for the 750-341 and 750-841."""

import math

from drivers.base import ValveController
from drivers.errors import Refused, WrongInstrument
from drivers.link import Link
from drivers.modbus import DEVICE_FAILURE, Modbus, ModbusRefusal, ModbusSettings
from drivers.reading import Identity

# Reading a coil at its own address gives the input of that number.
_OUTPUT_READ_BACK = 512

_WATCHDOG_TIME = 0x1000
_WATCHDOG_MASK = 0x1001
_WATCHDOG_TRIGGER = 0x1003
_WATCHDOG_STATE = 0x1006
_WATCHDOG_RESTART = 0x1007
_WATCHDOG_STOP = 0x1008
_WATCHDOG_ALTERNATIVE = 0x100A
_OUTPUT_COUNT = 0x1024
_INPUT_COUNT = 0x1025

_OFF, _RUNNING, _EXPIRED = 0, 1, 2
_STOP_AND_CLEAR = 0xAA55
_STEPS_PER_SECOND = 10
# Function 6 alone feeds it, so that a client that only watches cannot hide a hung controller.
_FED_BY_REGISTER_WRITES = 1 << (6 - 1)
_HAS_EXPIRED = "the coupler's watchdog has expired"


class Wago750(ValveController[ModbusSettings]):
    models = ("WAGO 750 Modbus coupler",)
    settings_model = ModbusSettings
    transport = "modbus"

    def __init__(self, link: Link, settings: ModbusSettings) -> None:
        super().__init__(link, settings)
        self._modbus = Modbus(link, settings)
        self._outputs = self._inputs = _OUTPUT_READ_BACK
        self._armed_for: float | None = None
        self._seen_running_at = -math.inf

    def connect(self) -> Identity:
        with self.link:
            self._modbus.resynchronise()
            self._seen_running_at = -math.inf
            try:
                if self._watchdog_state() != _EXPIRED:
                    self._count_channels()
            except ModbusRefusal as refusal:
                raise WrongInstrument(
                    f"it lacks the registers of a WAGO 750 coupler (a PFC has others): {refusal}"
                ) from None
        return Identity("WAGO 750")

    def set_output(self, output: int, on: bool) -> None:
        _require_fitted("output", output, self._outputs)
        with self.link:
            try:
                self._modbus.write_coil(output, on)
            except ModbusRefusal as refusal:
                raise _explained(refusal) from None

    def read_outputs(self, count: int) -> list[bool]:
        if count == 0:
            return []
        _require_fitted("output", count - 1, self._outputs)
        with self.link:
            try:
                return self._modbus.read_coils(_OUTPUT_READ_BACK, count)
            except ModbusRefusal as refusal:
                raise _explained(refusal) from None

    def read_inputs(self, count: int) -> list[bool]:
        if count == 0:
            return []
        _require_fitted("input", count - 1, self._inputs)
        with self.link:
            try:
                return self._modbus.read_discrete_inputs(0, count)
            except ModbusRefusal as refusal:
                raise _explained(refusal) from None

    def arm_watchdog(self, timeout: float) -> bool:
        if not 1 <= timeout * _STEPS_PER_SECOND <= 0xFFFF:
            raise Refused(f"the coupler's watchdog takes 0.1 s to 6553.5 s, not {timeout:g} s")
        steps = math.floor(round(timeout * _STEPS_PER_SECOND, 6))
        with self.link:
            # Its settings are locked while it runs.
            self.disarm_watchdog()
            if self._modbus.read_register(_WATCHDOG_ALTERNATIVE):
                raise Refused(
                    "the coupler is set to its alternative watchdog, which any client's request feeds: "
                    "select the standard watchdog in its configuration"
                )
            self._configure(_WATCHDOG_TIME, steps)
            self._configure(_WATCHDOG_MASK, _FED_BY_REGISTER_WRITES)
            started_at = self.link.clock.now()
            # Only a changed value starts it, and of two values one must be a change.
            self._modbus.write_register(_WATCHDOG_TRIGGER, 1)
            self._modbus.write_register(_WATCHDOG_TRIGGER, 2)
            if self._watchdog_state() != _RUNNING:
                raise Refused("the coupler's watchdog did not start")
            self._armed_for, self._seen_running_at = steps / _STEPS_PER_SECOND, started_at
        return True

    def feed_watchdog(self) -> None:
        """Feeds the watchdog with one write. Once in each period, and after connecting, its state is read as well.

        A coupler may acknowledge the write although its watchdog has expired or was lost in a power cut.
        """
        with self.link:
            if self._armed_for is None:
                if self._watchdog_state() == _EXPIRED:
                    raise Refused(_HAS_EXPIRED)
                return
            fed_at = self.link.clock.now()
            try:
                # Unlike the trigger register, this one cannot start it afresh and so hide an expiry.
                self._modbus.write_register(_WATCHDOG_RESTART, 1)
            except ModbusRefusal as refusal:
                raise _explained(refusal) from None
            if self.link.clock.now() - self._seen_running_at >= self._armed_for:
                self._require_running()
                self._seen_running_at = fed_at

    def disarm_watchdog(self) -> None:
        with self.link:
            self._modbus.write_register(_WATCHDOG_STOP, _STOP_AND_CLEAR)
            if self._watchdog_state() != _OFF:
                raise Refused("the coupler's watchdog did not stop")
            self._armed_for = None
            # An expired coupler would not say when we connected.
            self._count_channels()

    def _count_channels(self) -> None:
        self._outputs = min(self._modbus.read_register(_OUTPUT_COUNT), _OUTPUT_READ_BACK)
        self._inputs = min(self._modbus.read_register(_INPUT_COUNT), _OUTPUT_READ_BACK)

    def _configure(self, register: int, value: int) -> None:
        self._modbus.write_register(register, value)
        held = self._modbus.read_register(register)
        if held != value:
            raise Refused(f"watchdog register {register:#06x} holds {held} after {value} was written")

    def _require_running(self) -> None:
        state = self._watchdog_state()
        if state == _EXPIRED:
            raise Refused(_HAS_EXPIRED)
        if state == _OFF:
            raise Refused("the coupler's watchdog is no longer running: has the coupler lost power?")

    def _watchdog_state(self) -> int:
        try:
            state = self._modbus.read_register(_WATCHDOG_STATE)
        except ModbusRefusal as refusal:
            if refusal.code != DEVICE_FAILURE:
                raise
            return _EXPIRED
        if state not in (_OFF, _RUNNING, _EXPIRED):
            raise WrongInstrument(f"{state} is not a watchdog state of a WAGO 750 coupler")
        return state


def _require_fitted(kind: str, number: int, fitted: int) -> None:
    # A channel with no module behind it may read as off and accept writes.
    if not 0 <= number < fitted:
        raise Refused(f"there is no {kind} {number}: the coupler has {fitted} digital {kind}s, from 0")


def _explained(refusal: ModbusRefusal) -> Refused:
    return Refused(f"{_HAS_EXPIRED}: {refusal}") if refusal.code == DEVICE_FAILURE else refusal
