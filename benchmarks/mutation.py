"""Whether the quick tests notice a small mistake in the code that keeps the rig safe and its numbers right.

python -m benchmarks.mutation [AREA...] [--keep FOLDER] [--workers N]

It needs the extra `mutation`. mutmut makes the mutants in a copy of the source, and tries each against its area's
test files only. A mutant that fails a test, or hangs, is killed. One that survives counts as
- wording, if it alters nothing but the letters of a message for a person (no rule's name, part or number);
- equivalent, if mutation_equivalent.toml lists it, by file, function and the changed line as it is printed here;
- alive otherwise. The share alive is of those killed or alive, and the exit status is 1 from 5 % on.

mutmut does not mutate what stands outside a function (constants, tables, a dataclass's defaults), a function with a
decorator such as `property` or `contextmanager`, the plain text of an f-string, a triple-quoted string, or the
arguments of `len` and `isinstance`. It takes out no statement and reorders none.
"""

import argparse
import ast
import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import tomlkit

ROOT = Path(__file__).parent.parent
COPIED = ["benchmarks", "config", "drivers", "rig", "sequences", "sim", "tests"]
EQUIVALENT = Path(__file__).with_name("mutation_equivalent.toml")
MOST_ALIVE = 0.05

# For each area, the files that are mutated and the tests that have to notice.
AREAS = {
    "interlocks": (["sequences/safety/interlocks.py"], ["tests/sequences/safety/test_interlocks.py"]),
    "guards": (["sequences/safety/guards.py"], ["tests/sequences/safety/test_guards.py"]),
    "safe-state": (["sequences/engine/safe_state.py"], ["tests/sequences/engine/test_safe_state.py"]),
    "record": (
        [f"rig/records/{name}.py" for name in ("store", "verify", "chain", "outcome")],
        ["tests/rig/records/test_store.py"],
    ),
    "equation": (
        [f"rig/metrology/{name}.py" for name in ("expansion", "generated", "gains", "certificates", "indication")],
        [
            f"tests/rig/metrology/test_{name}.py"
            for name in ("gain_terms", "generated_pressure", "gains", "expansion_equation")
        ],
    ),
}

# Where words for a person stand: these arguments of these calls, and what is assigned to these names.
MESSAGE_ARGUMENTS = {"Refusal": (2, 3), "_Limit": (4, 5), "Trouble": (2,), "Problem": (2,), "RecordError": (0,)}
MESSAGE_NAMES = {"message", "reason", "remedy", "subject", "text", "why"}

# mutmut's exit codes: a test failed or broke pytest; the time ran out.
KILLED = {1, 3, 36, -24, 24, 152, 255}


@dataclass(frozen=True)
class Mutant:
    key: str
    file: str
    function: str
    was: str
    now: str
    verdict: str


def _without_wording(function: ast.FunctionDef) -> list[str]:
    """Gives the function's lines with the letters of its messages taken out."""

    def blank(node: ast.expr) -> None:
        match node:
            case ast.Constant(str()):
                node.value = ""
            case ast.JoinedStr(parts) | ast.BoolOp(_, parts):
                for part in parts:
                    blank(part)
            case ast.FormattedValue(value) | ast.Call(ast.Attribute(ast.Constant() as value, "join")):
                blank(value)
            case ast.IfExp(_, one, other):
                blank(one)
                blank(other)

    copy = ast.parse(ast.unparse(function))
    for node in ast.walk(copy):
        match node:
            case ast.Call(ast.Name(name), arguments):
                for index in MESSAGE_ARGUMENTS.get(name, ()):
                    if index < len(arguments):
                        blank(arguments[index])
            case ast.Assign([ast.Name(name)], value) if name in MESSAGE_NAMES:
                blank(value)
    return _lines(copy.body[0])


def _lines(function: ast.FunctionDef) -> list[str]:
    """Gives one line for each statement, however the source is formatted."""
    return [line.strip() for line in ast.unparse(function).replace(function.name, "", 1).splitlines()]


def _results_of(folder: Path, file: str) -> Path:
    return folder / "mutants" / f"{file}.meta"


