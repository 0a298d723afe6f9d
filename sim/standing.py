"""The pumps that have been running since long before the start, and the pressures that they hold."""

from collections.abc import Mapping

from config.rig import Rig
from sim.machinery import Valve
from sim.pipework import backing_of, ways_from
from sim.pumps import Getter, Pump
from sim.vessel import Vessel


def start_pumps(
    rig: Rig, all_of_them: bool, pumps: Mapping[str, Pump], valves: Mapping[str, Valve], vessels: Mapping[str, Vessel]
) -> None:
    for name, pump in pumps.items():
        if all_of_them or rig.pump_control(name) == "none" or pump.rated.normally == "on":
            pump.switched_on, pump.speed = True, 1.0
    always_open = [restriction.between for restriction in rig.restrictions.values()]
    always_open += [valve.between for valve in rig.valves.values() if valve.rests_open]
    held: dict[str, float] = {}

    def hold(volume: str, pump: Pump) -> None:
        for joined in ways_from(volume, always_open).keys() & vessels.keys():
            pressure = pump.ultimate + pump.inlet.outgassing / pump.pumping_speed
            held[joined] = min(pressure, held.get(joined, pressure))

    for name, pump in pumps.items():
        # A getter leaves an inert gas where it is.
        if not pump.switched_on or (isinstance(pump, Getter) and not pump.reactive_pressure()):
            continue
        hold(pump.rated.inlet, pump)
        backer, foreline = backing_of(rig, name)
        if backer:
            for volume in foreline:
                hold(volume, pumps[backer])
            # Nobody leaves a pump running behind a hand valve that is shut.
            for valve in valves.values() if pumps[backer].switched_on else ():
                if set(valve.rated.between) <= set(foreline) and rig.is_manual(valve.rated.instrument):
                    valve.energised, valve.position, valve.actuator = not valve.rated.rests_open, 1.0, 1.0
    for volume, pressure in held.items():
        vessels[volume].set_pressure(pressure)
