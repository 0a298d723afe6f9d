"""Gas flow through a network of vessels, by implicit steps: stable however small a volume is."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sim.gases import GAS_CONSTANT
from sim.vessel import Vessel

MOLES_PER_PA_M3 = 1 / (GAS_CONSTANT * 296.15)


class Passage(NamedTuple):
    """A way between two vessels, which carries conductance · (p_source − p_sink / compression)."""

    source: Vessel
    sink: Vessel
    conductance: float
    compression: float = 1.0


class Opening(NamedTuple):
    """A way from a vessel to something whose pressure it cannot change."""

    vessel: Vessel
    conductance: float
    pressure: float
    content: Mapping[str, float] = {}  # the shares of other gases than the job's in what comes in


def flow(passages: Sequence[Passage], openings: Sequence[Opening], seconds: float) -> dict[Vessel, float]:
    """Moves the gas, and gives the change of datum pressure that it solved for in each vessel."""
    scale = seconds * MOLES_PER_PA_M3
    rows: dict[Vessel, dict[Vessel, float]] = {}
    # Solved for the change of pressure, so that rounding cannot make or lose gas at rest.
    gains: dict[Vessel, float] = {}
    capacities: dict[Vessel, float] = {}
    for vessel in [v for passage in passages for v in passage[:2]] + [opening[0] for opening in openings]:
        if vessel not in rows:
            capacities[vessel] = vessel.capacity()
            rows[vessel] = {vessel: capacities[vessel]}
            gains[vessel] = 0.0
    for source, sink, conductance, compression in passages:
        forward = conductance * scale
        back = forward / compression
        moved = forward * source.pressure * source.to_datum - back * sink.pressure * sink.to_datum
        gains[source] -= moved
        gains[sink] += moved
        source_row, sink_row = rows[source], rows[sink]
        source_row[source] += forward
        source_row[sink] = source_row.get(sink, 0.0) - back
        sink_row[sink] += back
        sink_row[source] = sink_row.get(source, 0.0) - forward
    for vessel, conductance, pressure, _ in openings:
        rows[vessel][vessel] += conductance * scale
        gains[vessel] += conductance * scale * (pressure - vessel.pressure) * vessel.to_datum
    changes = solve(rows, gains)
    for vessel, change in changes.items():
        vessel.take(capacities[vessel] * change)
    return changes


def solve(rows: dict[Vessel, dict[Vessel, float]], gains: dict[Vessel, float]) -> dict[Vessel, float]:
    """Solves by sparse elimination, ends of the pipework first. The diagonal dominates, so nothing is pivoted."""
    order = sorted(rows, key=lambda vessel: len(rows[vessel]))
    diagonal = {}
    for vessel in order:
        row = rows[vessel]
        diagonal[vessel] = pivot = row.pop(vessel)
        for neighbour in row:
            other = rows[neighbour]
            factor = other.pop(vessel) / pivot
            gains[neighbour] -= factor * gains[vessel]
            for column, value in row.items():
                other[column] = other.get(column, 0.0) - factor * value
    changes: dict[Vessel, float] = {}
    for vessel in reversed(order):
        total = gains[vessel]
        for column, value in rows[vessel].items():
            total -= value * changes[column]
        changes[vessel] = total / diagonal[vessel]
    return changes
