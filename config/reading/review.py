"""Every mistake of a rig file that can be judged, whatever other mistakes it has."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from difflib import get_close_matches
from itertools import combinations
from typing import Any

from config import checks
from config.checks import Finding
from config.reading.draft import Draft, draft_of
from config.rig import Instrument, Rig, Volume
from config.topology import Topology

RigCheck = Callable[[Rig], Iterable[Finding]]
_MOST_GUESSES = 12  # unknown names of volumes; with more, the layout is not judged
_WIRING = ("instrument", "output", "channel", "kind", "analog", "rotor", "cvd", "its90", "flow")


class Review:
    def __init__(self, raw: dict[str, Any], check_drivers: RigCheck | None) -> None:
        self.draft = draft = draft_of(raw)
        self.findings = [*draft.findings, *checks.unknown_names(raw), *self._wiring(check_drivers)]
        layout, rig, is_guessed = _kindest_layout(draft)
        self.topology = Topology(rig)
        self.findings += layout or []
        if not (draft.doubts_any("gauges", "role", "kind", "instrument") or draft.doubts_any("instruments", "driver")):
            self.findings += checks.missing_standards(rig)
        if not (rig.thermometers or draft.doubts_any("thermometers")):
            self.findings.append(("thermometers", f"there is none: {checks.TO_ADD['thermometers']}"))
        self.has_sound_layout = layout == [] and not is_guessed

    @property
    def has_sound_ranges(self) -> bool:
        """Whether the figures from which the rig's range of pressures follows are all known."""
        draft, rig = self.draft, self.topology.rig
        return bool(rig.references()) and not (
            draft.doubts_any("paths", "ratio")
            or draft.doubts_any("fill", "range", "accuracy")
            or draft.doubts_any("limits", "base_pressure", "max_expansions")
            or draft.doubts_any("gauges", "role", "range", "max_pressure", "certificate")
            or any(key.endswith((".ratio", ".against", ".base_pressure")) for key, _ in self.findings)
        )

    def _wiring(self, check_drivers: RigCheck | None) -> Iterator[Finding]:
        draft, rig = self.draft, self.draft.rig
        found = list(check_drivers(rig)) if check_drivers else []
        keys = {key for key, _ in found} | {str(doubt) for doubt in draft.doubts}
        unknown = {name for name in rig.instruments if f"instruments.{name}.driver" in keys}
        # One with no address may be the operator, who needs no channels.
        manual = {name: Instrument(driver="manual") for name in unknown if not rig.instruments[name].address}
        draft.rig = rig.model_copy(update={"instruments": rig.instruments | manual})
        parts = [("fill.", rig.fill.instrument)] + [
            (f"{section}.{name}.", part.instrument)
            for section in ("valves", "pumps", "gauges", "thermometers")
            for name, part in getattr(rig, section).items()
        ]
        unsure = tuple(place for place, name in parts if name and (name in unknown or name not in rig.instruments))
        for key, message in found:
            if not (f"{key}.".startswith(unsure) or draft.in_doubt(key, *_WIRING)):
                yield key, message
        yield from checks.wiring_mistakes(draft.rig, lambda key: not draft.in_doubt(key, "instrument", "output"))


def _kindest_layout(draft: Draft) -> tuple[list[Finding] | None, Rig, bool]:
    """Gives the layout's mistakes (None if it cannot be judged), the rig with them, and whether a name was guessed.

    A name that is no volume's may be misspelt, or its volume forgotten. The reading with the fewest mistakes counts.
    """
    known = list(draft.rig.volumes)
    unknown = sorted({name for name in _volumes_named(draft) if name not in known})
    forgotten = {name: name for name in unknown}
    misspelt = {name: next(iter(get_close_matches(name, known, 1)), name) for name in unknown}
    lacks_parts = draft.doubts_any("valves", "gas") or draft.doubts_any("pumps", "kind")
    if lacks_parts or not known or len(unknown) > _MOST_GUESSES:
        return None, _read_as(draft, forgotten), True

    def cost(reading: dict[str, str]) -> int:
        """Weighs a reading's mistakes. A path that cannot be made would hide its wrong ratio, so it weighs more."""
        return sum(1 if key.endswith(".ratio") else 2 for key, _ in _layout_mistakes(draft, _read_as(draft, reading)))

    # Where both ends of a valve are missing, neither can be found without the other.
    pairs = [(name, f"{name}?") for name in unknown if f"{name}?" in unknown]

    def improved(reading: dict[str, str]) -> dict[str, str]:
        for names in (*pairs, *zip(unknown * 2)):
            if cost(reading):
                others = [dict(zip(names, meant, strict=True)) for meant in combinations(known, len(names))]
                reading = min([reading | other for other in ({}, {n: n for n in names}, *others)], key=cost)
        return reading

    best = min(improved(misspelt), improved(forgotten), key=cost) if unknown else {}
    rig = _read_as(draft, best)
    return _layout_mistakes(draft, rig), rig, bool(unknown)


def _slots(draft: Draft) -> Iterator[tuple[str, str, str, tuple[str, ...]]]:
    """Gives each key that names volumes: its table, entry and key, and the names. A stand-in bears its place's name."""
    for section, keys in checks.REFERENCES.items():
        found = getattr(draft.rig, section)
        for name, part in (found if isinstance(found, dict) else {"": found} if found else {}).items():
            for key in (key for key, kind in keys.items() if kind == "volumes" and getattr(part, key)):
                place, value = ".".join(filter(None, (section, name, key))), getattr(part, key)
                names = value if isinstance(value, tuple) else (value,)
                is_stand_in = draft.in_doubt(place)
                yield section, name, key, tuple(f"{place}{each}" if is_stand_in else each for each in names)


def _volumes_named(draft: Draft) -> Iterator[str]:
    return (name for *_, names in _slots(draft) for name in names)


def _read_as(draft: Draft, meant: Mapping[str, str]) -> Rig:
    rig = draft.rig
    if not meant:
        return rig
    tables: dict[str, Any] = {section: {"": getattr(rig, section)} for section in ("fill", "flowmeter")}
    for section, name, key, names in _slots(draft):
        if not meant.keys().isdisjoint(names):
            parts = tables.setdefault(section, dict(getattr(rig, section)))
            read = tuple(meant.get(each, each) for each in names)
            value = read if isinstance(getattr(parts[name], key), tuple) else read[0]
            parts[name] = parts[name].model_copy(update={key: value})
    tables |= {section: tables[section][""] for section in ("fill", "flowmeter")}
    volumes = dict.fromkeys(meant.values(), Volume.model_construct(volume=1e-3)) | rig.volumes
    return rig.model_copy(update=tables | {"volumes": volumes})


def _layout_mistakes(draft: Draft, rig: Rig) -> list[Finding]:
    topology = Topology(rig)
    sized = [name for name in draft.rig.volumes if not draft.in_doubt(f"volumes.{name}.volume")]
    found = [*checks.impossible_paths(topology), *checks.pumping_mistakes(topology)]
    found += [*checks.restriction_mistakes(topology), *checks.ratio_mistakes(topology, sized)]
    if not (draft.doubts_any("pumps", "ultimate", "max_inlet") or draft.doubts_any("limits", "base_pressure")):
        found += checks.pressure_mistakes(topology)
    return [(key, message) for key, message in found if not draft.in_doubt(key)]
