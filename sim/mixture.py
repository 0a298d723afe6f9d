"""Other gases among the gas of the job: each a share of every vessel's content, carried along by the flow."""

from collections.abc import Collection, Mapping, Sequence
from random import Random

from config.pumps import INERT_GASES
from sim.flow import MOLES_PER_PA_M3, Opening, Passage, flow, solve
from sim.gases import AIR, GAS_CONSTANT, REACTIVE
from sim.pumps import CapturePump
from sim.vessel import Vessel

Inflows = dict[Vessel, dict[Vessel, float]]  # moles into each vessel during a step, by where they came from


class Mixture:
    """The other gases, as shares in `Vessel.traces`. They change neither how the gas flows nor its heat."""

    def __init__(
        self, gases: Collection[str], vessels: Collection[Vessel], pumps: Collection[CapturePump], random: Random
    ) -> None:
        self.gases = gases
        self.unpumped_share = 0.002 * 20 ** random.random()  # of the walls' gas, such as methane, for a getter
        self._vessels = vessels
        self._pumps = pumps
        for vessel in vessels:
            vessel.traces = dict.fromkeys(gases, 0.0)

    def flow(self, passages: Sequence[Passage], openings: Sequence[Opening], seconds: float) -> None:
        """Moves all the gas as one, and then works out what that has done to the shares."""
        scale = seconds * MOLES_PER_PA_M3
        held = {vessel: vessel.amount for vessel in self._vessels}
        levels = {vessel: vessel.pressure * vessel.to_datum for vessel in self._vessels}
        traced = {gas: {v: self._own(v, gas, seconds) for v in self._vessels} for gas in self.gases}
        for vessel, change in flow(passages, openings, seconds).items():
            levels[vessel] = max(levels[vessel] + change, 0.0)
        # Molecules cross a passage both ways, so volumes that stand open to each other mix.
        inflows: Inflows = {vessel: {} for vessel in self._vessels}
        for source, sink, conductance, compression in passages:
            inflows[sink][source] = inflows[sink].get(source, 0.0) + conductance * scale * levels[source]
            inflows[source][sink] = inflows[source].get(sink, 0.0) + conductance * scale * levels[sink] / compression
        for vessel, conductance, pressure, content in openings:
            if (moles := conductance * scale * (pressure * vessel.to_datum - levels[vessel])) > 0:
                held[vessel] += moles
                for gas in content.keys() & traced.keys():
                    traced[gas][vessel] += moles * content[gas]
        captured: dict[Vessel, float] = {}
        for pump in self._pumps:
            inlet = pump.inlet
            held[inlet] += pump.speed_for_job() * scale * min(pump.ultimate, levels[inlet])  # what it gives back
            if speed := pump.surplus_speed():
                captured[inlet] = captured.get(inlet, 0.0) + speed * scale * levels[inlet]
        losses = dict.fromkeys(self._vessels, 0.0)
        for gas, moles_of in traced.items():
            shares = _mixed(inflows, held, moles_of, {})
            left = _mixed(inflows, held, moles_of, captured) if captured and gas not in INERT_GASES else shares
            for vessel, share in left.items():
                vessel.traces[gas] = share
                losses[vessel] += shares[vessel] - share
        for vessel, loss in losses.items():
            if loss > 0:
                kept = max(1 - loss, 1e-12)
                vessel.take((kept - 1) * vessel.amount)
                vessel.traces = {gas: min(share / kept, 1.0) for gas, share in vessel.traces.items()}

    def _own(self, vessel: Vessel, gas: str, seconds: float) -> float:
        """Gives the moles of `gas` in a vessel, to which this step has already added that of its walls and leaks."""
        per_throughput = seconds / (GAS_CONSTANT * (vessel.wall + vessel.unseen_offset))
        added = (vessel.outgassing + vessel.leak) * per_throughput + vessel.inflow * seconds / GAS_CONSTANT
        before = vessel.traces[gas] * max(vessel.amount - added, 0.0)
        if gas != REACTIVE:
            return before
        return before + (vessel.outgassing * (1 - self.unpumped_share) + vessel.leak * AIR[gas]) * per_throughput


def _mixed(
    inflows: Inflows, held: Mapping[Vessel, float], traced: Mapping[Vessel, float], captured: Mapping[Vessel, float]
) -> dict[Vessel, float]:
    """Gives the shares at the end of an implicit step. `captured` is what a pump would take of a pure gas."""
    rows = {
        vessel: {source: -moles for source, moles in sources.items()}
        | {vessel: held[vessel] + sum(sources.values()) + captured.get(vessel, 0.0)}
        for vessel, sources in inflows.items()
    }
    return solve(rows, dict(traced))
