"""Whatever a person asks of the valves and pumps, the simulator must find no damage."""

from dataclasses import replace
from functools import cache

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from sequences.commands import Move, SetFill, SwitchPump
from sequences.engine.safe_state import make_safe
from sequences.errors import Failure, Forbidden, Spoiled
from sequences.waits.basic import Pause
from tests.helpers import Trial, planned


@cache
def setup_of(name, start_pressure):
    setup = planned(name, "20 Pa")[0]
    return replace(setup, simulation=setup.simulation.model_copy(update={"start_pressure": start_pressure}))


class Technician(RuleBasedStateMachine):
    rig_name = ""

    @initialize(seed=st.integers(0, 99), pressure=st.sampled_from([1e-3, 500.0, 1e5]), pumps_running=st.booleans())
    def arrive(self, seed, pressure, pumps_running):
        self.trial = Trial(setup_of(self.rig_name, pressure), seed)
        self.rig, self.plant = self.trial.setup.rig, self.trial.world.plant
        if pumps_running:
            for pump in self.plant.pumps.values():
                pump.switched_on, pump.speed = True, 1.0
                for vessel in filter(None, (pump.inlet, pump.outlet)):
                    vessel.set_pressure(min(pressure, 1.0))
            for name in self.trial.engine.known.topology.foreline_valves:
                valve = self.plant.valves[name]
                valve.energised, valve.position, valve.actuator = True, 1.0, 1.0
            for gauge in self.plant.gauges.values():
                gauge.follow(1e3, 0.0)
        self.trial.engine.start()

    def ask(self, command):
        try:
            self.trial.engine.execute(command)
        except (Forbidden, Spoiled):
            pass
        except Failure:
            assert self.plant.damage == {}
            make_safe(self.trial.engine.instruments)
            self.trial.engine.start()

    @rule(number=st.integers(0, 99), to_open=st.sampled_from([True, True, False]))
    def valve(self, number, to_open):
        self.ask(Move(list(self.rig.valves)[number % len(self.rig.valves)], to_open))

    @rule(order=st.randoms(use_true_random=False))
    def open_everything(self, order):
        for name in order.sample(list(self.rig.valves), len(self.rig.valves)):
            self.ask(Move(name, True))

    @rule(number=st.integers(0, 5), on=st.booleans())
    def pump(self, number, on):
        self.ask(SwitchPump(list(self.rig.pumps)[number % len(self.rig.pumps)], on))

    @rule(pressure=st.sampled_from([None, 2e3, 3e4, 1.07e5]))
    def fill(self, pressure):
        self.ask(SetFill(pressure))

    @rule(seconds=st.sampled_from([3.0, 20.0, 70.0]))
    def wait(self, seconds):
        self.ask(Pause(seconds))

    @invariant()
    def nothing_is_damaged(self):
        assert self.plant.damage == {}


def machine(name):
    return type("Technician", (Technician,), {"rig_name": name})


@pytest.mark.parametrize("name", ["three-chamber", "inrim", "two-chamber"])
def test_no_sequence_of_commands_causes_damage(name):
    run_state_machine_as_test(machine(name), settings=settings(max_examples=12, stateful_step_count=25))


def test_the_same_commands_do_cause_damage_without_the_interlocks(monkeypatch):
    monkeypatch.setattr("sequences.engine.engine.refusals", lambda known, action: [])
    quick = settings(max_examples=20, stateful_step_count=25, phases=["generate"], report_multiple_bugs=False)
    with pytest.raises(AssertionError, match=r"gauge|pump|valve"):
        run_state_machine_as_test(machine("three-chamber"), settings=quick)
