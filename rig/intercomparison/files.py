"""The files that `rig compare` writes."""

import json
from pathlib import Path

from config.errors import InputError, Problem
from rig.intercomparison.results import Document
from rig.reports.files import output_folder, write_file

_EXAMPLE = Path(__file__).parent / "example"


def write_example(folder: Path) -> list[str]:
    copies = {folder / source.name: source.read_bytes() for source in sorted(_EXAMPLE.iterdir())}
    if existing := [path for path in copies if path.exists()]:
        raise InputError(*(Problem(str(path), "", "exists already: choose another folder") for path in existing))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(Problem("--example", str(folder), f"cannot be made: {error.strerror}")) from error
    return [write_file(path, content) for path, content in copies.items()]


def write_results(document: Document, folder: Path) -> list[str]:
    """Writes the results, in place of earlier ones. The plot's warnings join the document's."""
    from rig.intercomparison.plot import draw

    output_folder(folder)
    images, warnings = draw(document)
    document["warnings"] += warnings
    contents = {"json": json.dumps(document, indent=2, allow_nan=False).encode(), **images}
    return [write_file(folder / f"comparison.{suffix}", content) for suffix, content in contents.items()]
