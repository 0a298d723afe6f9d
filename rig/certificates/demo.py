"""The certificates that `rig demo` ends with."""

from config.errors import InputError
from config.laboratory import placeholders
from rig.certificates.issuing import Issuer
from rig.records.certificates import Issued, certificates_of
from rig.records.errors import RecordError
from rig.records.store import Record
from rig.reports.tables import print_warnings


def demo_certificates(record: Record, run: str) -> list[Issued]:
    """Issues the demo's certificates into the data folder, with placeholders: the demo reads no file.

    Its results are shown whatever happens here.
    """
    try:
        Issuer(record, placeholders(), record.folder / "certificates").issue([run])
        return certificates_of(record, run)
    except (InputError, RecordError, OSError) as error:
        print_warnings([f"no certificate was written: {error}"], stderr=True)
        return []
