"""One port of the simulated rig, with the instruments on it and the ways in which its link can fail."""

from collections import deque
from random import Random

from sim.emulators.base import Emulator

_MOST_WAITING = 64  # unread chunks; a real buffer overflows too
_IN_A_POLL = 6, 400  # about how many replies, and bits, an instrument sends for one reading


class Port:
    def __init__(self, random: Random) -> None:
        self.emulators: dict[str, Emulator] = {}
        self.silent = False
        self.garbled = False
        self.unplugged = False
        self.delay = 0.0
        self.is_checked = False  # the line's own checksums let no flipped bit through
        self.lost_share = self.flipped_share = 0.0  # of its replies
        self.replies_to_loss: int | None = None  # how many pass before one that is lost
        self.bits_to_flip: int | None = None  # how many pass before one that is wrong
        self._random = random
        self._outgoing: deque[tuple[float, bytes]] = deque(maxlen=_MOST_WAITING)

    def write(self, data: bytes, now: float) -> None:
        if self.silent or self.unplugged:
            return
        for emulator in self.emulators.values():
            if reply := emulator.receive(data, now):
                self._queue(reply, now + emulator.latency + (len(data) + len(reply)) * emulator.byte_time)

    def advance(self, now: float) -> None:
        for emulator in self.emulators.values():
            if (unasked := emulator.advance(now)) and not (self.silent or self.unplugged):
                self._queue(unasked, now)

    def next_arrival(self) -> float | None:
        return self._outgoing[0][0] if self._outgoing else None

    def read(self, now: float) -> bytes:
        data = b""
        while self._outgoing and self._outgoing[0][0] <= now:
            data += self._outgoing.popleft()[1]
        return data

    def discard(self) -> None:
        self._outgoing.clear()

    def lose_a_reply(self) -> None:
        """Loses one of the next few replies."""
        self.replies_to_loss = self._random.randrange(_IN_A_POLL[0])

    def flip_a_bit(self) -> None:
        """Flips one bit in one of the next few replies."""
        self.bits_to_flip = self._random.randrange(_IN_A_POLL[1])

    def _happens(self, share: float) -> bool:
        return share > 0 and self._random.random() < share

    def _queue(self, data: bytes, arrival: float) -> None:
        is_lost = self.replies_to_loss == 0 or self._happens(self.lost_share)
        self.replies_to_loss = self.replies_to_loss - 1 if self.replies_to_loss else None
        if is_lost:
            return
        if self.garbled or (not self.is_checked and self._happens(self.flipped_share)):
            data = _flipped(data, 8 * self._random.randrange(len(data)) + self._random.randrange(8))
        if (bit := self.bits_to_flip) is not None:
            data, self.bits_to_flip = (
                (_flipped(data, bit), None) if bit < 8 * len(data) else (data, bit - 8 * len(data))
            )
        # Replies never overtake each other.
        self._outgoing.append((max(arrival + self.delay, self._outgoing[-1][0] if self._outgoing else 0.0), data))


def _flipped(data: bytes, bit: int) -> bytes:
    return (int.from_bytes(data, "little") ^ 1 << bit).to_bytes(len(data), "little")
