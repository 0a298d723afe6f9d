"""The kinds of table, by name."""

from collections.abc import Sequence
from typing import Protocol

from config.tables.reader import Column, Table
from rig.calc import en, expansion, gauge, ratio, srg
from rig.calc.options import Options
from rig.calc.output import Document


class Kind(Protocol):
    """What each kind's module holds. `show` prints what `calculate` gave, but for its notes."""

    EXAMPLE: str

    @property
    def COLUMNS(self) -> Sequence[Column]: ...

    def calculate(self, table: Table, options: Options) -> Document: ...

    def show(self, document: Document) -> None: ...


KINDS: dict[str, Kind] = {"expansion": expansion, "ratio": ratio, "gauge": gauge, "srg": srg, "en": en}
