"""Where the record lives."""

import os
import sys
from pathlib import Path

from platformdirs import user_data_path

_NETWORK_SYSTEMS = {
    "nfs",
    "nfs4",
    "cifs",
    "smb3",
    "smbfs",
    "afs",
    "ceph",
    "davfs",
    "fuse.sshfs",
    "fuse.glusterfs",
}
_WINDOWS_REMOTE_DRIVE = 4


def data_folder(given: Path | None) -> Path:
    return given or Path(os.environ.get("RIG_DATA") or user_data_path("expansion-rig", appauthor=False))


def is_on_network(folder: Path, mounts: Path = Path("/proc/mounts")) -> bool:
    """Tells whether a folder is on a network drive, where SQLite's locking cannot be trusted."""
    folder = folder.resolve()
    if sys.platform == "win32":
        import ctypes

        return (
            folder.drive.startswith("\\\\")
            or ctypes.windll.kernel32.GetDriveTypeW(folder.anchor) == _WINDOWS_REMOTE_DRIVE
        )
    try:
        rows = [line.split() for line in mounts.read_text(encoding="utf-8", errors="replace").splitlines()]
    except OSError:
        return False
    systems = {Path(row[1].replace("\\040", " ")): row[2] for row in rows if len(row) > 2}
    return next((systems[place] for place in (folder, *folder.parents) if place in systems), "") in _NETWORK_SYSTEMS
