"""One lost reply or one flipped bit costs nothing. What was true, and what was sent, is the simulator's word."""

from dataclasses import replace

import pytest

from config.simulation import Effects
from drivers.reading import Reading, Status
from sequences.commands import Move, SetFill, SwitchPump
from sequences.engine.confirming import Confirmer
from sequences.errors import Failure, Spoiled
from sequences.model.channels import Observation
from sequences.states import State
from sim.faults import schedule
from tests.helpers import Trial, planned


def trial_of(seed=1, **effects):
    setup, plan = planned("three-chamber", "30 Pa")
    simulation = setup.simulation.model_copy(update={"effects": Effects(all=False, **effects)})
    return Trial(replace(setup, simulation=simulation), seed), plan


def started():
    trial, _ = trial_of()
    trial.engine.start()
    for _ in range(30):
        trial.engine.tick()
    return trial


def kinds(trial):
    return {event.kind for event in trial.events}


def test_a_run_loses_no_point_on_lines_ten_times_worse_than_usual():
    trial, plan = trial_of(lost_replies=5e-3, flipped_bits=1e-3)
    result = trial.run(plan)
    assert (result["status"], result["spoiled"], result["unsafe"]) == ("completed", [], [])
    assert abs(result["points"][0]["p_Pa"] - result["sim"]["true_Pa"][0]) < 1.5 * result["points"][0]["U_Pa"]
    assert trial.engine.instruments.devices["coupler"].glitches > 3


def test_bits_flip_only_on_what_may_be_a_serial_line():
    ports = trial_of()[0].world.ports
    assert {name for name, port in ports.items() if port.is_checked} == {"coupler", "scanner", "pressure-controller"}


@pytest.mark.parametrize("is_request_lost", [False, True])
def test_a_valves_output_is_written_again_only_if_it_reads_back_unchanged(is_request_lost):
    trial, writes = started(), []
    port = trial.world.ports["coupler"]
    write = port.write

    def lose_the_first(data, now):
        if data[7] == 5:  # Modbus: write one coil
            writes.append(data)
            if len(writes) == 1 and is_request_lost:
                return
            port.replies_to_loss = 0 if len(writes) == 1 else None
        write(data, now)

    port.write = lose_the_first
    trial.engine.execute(Move("AB", True))
    assert (len(writes), trial.world.plant.valves["AB"].position) == (1 + is_request_lost, 1)
    assert "link_lost" not in kinds(trial)


def test_a_lost_reply_that_hides_dropped_outputs_spoils_the_point():
    trial = started()
    trial.engine.execute(Move("AB", True))
    port = trial.world.ports["coupler"]
    port.replies_to_loss = 0
    port.emulators["coupler"].drop_outputs()
    with pytest.raises(Spoiled, match="valve controller coupler was lost"):
        trial.engine.tick()
    assert "AB" not in trial.engine.known.open_valves


def test_a_gap_that_the_watchdog_outlasts_spoils_nothing():
    trial = started()
    trial.engine.execute(Move("AB", True))
    schedule(trial.world, f"link-silent:coupler@{trial.world.now()}+3")
    for _ in range(10):
        trial.engine.tick()
    assert "link_restored" in kinds(trial)
    assert trial.world.plant.valves["AB"].position == 1


@pytest.mark.parametrize("replies", range(0, 12, 3))
def test_a_fill_starts_whichever_reply_is_lost(replies):
    trial = started()
    trial.world.ports["pressure-controller"].replies_to_loss = replies
    assert trial.engine.instruments.act(SetFill(1e4))
    regulator = trial.world.plant.regulator
    assert (regulator.controlling, regulator.setpoint) == (True, pytest.approx(1e4))


def test_a_pump_whose_start_was_not_acknowledged_is_not_started_twice():
    trial, sent = started(), []
    port = trial.world.ports["backing-drive"]
    write, port.replies_to_loss = port.write, 0
    port.write = lambda data, now: (sent.append(data), write(data, now))
    assert trial.engine.instruments.act(SwitchPump("backing", True))
    assert (sent.count(b"!C802 1\r"), trial.world.plant.pumps["backing"].switched_on) == (1, True)


