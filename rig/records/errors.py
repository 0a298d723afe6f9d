"""The error of the record."""

from sequences.errors import Cause, Failure


class RecordError(Failure):
    """The record cannot be read or written."""

    def __init__(self, text: str) -> None:
        super().__init__(Cause.RECORD, "", text)
