"""Kills simulated runs with SIGKILL at random moments, resumes them, and checks the record. POSIX only.

python -m benchmarks.kill_campaign --kills 200
"""

import argparse
import contextlib
import io
import json
import multiprocessing
import sqlite3
import sys
import tempfile
import time
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from random import Random
from typing import Any

from benchmarks.fault_campaign import FURTHEST, worst_miss
from rig.cli.main import main as rig

TARGETS = ("1 Pa", "30 Pa", "133 Pa")
KILLS_PER_RUN = 4


@dataclass
class Tally:
    kills: int = 0
    points_kept: int = 0
    worst: float = 0.0
    flaws: list[str] = field(default_factory=list)


def ask(*arguments: str) -> Any:
    out = io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        rig([*arguments, "--json"])
    return json.loads(out.getvalue())


def events_in(folder: Path) -> int:
    try:
        with contextlib.closing(sqlite3.connect(f"file:{folder / 'record.sqlite'}?mode=ro", uri=True)) as database:
            return int(database.execute("SELECT count(*) FROM events").fetchone()[0])
    except sqlite3.OperationalError:
        return 0


def kill_during(arguments: list[str], folder: Path, random: Random) -> bool:
    """False if it finished first. The record is read all the while, as an operator might."""
    goal = events_in(folder) + random.randint(1, 130)
    process = multiprocessing.get_context("fork").Process(target=ask, args=arguments)
    process.start()
    while process.is_alive() and events_in(folder) < goal:
        time.sleep(0.002)
    time.sleep(random.uniform(0, 0.005))
    process.kill()
    process.join()
    return process.exitcode != 0


def one_run(seed: int, tally: Tally) -> None:
    random = Random(seed)
    with tempfile.TemporaryDirectory() as folder:
        data = ["--data", folder]
        command = ["demo", "--seed", str(seed), *(word for target in TARGETS for word in ("--target", target)), *data]
        kept: list[Any] = []
        for _ in range(KILLS_PER_RUN):
            killed = kill_during(command, Path(folder), random)
            shown, listed = ask("show", "last", *data), ask("runs", *data)
            if not killed or shown["status"] == "completed":
                tally.flaws += [f"seed {seed}: a point was lost"] * (shown["points"][: len(kept)] != kept)
                tally.flaws += [f"seed {seed}: {shown['reason']}"] * (shown["status"] != "completed")
                return
            tally.kills += 1
            if [run["status"] for run in listed] != ["interrupted"]:
                tally.flaws.append(f"seed {seed}: listed as {listed}")
            if shown["points"][: len(kept)] != kept:
                tally.flaws.append(f"seed {seed}: a finished point was lost or changed")
            kept, command = shown["points"], ["resume", "last", *data]
        report = ask(*command)
        tally.points_kept += len(kept)
        tally.worst = max(tally.worst, worst_miss(report))
        checks = {
            "did not complete": report["status"] == "completed",
            "lost or changed a finished point": report["points"][: len(kept)] == kept,
            "doubled or skipped a point": [point["point"] for point in report["points"]] == [1, 2, 3],
            "did damage": not report["sim"]["damage"],
            "left the rig unsafe": report["sim"]["safe"],
            f"missed the truth by more than {FURTHEST} U": worst_miss(report) <= FURTHEST,
            "does not verify": ask("verify", "last", *data)["ok"],
        }
        tally.flaws += [f"seed {seed}: {flaw}" for flaw, holds in checks.items() if not holds]


def campaign(kills: int) -> Tally:
    import_module("rig.operations.calibrate")  # once here, and not in each child
    tally, seed = Tally(), 0
    while tally.kills < kills:
        one_run(seed := seed + 1, tally)
    return tally


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    tally = campaign(parser.parse_args().kills)
    print(f"{tally.kills} kills; {tally.points_kept} points finished before one; largest miss {tally.worst:.2f} U")
    print("\n".join(tally.flaws) or "no damage, no point lost, changed or doubled")
    return int(bool(tally.flaws))


if __name__ == "__main__":
    sys.exit(main())
