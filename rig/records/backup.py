"""A consistent copy of the record, made without holding up a run."""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from typing import Any

from rig.records.files import replacing
from rig.records.store import FILE_NAME, Record
from rig.records.verify import flaws_of


def back_up(record: Record, out: Path) -> dict[str, Any]:
    """Copies the record, even a damaged one, into a new folder in `out`, which can serve as a data folder."""
    # SQLite works on a local copy, as `out` may well be a network drive.
    with tempfile.TemporaryDirectory() as scratch, record.guarded("back up"):
        local = Path(scratch) / FILE_NAME
        with closing(sqlite3.connect(local)) as database:
            record.database.backup(database)
            database.execute("PRAGMA journal_mode = DELETE")
            problems = [line for (line,) in database.execute("PRAGMA integrity_check") if line != "ok"]
        with Record(Path(scratch)) as copy:
            runs = copy.runs()
            problems += [f"run {run.run}: {flaw}" for run in runs for flaw in flaws_of(copy, run.run)]
        folder = _new_folder(out)
        with replacing(folder / FILE_NAME) as draft:
            shutil.copyfile(local, draft)
    return {"ok": not problems, "folder": str(folder), "runs": len(runs), "problems": problems}


def _new_folder(out: Path) -> Path:
    stem = f"backup-{datetime.now(UTC):%Y%m%d-%H%M%S}"
    folder = next(path for n in count(1) if not (path := out / (f"{stem}-{n}" if n > 1 else stem)).exists())
    folder.mkdir()
    return folder
