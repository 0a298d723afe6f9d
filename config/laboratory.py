"""The laboratory file: who issues the certificates, and in which words."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from config.errors import InputError, Problem
from config.fields import TomlTable
from config.loader import MAX_FILE_BYTES
from config.reading.parsing import parse_model, parse_toml
from config.reading.text import decode, read_bytes

FILE_NAME = "laboratory.toml"
_MAX_LOGO_BYTES = 5_000_000


class Signatory(TomlTable):
    name: str = ""
    role: str = ""


class Wording(TomlTable):
    """The laboratory's own words. `method`, `traceability` and `remarks` are added to what the certificate says."""

    title: str = "Calibration certificate"
    method: str = ""
    traceability: str = ""
    remarks: str = ""


class Laboratory(TomlTable):
    format: Literal[1]
    name: str
    address: str
    country: str
    logo: str = ""
    fonts: str = ""
    prefix: str = ""  # of the certificates' numbers
    accreditation: str = ""
    signatory: Signatory = Field(default_factory=Signatory)
    wording: Wording = Field(default_factory=Wording)

    @field_validator("name", "address")
    @classmethod
    def _says_something(cls, text: str) -> str:
        if not text.strip():
            raise ValueError("must not be empty")
        return text.strip()

    @field_validator("country")
    @classmethod
    def _is_a_country_code(cls, code: str) -> str:
        if not re.fullmatch("[A-Z]{2}", code := code.strip().upper()):
            raise ValueError('must be the two letters of ISO 3166-1, like "DE" or "JP"')
        return code

    @field_validator("prefix")
    @classmethod
    def _suits_a_number(cls, prefix: str) -> str:
        if len(prefix := prefix.lstrip()) > 24 or not prefix.isprintable():
            raise ValueError("must be one line of at most 24 characters")
        if prefix.upper().startswith(("SIM-", "DRAFT")):
            raise ValueError("SIM- and DRAFT are kept for simulated certificates and drafts")
        return prefix


@dataclass(frozen=True)
class Letterhead:
    """A laboratory with the files that it names. Without `file`, it is all placeholders."""

    laboratory: Laboratory
    file: Path | None = None
    logo: bytes = b""
    fonts: Path | None = None


def placeholders() -> Letterhead:
    # ISO 3166-1 assigns XX to no country.
    return Letterhead(Laboratory(format=1, name="[Laboratory's name]", address="[Laboratory's address]", country="XX"))


def find_letterhead(given: Path | None, data_folder: Path) -> Letterhead:
    """Loads the laboratory file: `given`, or else that in the current folder, or else that in the data folder."""
    path = given or next((path for path in (Path(FILE_NAME), data_folder / FILE_NAME) if path.exists()), None)
    if path is None:
        return placeholders()
    path = path / FILE_NAME if path.is_dir() else path
    parsed = parse_model(
        Laboratory, parse_toml(decode(read_bytes(path, MAX_FILE_BYTES), str(path)), str(path)), str(path)
    )
    if parsed.problems or parsed.model is None:
        raise InputError(*parsed.problems)
    laboratory = parsed.model
    logo, fonts = (
        path.parent / name.strip().replace("\\", "/") if name.strip() else None
        for name in (laboratory.logo, laboratory.fonts)
    )
    for key, place, is_there, what in (("logo", logo, Path.is_file, "file"), ("fonts", fonts, Path.is_dir, "folder")):
        if place and not is_there(place):
            raise InputError(Problem(str(path), key, f"there is no {what} {str(place)!r}; it is relative to this file"))
    return Letterhead(laboratory, path, read_bytes(logo, _MAX_LOGO_BYTES) if logo else b"", fonts)
