"""The simulator in the place of the wires and the clock, and its own account of a run."""

import math
from collections.abc import Collection, Sequence
from typing import Any

from config.errors import InputError, Problem
from config.loader import Setup
from drivers.base import Settings
from drivers.errors import WireError
from drivers.link import Wire
from rig.station.backend import Backend, Checkpoint
from sim.faults import schedule
from sim.port import Port
from sim.world import World

_LISTENING = 0.05  # s between looks at an instrument that may talk unasked
_PUMPED = 0.8  # of the pressure that the operator says the rig is under


class SimulatedWire:
    def __init__(self, world: World, port: Port) -> None:
        self._world = world
        self._port = port
        self._is_open = False

    def open(self) -> None:
        if self._port.unplugged:
            raise WireError("the port is not there: is the cable plugged in?")
        self._is_open = True

    def close(self) -> None:
        self._is_open = False
        self._port.discard()

    def write(self, data: bytes) -> None:
        self._check()
        self._port.write(data, self._world.now())

    def read(self, timeout: float) -> bytes:
        self._check()
        world, port = self._world, self._port
        deadline = world.now() + timeout
        while not (data := port.read(world.now())) and world.now() < deadline:
            arrival = port.next_arrival()
            world.sleep_until(min(world.now() + _LISTENING if arrival is None else arrival, deadline))
            if arrival is None:
                port.advance(world.now())
        return data

    def _check(self) -> None:
        if self._port.unplugged or not self._is_open:
            raise WireError("the connection was lost")


class SimulatedRig(Backend):
    """The backend of a rig that is simulated in this process."""

    def __init__(
        self,
        setup: Setup,
        seed: int,
        faults: Sequence[str] = (),
        *,
        speed: float | None = None,
        start: float = 0.0,
    ) -> None:
        simulation = setup.simulation
        if setup.job.start_below and not simulation.start_pressure:
            simulation = simulation.model_copy(update={"start_pressure": _PUMPED * setup.job.start_below})
        self.world = World(setup.rig, simulation, setup.job.gas, seed, start=start, speed=speed)
        self._rig = setup.rig
        self._plan: dict[str, Any] = {}
        self._pressures: dict[str, float] = {}  # during the latest sample of each label
        self._read: dict[str, Any] = {}  # the truth while the gauges were last read
        self._impurities: dict[str, float] = {}
        for fault in faults:
            schedule(self.world, fault)

    def wire(self, instrument: str, settings: Settings) -> Wire:
        if instrument not in self.world.ports:
            driver = self._rig.instruments[instrument].driver
            raise InputError(
                Problem("--sim", f"instruments.{instrument}", f"there is no emulator for the driver {driver}")
            )
        return SimulatedWire(self.world, self.world.ports[instrument])

    def truth_at(self, kind: str, data: dict[str, Any]) -> dict[str, Any]:
        """Gives the truth of an accepted point, and enough to go on after a crash."""
        if kind == "point_started":
            self._plan = data["plan"]
        elif kind == "samples" and self._plan:
            true = self.world.plant.mean_pressure(self._plan["volume"], data["began"], data["ended"])
            self._pressures[data["label"]] = true
            gauges = self.world.plant.gauges
            if data["label"] == "settled":
                # A continuous expansion states the rise above the background.
                true -= self._pressures["zero"] if "inlet" in self._plan else 0.0
                self._read = {
                    "p_Pa": true,
                    "errors_Pa": {name: gauges[name].error(true) for name in self._plan["gauges"]},
                }
            self._impurities[data["label"]] = self.world.plant.impurity(self._plan["volume"])
        elif kind == "point_accepted":
            return {f"point {data['point']}": self._truth_of_point()}
        elif kind in ("action", "valve", "run_ended"):
            return {"checkpoint": self.world.checkpoint()}
        return {}

    def account(self, truth: dict[str, Any], points: list[dict[str, Any]]) -> dict[str, Any]:
        def size(volumes: Collection[str]) -> float:
            return math.fsum(self.world.plant.vessels[name].volume for name in volumes)

        each = [truth[f"point {point['point']}"] for point in points]
        return {
            "true_Pa": [point["p_Pa"] for point in each],
            "true_errors_Pa": [point["errors_Pa"] for point in each],
            "impurity": [point.get("impurity", 0.0) for point in each],
            "true_ratios": {name: size(path.volumes) / size(path.start) for name, path in self._rig.paths.items()},
            "true_volumes_m3": {name: vessel.volume for name, vessel in self.world.plant.vessels.items()},
            "damage": list(self.world.plant.damage.values()),
            "safe": self.world.valves_are_safe(),
        }

    def checkpoint(self) -> Checkpoint:
        return self.world.checkpoint()

    def restore(self, checkpoint: Checkpoint) -> None:
        self.world.restore(checkpoint)

    def _truth_of_point(self) -> dict[str, Any]:
        return self._read | {"impurity": self._impurities["settled"]}
