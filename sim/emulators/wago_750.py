"""A WAGO 750 Modbus coupler with digital and analogue outputs, after WAGO's manuals for the 750-341 and 750-841."""

import struct

from sim.emulators.modbus import BAD_VALUE, FAILURE, NO_ADDRESS, Coupler, Refusal
from sim.emulators.wago_watchdog import Watchdog
from sim.parts import Hookup

_OUTPUT_MIRROR = 512


class Wago750Emulator(Coupler):
    byte_time = 8 / 100e6

    def __init__(self, hookup: Hookup) -> None:
        super().__init__(hookup)
        self._watchdog = Watchdog()
        self._analogue_words = max(hookup.levels, default=-1) + 1  # they come first in the output image
        self.functions |= {3: self._read_words, 4: self._read_words, 6: self._write_word, 16: self._write_words}

    def power_on(self, now: float) -> None:
        super().power_on(now)
        self._watchdog = self._watchdog.after_power_cut()

    def advance(self, now: float) -> bytes:
        self.now = now
        if self._watchdog.runs_out(now):
            self.drop_outputs()
        return b""

    def drop_outputs(self) -> None:
        super().drop_outputs()
        for level in self.hookup.levels.values():
            level.word = 0

    def admit(self, function: int, address: int) -> None:
        if self._watchdog.blocks(function, address):
            raise Refusal(FAILURE)
        self._watchdog.saw(function, self.now)

    def bits_at(self, function: int, address: int, count: int) -> int:
        return self._image(address) >> _within(address, count, 512)

    def set_bits_at(self, address: int, count: int, bits: int) -> None:
        self.set_outputs(_within(address, count, 512), count, bits)

    def _image(self, address: int) -> int:
        return self.outputs() if address >= _OUTPUT_MIRROR else self.inputs()

    def _read_words(self, address: int, count: int, body: bytes) -> bytes:
        if not 1 <= count <= 125:
            raise Refusal(BAD_VALUE)
        return struct.pack(f">B{count}H", 2 * count, *map(self._word, range(address, address + count)))

    def _word(self, address: int) -> int:
        if address in self._watchdog.registers:
            return self._watchdog.registers[address]
        if 0x1022 <= address <= 0x1025:
            return (16 * self._analogue_words, 0, self.output_count, self.input_count)[address - 0x1022]
        word = _within(address, 1, 256)
        if address >= _OUTPUT_MIRROR:
            if word < self._analogue_words:
                return self.hookup.levels[word].word if word in self.hookup.levels else 0
            word -= self._analogue_words
        return self._image(address) >> 16 * word & 0xFFFF

    def _write_word(self, address: int, value: int, body: bytes) -> bytes:
        if address not in self._watchdog.registers:
            word = _within(address, 1, 256)
            if word >= self._analogue_words:
                self.set_outputs(16 * (word - self._analogue_words), 16, value)
            elif word in self.hookup.levels:
                self.hookup.levels[word].word = value
        elif not self._watchdog.write(address, value, self.now):
            raise Refusal(BAD_VALUE)
        return body

    def _write_words(self, address: int, count: int, body: bytes) -> bytes:
        if not count or not body[4] == len(body) - 5 == 2 * count:
            raise Refusal(BAD_VALUE)
        for offset, value in enumerate(struct.unpack_from(f">{count}H", body, 5)):
            self._write_word(address + offset, value, body)
        return body[:4]


def _within(address: int, count: int, size: int) -> int:
    """Gives the offset into the process image, which appears at 0 and again at 512."""
    offset = address - _OUTPUT_MIRROR if address >= _OUTPUT_MIRROR else address
    if offset + count > size:
        raise Refusal(NO_ADDRESS)
    return offset