@pytest.mark.parametrize(("instrument", "bits"), [("cdg-controller", 400), ("backing-drive", 240)])
def test_no_bit_of_a_poll_changes_what_is_known(instrument, bits):
    trial = started()
    engine, known, port = trial.engine, trial.engine.known, trial.world.ports[instrument]
    engine.execute(SwitchPump("backing", True))
    engine._linger(60)
    engine.state = State.MEASURE
    gauges = [name for name, gauge in known.rig.gauges.items() if gauge.instrument == instrument]
    before, state = {name: known.latest(name) for name in gauges}, known.pump("backing")
    for bit in range(bits):
        port.bits_to_flip = bit
        engine._linger(8)
        assert (port.bits_to_flip, known.pump("backing")._replace(time=state.time)) == (None, state)
        for name in gauges:
            for seen in known.since(name, known.now - 10):
                assert seen.status is before[name].status
                assert (seen.value or 0.0) == pytest.approx(before[name].value or 0.0, rel=0.02)
    assert "link_lost" not in kinds(trial)


def test_a_flipped_bit_never_gets_into_an_identity():
    def identity(bit):
        trial, _ = trial_of()
        trial.world.ports["cdg-controller"].bits_to_flip = bit
        return trial.engine.instruments.devices["cdg-controller"].introduce()

    assert {identity(bit) for bit in range(0, 700, 7)} == {identity(None)}


def test_a_real_hazard_is_acted_on_in_the_round_that_first_reads_it():
    trial = started()
    trial.world.sleep(1)
    trial.world.plant.vessels["C"].set_pressure(5e4)
    trial.world.plant.gauges["C-monitor"].follow(1e3, trial.world.now())
    trial.engine.instruments.poll()
    assert trial.engine.known.value("C-monitor") == pytest.approx(5e4, rel=0.5)


def test_a_line_that_keeps_failing_still_ends_the_run():
    trial = started()
    trial.world.ports["cdg-controller"].lost_share = 0.2
    with pytest.raises(Failure, match="cdg-controller"):
        trial.engine._linger(600)


@pytest.mark.parametrize(
    ("sensor", "values", "believed"),
    [
        ("TA", [296.0, 296.0, 322.0, 296.0], [296.0, 296.0, None, 296.0]),
        ("TA", [296.0, 296.0, Status.FAULT, 296.0], [296.0, 296.0, None, 296.0]),
        ("TA", [296.0, 322.0, 322.0], [296.0, None, 322.0]),
        ("SRG", [0.1, 0.1, 1e-3, 0.1], [None, 0.1, None, 0.1]),
        ("SRG", [0.1, 0.1, 0.01, 1e-3, 1e-7, 1e-4], [None, 0.1, None, 0.01, 1e-3, None]),
    ],
    ids=["a wild sweep", "an overload", "a real step", "an exponent", "an exponent in a fall"],
)
def test_a_result_that_cannot_be_read_twice_waits_for_the_next(sensor, values, believed):
    confirmer = Confirmer(planned("three-chamber", "30 Pa")[0].rig, sensor)

    def take(time, value):
        raw = Reading.bad(value, "", time) if isinstance(value, Status) else Reading.good(value, "", time)
        seen = confirmer.take(Observation(raw.value, raw.status, time, time, 0.0, raw))
        return seen and seen.value

    assert [take(10.0 * place, value) for place, value in enumerate(values)] == believed


def test_a_gauges_zero_and_gain_can_be_made_to_jump():
    trial, _ = trial_of()
    world, gauge = trial.world, trial.world.plant.gauges["CDG"]
    offset, gain = gauge.offset, gauge.gain
    for fault in ("gauge-zero-jump:CDG@0+5", "gauge-gain:CDG=0.02@0+5"):
        schedule(world, fault)
    assert (gauge.offset - offset, gauge.gain / gain) == pytest.approx((0.004 * gauge.rated.range[1], 1.02))
    world.sleep(6)
    assert (gauge.offset, gauge.gain) == (offset, gain)


@pytest.mark.parametrize("fault", ["reply-lost", "bit-flip"])
def test_the_faults_of_one_reply_happen_once(fault):
    trial = started()
    port = trial.world.ports["turbo-drive"]
    schedule(trial.world, f"{fault}:turbo-drive@{trial.world.now()}")
    trial.engine._linger(60)
    assert (trial.engine.instruments.devices["turbo-drive"].glitches, port.bits_to_flip) == (1, None)
