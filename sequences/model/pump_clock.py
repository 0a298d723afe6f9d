"""The state of a pump that has no drive to tell it."""

import math
from dataclasses import dataclass

from config.pumps import Pump
from drivers.reading import PumpState

LATE = 1.25  # times its stated run-up, which a healthy pump may take


@dataclass
class PumpClock:
    """A pump's speed by the time since it was switched: the least while it runs up, the most while it runs down."""

    pump: Pump
    running: bool
    since: float = -math.inf
    fault: str = ""

    def state(self, now: float) -> PumpState:
        """Gives the pump's state, with its speed as a share of the nominal one."""
        if self.running:
            speed = min(max(now - self.since, 0.0) / (LATE * self.pump.spin_up_time), 1.0)
        else:
            speed = max(1 - max(now - self.since, 0.0) / self.pump.run_down_time, 0.0)
        return PumpState(self.running, self.running and speed == 1, speed, 1.0, now, self.fault)
