"""The safe state: gas supply stopped, emission off, every valve shut bar the forelines, no pump running unbacked.

Nothing here needs the record or the interlocks, and no failure stops the steps after it. Nobody is asked or
waited for: what only a hand can do is reported as not done.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from drivers.base import FillDriver, PumpDriver, Sensor
from drivers.errors import InstrumentError, WrongInstrument
from sequences.engine.connection import Connection
from sequences.engine.instruments import Instruments
from sequences.engine.valve_bank import ValveBank

_SWITCH_POLL = 0.25  # s


def make_safe(instruments: Instruments) -> list[str]:
    """Gives what could not be made safe, or confirmed so."""
    rig = instruments.rig
    troubles = list(instruments.hands.towards_safety().values())

    def attempt(name: str, what: str, step: Callable[[], object]) -> bool:
        failure = _persist(instruments.devices[name], step)
        if failure:
            troubles.append(f"could not {what}: instrument {name}: {failure}")
        return not failure

    reached = [
        name
        for name, bank in instruments.banks.items()
        if attempt(name, "shut the valves", partial(_shut, instruments, bank))
    ]
    shut_at = instruments.clock.now()
    for name, device in instruments.devices.items():
        driver = device.driver
        if isinstance(driver, FillDriver):
            attempt(name, "stop the gas supply", driver.stop)
        elif isinstance(driver, Sensor):
            for gauge in (g for g in rig.gauges.values() if g.kind == "ion" and g.instrument == name):
                attempt(name, "switch emission off", partial(driver.set_emission, gauge.channel, False))
    for name in reached:
        attempt(name, "read the valves", partial(_confirm, instruments, instruments.banks[name], shut_at, troubles))
    for name in _unbacked_pumps(instruments, reached):
        pump, state = rig.pumps[name], instruments.known.pump(name)
        if rig.pump_control(name) in ("drive", "relay"):
            attempt(pump.instrument, f"stop {name}, whose backing is in doubt", partial(_stop, instruments, name))
        elif state is None or state.running:
            troubles.append(f"see that {name} is backed, or stop it by hand: its backing is in doubt")
        if pump.kind == "diffusion" and name in instruments.known.pumps_started:
            troubles.append(f"back {name} until it is cold: it is hot, and its backing is in doubt")
    for name in sorted(instruments.known.pumps_stopped):
        if rig.pump_control(name) == "none":
            troubles.append(f"start {name} again once its inlet is pumped: the next run takes it as running")
    return troubles


def _persist(device: Connection, step: Callable[[], object]) -> str | None:
    """Every step here sets a state outright, so it can be sent again on a link that is back in step."""
    for _ in range(2):
        try:
            if not (device.online and device.driver.link.trusted):
                device.identify()
                device.online = True
            step()
        except WrongInstrument as error:
            return str(error)
        except Exception as error:  # a mistake in one driver must not leave the others unsafe
            device.online, device.error = False, str(error) or type(error).__name__
        else:
            return None
    return device.error


def _shut(instruments: Instruments, bank: ValveBank) -> None:
    forelines, first = instruments.known.topology.foreline_valves, instruments.known.topology.dead_ends
    try:
        bank.feed()
        bank.told_open = bank.read_outputs()
    except InstrumentError:
        # An expired watchdog blocks the outputs until it is cleared.
        bank.has_watchdog = False
        bank.driver.disarm_watchdog()
        bank.told_open = bank.read_outputs()
    for name in sorted(bank.valves, key=lambda name: not first.intersection(bank.valves[name].between)):
        if name not in forelines:
            bank.tell(name, False)
    instruments.shut_doser_on(bank)
    # Only now: had we died on the way, it would have shut them for us.
    bank.driver.disarm_watchdog()
    bank.has_watchdog = False


def _confirm(instruments: Instruments, bank: ValveBank, shut_at: float, troubles: list[str]) -> None:
    while True:
        bank.read_switches()
        waited = instruments.clock.now() - shut_at
        pending = [name for name in bank.valves if not bank.confirms(name, waited)]
        if all(waited > bank.valves[name].max_travel for name in pending):
            troubles += [bank.describe(name) for name in pending]
            return
        instruments.clock.sleep(_SWITCH_POLL)


def _stop(instruments: Instruments, name: str) -> None:
    instrument = instruments.rig.pumps[name].instrument
    drive: Any = instruments.devices[instrument].driver
    instruments.banks[instrument].switch(name, False) if instrument in instruments.banks else drive.stop()


def _unbacked_pumps(instruments: Instruments, reached: list[str]) -> list[str]:
    """The furthest from the backing pump first."""
    rig, known, unbacked = instruments.rig, instruments.known, []
    for name in sorted(known.topology.backing, key=lambda name: len(known.topology.stages(name))):
        backing = known.topology.backing[name]
        is_open = all(
            (rig.valves[hop.valve].instrument in reached or hop.valve in instruments.hands.valves)
            and instruments.bank_of(hop.valve).told_open.get(hop.valve)
            and not instruments.bank_of(hop.valve).contradicts(hop.valve)
            for hop in backing.route
        )
        foreline = known.section(rig.pumps[name].outlet or "")
        is_flooded = any((known.value(w.name) or 0) > rig.pumps[name].max_outlet for w in foreline.witnesses)
        if is_flooded or not is_open or backing.pump in unbacked or not _is_running(instruments, backing.pump, reached):
            unbacked.append(name)
    return unbacked[::-1]


def _is_running(instruments: Instruments, name: str, reached: list[str]) -> bool:
    instrument, control = instruments.rig.pumps[name].instrument, instruments.rig.pump_control(name)
    if control == "drive":
        return not _persist(instruments.devices[instrument], partial(_require_running, instruments.devices[instrument]))
    if control == "relay":
        bank = instruments.banks[instrument]
        return (
            instrument in reached
            and not _persist(instruments.devices[instrument], bank.read_switches)
            and bank.is_running(name)
        )
    state = instruments.known.pump(name)
    return bool(state and state.running)


def _require_running(device: Connection) -> None:
    assert isinstance(device.driver, PumpDriver)
    state = device.driver.state()
    if state.fault or not state.running:
        raise InstrumentError("it is not running")
