"""Many mistakes are planted at once. Only those that `rig check` names are mended, and the rounds are counted."""

import copy
import tomllib
from collections.abc import Callable
from random import Random
from typing import NamedTuple

import pytest
import tomlkit

from tests.helpers import cli, folder_of

# Each with two targets that it reaches, which keeps the planner quick.
RIGS = {
    "bench": ["10 Pa", "100 Pa"],
    "cem": ["10 Pa", "100 Pa"],
    "lanzhou": ["1e-4 Pa", "1e-3 Pa"],
    "nmij": ["10 Pa", "100 Pa"],
    "ptb-se1": ["0.1 Pa", "1 Pa"],
    "ion-only": ["30 Pa", "133 Pa"],
}
TARGETS = [f"{float(target.split()[0]):g} Pa" for targets in RIGS.values() for target in targets]
FOR_THE_PLANNER = ("unreachable target", "beyond the planner")
PARTS = ("valves", "pumps", "gauges", "thermometers", "paths")
QUANTITIES = ("speed", "max_pressure", "u")


class Mistake(NamedTuple):
    place: tuple[str, ...]  # no two mistakes share one, or lie one inside the other
    plant: Callable[[dict], object]  # into the rig file, which holds the job under "job"
    keys: tuple[str, ...]  # under which it may be reported
    kind: str = ""


def at(files, place):
    for key in place:
        files = files[key]
    return files


def put(place, value, *keys):
    return Mistake(place, lambda files: at(files, place[:-1]).update({place[-1]: value}), keys or (".".join(place),))


def drop(place, *keys):
    return Mistake(place, lambda files: at(files, place[:-1]).pop(place[-1]), keys or (".".join(place),))


def misspell(place):
    wrong = place[-1] + place[-1][-1]

    def plant(files):
        holder = at(files, place[:-1])
        holder[wrong] = holder.pop(place[-1])

    return Mistake(place, plant, (".".join((*place[:-1], wrong)),))


def mistakes_of(rig):
    """By kind, all that can be planted in this rig."""
    entries = [((section, name), entry) for section in PARTS for name, entry in rig[section].items()]
    keys = [((*place, key), value) for place, entry in entries for key, value in entry.items()]
    sizes = [(("volumes", name, "volume"), each["volume"]) for name, each in rig["volumes"].items() if "volume" in each]
    wired = [name for name, valve in rig["valves"].items() if valve["instrument"] == "io"]
    references = [name for name, gauge in rig["gauges"].items() if gauge["role"] == "reference"]
    inlet = next(iter(rig["pumps"].values()))["inlet"]
    return {
        "missing table": [drop((name,)) for name in ("instruments", "volumes", "fill", "thermometers", *PARTS[:3])],
        "misspelt table": [misspell((name,)) for name in ("instruments", "volumes", "fill", *PARTS)],
        "misspelt key": [misspell(place) for place, _ in keys + sizes if len(place[-1]) > 2],
        "missing key": [
            drop(place) for place, _ in keys if place[-1] in ("between", "inlet", "volume", "range", "role", "ratio")
        ],
        "missing unit": [put(p, v.split()[0]) for p, v in [*(k for k in keys if k[0][-1] in QUANTITIES), *sizes]],
        "misspelt choice": [put(place, value + "e") for place, value in keys if place[-1] in ("kind", "role")],
        "unknown name": [put(p, v + "x") for p, v in keys if p[-1] in ("volume", "inlet", "outlet", "instrument")],
        "unknown end": [put(place, [value[0], "nowhere"]) for place, value in keys if place[-1] == "between"],
        "wrong driver": [put(("instruments", n, "driver"), i["driver"][:-1]) for n, i in rig["instruments"].items()],
        "channel clash": [put(("valves", name, "output"), rig["valves"][wired[0]]["output"]) for name in wired[1:]],
        "missing outlet": [drop(place, ".".join(place[:2])) for place, _ in keys if place[-1] == "outlet"],
        "no certificate": [drop(("gauges", name, "certificate"), f"gauges.{name}") for name in references],
        "bad path": [put(("paths", n, "into"), [*p["into"], inlet], f"paths.{n}") for n, p in rig["paths"].items()],
        "wrong ratio": [put(("paths", name, "ratio"), 10 * path["ratio"]) for name, path in rig["paths"].items()],
        "no reference": [
            Mistake(
                ("gauges",),
                lambda files: [files["gauges"][n].update(kind="cdg", role="monitor") for n in references],
                ("gauges", "gauges.null.against"),
            )
        ],
        "unknown gauge": [put(("job", "gauges", "nobody"), {}, "gauges.nobody")],
        "unreachable target": [
            Mistake(("job", "targets"), lambda files, p=p: files["job"]["targets"].append(p), ("targets[3]",))
            for p in ("1e-12 Pa", "1 MPa")
        ],
        "beyond the planner": [put(("job", "max_U"), "0.1 ppm", *TARGETS)],
    }


