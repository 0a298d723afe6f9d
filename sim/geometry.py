"""The true sizes of the volumes: a real apparatus whose ratios are the stated ones, give or take their u."""

from collections.abc import Callable
from random import Random

import numpy as np

from config.rig import Rig
from config.simulation import Simulation

_ROUNDS = 8
_TIGHT = 1e-3  # how much more a measured ratio counts than it would need to, against a nominal size


def true_volumes(
    rig: Rig, simulation: Simulation, random: Random, deviation: Callable[[str], float]
) -> dict[str, float]:
    """Draws the volumes. Paths that share some cannot all be off independently: they are met by least squares."""
    sizes = {
        name: max(random.gauss(volume.volume, volume.volume_uncertainty), volume.volume / 10)
        for name, volume in rig.volumes.items()
        if not volume.atmosphere
    }
    sizes |= {name: truth.volume for name, truth in simulation.volumes.items() if truth.volume}
    chambers = sorted({name for path in rig.paths.values() for name in path.volumes})
    if not chambers:
        return sizes
    paths = list(rig.paths.values())
    # A ratio that was measured with this rig's own instruments is off by what they are off.
    drawn = {
        name: random.gauss(path.ratio, path.u_own) + sum(part * deviation(of) for of, part in path.shared.items())
        for name, path in rig.paths.items()
    }
    wanted = np.log(list((drawn | {name: truth.ratio for name, truth in simulation.paths.items()}).values()))
    weights = {name: path.ratio / path.u_ratio / _TIGHT for name, path in rig.paths.items()}
    ratio_weight = np.array(list((weights | dict.fromkeys(simulation.paths, 1e3 * max(weights.values()))).values()))
    whole = np.array([[name in path.volumes for name in chambers] for path in paths], float)
    start = np.array([[name in path.start for name in chambers] for path in paths], float)
    prior = np.log([sizes[name] for name in chambers])
    stated = [rig.volumes[name] for name in chambers]
    prior_weight = np.array([volume.volume / max(volume.volume_uncertainty, 1e-4 * volume.volume) for volume in stated])
    logs = prior.copy()
    for _ in range(_ROUNDS):
        now = np.exp(logs)
        slopes = whole * now / (whole @ now)[:, None] - start * now / (start @ now)[:, None]
        matrix = np.vstack([slopes * ratio_weight[:, None], np.diag(prior_weight)])
        misses = np.concatenate(
            [(wanted - np.log((whole @ now) / (start @ now))) * ratio_weight, (prior - logs) * prior_weight]
        )
        logs += np.linalg.lstsq(matrix, misses, rcond=None)[0]
    return sizes | dict(zip(chambers, np.exp(logs).tolist(), strict=True))
