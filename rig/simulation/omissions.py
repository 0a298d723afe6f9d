"""Deliberate mistakes. A validation that passed with one of these would prove nothing."""

from dataclasses import replace
from enum import StrEnum
from typing import Any

from config.loader import Setup


class Omission(StrEnum):
    CERTIFICATE = "certificate"
    ADDED_VOLUME = "added-volume"
    HEAD = "head"
    BACK_STREAMING = "back-streaming"
    WAITS = "waits"


def as_run(setup: Setup, omission: Omission | None) -> Setup:
    if omission is not Omission.WAITS:
        return setup
    hasty = {"after_fill": 0.0, "after_expansion": 0.0, "time_constants": 0.0, "stability": 1.0, "window": 5.0}
    return replace(setup, job=_with(setup.job, waits=_with(setup.job.waits, **hasty)))


def as_evaluated(setup: Setup, omission: Omission | None) -> Setup:
    """Gives the setup to evaluate with: a correction is left out, but its uncertainty stays as it was."""
    rig = setup.rig
    volumes, gauges, restrictions = dict(rig.volumes), dict(rig.gauges), dict(rig.restrictions)
    if omission is Omission.HEAD:
        volumes = {name: _with(volume, height=0.0) for name, volume in volumes.items()}
        gauges = {name: _with(gauge, height=0.0) for name, gauge in gauges.items()}
    elif omission is Omission.BACK_STREAMING:
        restrictions = {name: _with(r, back_streaming=r.back_streaming and 0.0) for name, r in restrictions.items()}
    chambers = {name for path in rig.paths.values() for name in path.volumes}
    for name, gauge in gauges.items():
        if omission is Omission.CERTIFICATE and gauge.certificate:
            points = tuple(_with(point, error=0.0) for point in gauge.certificate.points)
            gauges[name] = _with(gauge, certificate=_with(gauge.certificate, points=points))
        elif omission is Omission.ADDED_VOLUME and gauge.role == "test" and gauge.volume not in chambers:
            branch = rig.volumes[gauge.volume]
            volumes[gauge.volume] = _with(branch, volume=1e-12, u_volume=branch.volume_uncertainty)
    return replace(setup, rig=_with(rig, volumes=volumes, gauges=gauges, restrictions=restrictions))


def _with(section: Any, **changes: Any) -> Any:
    return section.model_copy(update=changes)