def draw(rig, random, count):
    planted, kinds = [], mistakes_of(rig)
    for kind in random.sample([kind for kind in kinds if kinds[kind]], count):
        new = random.choice(kinds[kind])._replace(kind=kind)
        if not any(all(a == b for a, b in zip(new.place, old.place, strict=False)) for old in planted):
            planted.append(new)
    return planted


def reported(sound, planted, folder):
    files = copy.deepcopy(sound)
    for mistake in planted:
        mistake.plant(files)
    (folder / "job.toml").write_text(tomlkit.dumps(files.pop("job")), encoding="utf-8")
    (folder / "rig.toml").write_text(tomlkit.dumps(files), encoding="utf-8")
    return cli("check", folder, "--json").json["problems"]


def sound_files(name):
    rig, job = (
        tomllib.loads((folder_of(name) / f"{stem}.toml").read_text(encoding="utf-8")) for stem in ("rig", "job")
    )
    return rig | {"job": {"format": 1, "gas": job.get("gas", "N2"), "targets": RIGS[name], "gauges": job["gauges"]}}


def hides(sound, one, other):
    """Whether `other` cannot be judged while `one` stands: it is a contradiction with the very thing that is faulty."""
    is_gone = one.kind == "missing table"
    if other.kind == "wrong ratio":
        path = sound["paths"][other.place[1]]
        spoils = one.place[:2] in [other.place[:2], *(("volumes", name) for name in path["start"] + path["into"])]
        return (spoils and one is not other) or (is_gone and one.place[0] in ("volumes", "valves", "pumps"))
    if other.kind in ("unknown name", "unknown end"):
        return is_gone and one.place[0] == ("instruments" if other.place[-1] == "instrument" else "volumes")
    if other.kind == "channel clash":
        return is_gone and one.place[0] == "instruments"
    if other.kind == "unknown gauge":
        return is_gone and one.place[0] == "gauges"
    return other.kind == "bad path" and is_gone and one.place[0] in ("volumes", "valves", "pumps")


@pytest.mark.parametrize("seed", range(36))
def test_each_round_reports_all_that_can_be_judged_and_nothing_else(tmp_path, seed):
    sound = sound_files(list(RIGS)[seed % len(RIGS)])
    planted = draw(sound, Random(seed), 10)
    most, rounds = 2 + any(hides(sound, one, other) for one in planted for other in planted), 0
    while planted:
        problems, rounds = reported(sound, planted, tmp_path), rounds + 1
        keys = {problem["key"] for problem in problems}
        assert [p for p in problems if not any(p["key"] in each.keys for each in planted)] == [], "a false alarm"
        of_form = [each for each in planted if each.kind not in FOR_THE_PLANNER]
        due = [each for each in of_form if not any(hides(sound, one, each) for one in planted)] or planted
        assert [(each.kind, each.place) for each in due if keys.isdisjoint(each.keys)] == [], "not reported"
        planted = [each for each in planted if keys.isdisjoint(each.keys)]
    assert rounds <= most


def test_the_planner_judges_the_other_targets_beside_one_that_is_plainly_out_of_reach(tmp_path):
    sound = sound_files("bench")
    kinds = mistakes_of(sound)
    problems = reported(sound, [kinds["unreachable target"][0], *kinds["beyond the planner"]], tmp_path)
    assert [problem["key"] for problem in problems] == ["targets[3]", "10 Pa", "100 Pa"]


@pytest.mark.parametrize(
    ("target", "limits", "advice", "no_advice"),
    [
        ("1e-9 Pa", {}, "reaches only 1e-07 Pa", "lower that limit"),
        ("1e-4 Pa", {}, "lower that limit", "reaches only"),
        ("0.5 Pa", {"max_expansions": 1}, "raise limits.max_expansions", "fill.range"),
        ("1200 Pa", {}, "a `fill.range` for a fill of 1.22e+05 Pa", "certified"),
    ],
)
def test_only_a_change_that_would_help_is_advised(tmp_path, target, limits, advice, no_advice):
    sound = sound_files("bench") | {"limits": limits}
    sound["job"] |= {"procedure": "expansion", "targets": [target]}
    (problem,) = reported(sound, [], tmp_path)
    assert (advice in problem["message"], no_advice in problem["message"]) == (True, False), problem