def mutants_of(folder: Path, file: str) -> Iterator[Mutant]:
    listed = tomllib.loads(EQUIVALENT.read_text(encoding="utf-8")).get(file, [])
    equivalent = {(entry["function"], line) for entry in listed for line in entry["lines"]}
    tree = ast.parse((folder / "mutants" / file).read_text(encoding="utf-8"))
    functions = {node.name: node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
    for key, code in json.loads(_results_of(folder, file).read_text(encoding="utf-8"))["exit_code_by_key"].items():
        name = key.rpartition(".")[2]
        stem = name.rpartition("__mutmut_")[0]
        original, mutated = functions[f"{stem}__mutmut_orig"], functions[name]
        function = stem[2:].replace("ǁ", ".")
        pairs = zip(_lines(original), [*_lines(mutated), ""], strict=False)
        was, now = next(((was, now) for was, now in pairs if was != now), ("", ""))
        if code in KILLED:
            verdict = "killed"
        elif (function, now) in equivalent:
            verdict = "equivalent"
        else:
            verdict = "wording" if _without_wording(original) == _without_wording(mutated) else "alive"
        yield Mutant(key, file, function, was, now, verdict)


def _forget_survivors(folder: Path, files: list[str]) -> None:
    # Without its statistics, mutmut cannot tell that a test has changed, and so lets the earlier verdicts stand.
    (folder / "mutants" / "mutmut-stats.json").unlink(missing_ok=True)
    for file in files:
        if (path := _results_of(folder, file)).exists():
            results = json.loads(path.read_text(encoding="utf-8"))
            results["exit_code_by_key"] |= {m.key: None for m in mutants_of(folder, file) if m.verdict == "alive"}
            path.write_text(json.dumps(results), encoding="utf-8")


def try_area(area: str, folder: Path, workers: int) -> list[Mutant]:
    files, tests = AREAS[area]
    for name in COPIED:
        shutil.copytree(ROOT / name, folder / name, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pycache__"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    project["tool"]["mutmut"] = {
        "source_paths": files,
        "also_copy": COPIED,
        "pytest_add_cli_args_test_selection": tests,
        "pytest_add_cli_args": ["-p", "no:cacheprovider", "--tb=no", "--assert=plain"],
        "pytest_add_cli_args_stats_run": ["--tb=short"],
        "use_git_change_detection": False,
        "timeout_multiplier": 8.0,
    }
    (folder / "pyproject.toml").write_text(tomlkit.dumps(project), encoding="utf-8")
    _forget_survivors(folder, files)
    # Python passes over an entry of its path for good if it is missing at the start.
    (folder / "mutants").mkdir(exist_ok=True)
    paths = os.pathsep.join(filter(None, [str(folder / "mutants"), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, "-m", "mutmut", "run", "--max-children", str(workers)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": paths, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    if done.returncode:
        sys.exit(f"{done.stdout[-3000:]}\nmutmut failed on the area '{area}'")
    return [mutant for file in files for mutant in mutants_of(folder, file)]


def report(area: str, mutants: list[Mutant]) -> float:
    """Prints the survivors and the counts, and gives the share alive."""
    for mutant in mutants:
        if mutant.verdict == "alive":
            print(f"{mutant.file}, {mutant.function}\n  - {mutant.was}\n  + {mutant.now}")
    counts = Counter(mutant.verdict for mutant in mutants)
    share = counts["alive"] / (counts["alive"] + counts["killed"])
    figures = ", ".join(f"{counts[verdict]} {verdict}" for verdict in ("killed", "equivalent", "wording", "alive"))
    print(f"{area}: {len(mutants)} tried, {figures} ({100 * share:.1f} %)", flush=True)
    return share


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("areas", nargs="*", metavar="AREA", help=f"{', '.join(AREAS)}; all if none is given")
    parser.add_argument(
        "--keep",
        type=Path,
        metavar="FOLDER",
        help="work there, and next time retry only those alive and those of changed functions",
    )
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    if unknown := set(options.areas) - set(AREAS):
        parser.error(f"there is no area '{min(unknown)}'")
    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.keep or Path(temporary)).resolve()
        shares = [report(area, try_area(area, folder / area, options.workers)) for area in options.areas or AREAS]
    return int(max(shares) >= MOST_ALIVE)


if __name__ == "__main__":
    sys.exit(main())
