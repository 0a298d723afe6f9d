"""What the parts that a rig lacks cost it: a guard, or some uncertainty."""

from collections.abc import Iterator, Sequence

from config.topology import Topology
from rig.metrology.apparatus import u_unmeasured, unmeasured_volumes
from sequences.steps.points import Point


def costs_of(topology: Topology, points: Sequence[Point]) -> Iterator[str]:
    """Gives the costs that show in the rig file. Walking the job through the interlocks finds the others."""
    yield from _of_pumps(topology)
    rig = topology.rig
    if staying := [name for name, valve in rig.valves.items() if valve.normally == "stays"]:
        yield f"no watchdog shuts {', '.join(staying)}: if the power fails, they stay as they are"
    paths = [rig.paths[name] for name in sorted({name for point in points for name in point.paths()})]
    if unmeasured := sorted(unmeasured_volumes(rig) & {volume for path in paths for volume in path.volumes}):
        yield (
            f"no thermometer is on {', '.join(unmeasured)}: U takes in u = {u_unmeasured(rig):.2g} K for each, from "
            "limits.max_gradient"
        )
    unseen = {
        rig.vessel_of(name)
        for name, path in rig.paths.items()
        if path in paths and (way := topology.deep_route(path.into, path.start))
        if not topology.monitor_of(path.into, way)
    }
    if unseen:
        yield (
            f"no wired monitor reads the residual pressure of {', '.join(sorted(unseen))}: U takes in its bound from "
            "the pumping time, and the stated outgassing. A small leak there may go unseen"
        )


def _of_pumps(topology: Topology) -> Iterator[str]:
    rig = topology.rig
    control = {name: rig.pump_control(name) for name, pump in rig.pumps.items() if pump.kind != "getter"}
    if unswitched := [name for name in control if control[name] == "none"]:
        yield (
            f"with no instrument, {', '.join(unswitched)} must be running at the start: a stop shows only in the "
            "pressures, and the safe state cannot switch anything off"
        )
    if by_hand := [name for name in control if control[name] == "hand"]:
        yield f"{', '.join(by_hand)} run on the operator's word: a stop shows only in the pressures"
    for name in (name for name in control if control[name] == "relay"):
        pump = rig.pumps[name]
        if pump.running_input is None:
            yield f"{name} has a relay and no `running_input`: a stop shows only in the pressures"
        if pump.needs_backing and pump.run_down is None:
            yield f"{name} is taken to be at rest after {pump.run_down_time / 60:.0f} min: state its `run_down`"
        if pump.normally == "off" and (served := topology.served_by(name)):
            yield f'the watchdog would stop {name}, and leave {", ".join(served)} unbacked: wire it normally = "on"'
