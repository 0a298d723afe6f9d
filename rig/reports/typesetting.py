"""Documents by typst, offline. A template gets its data as JSON, so users' text is never markup."""

import json
import tempfile
import unicodedata
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import typst

from rig.reports.files import printable

_HERE = Path(__file__).parent
_ARCHIVAL: Literal["a-3b"] = "a-3b"  # the kind of PDF/A that may carry an XML file
_PROBE = b'#set document(date: datetime(year: 2000, month: 1, day: 1))\nx#read("text.txt")'
_SUITABLE_FONTS = {
    "Noto Sans CJK": ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "IDEOGRAPHIC", "FULLWIDTH", "HALFWIDTH"),
    "Noto Sans Arabic": ("ARABIC",),
    "Noto Sans Devanagari": ("DEVANAGARI",),
    "Noto Sans Thai": ("THAI",),
}


class Typesetter:
    def __init__(self, fonts: Path | None = None) -> None:
        """Takes a folder of fonts, beside typst's own and the system's."""
        self._fonts = _fonts(fonts)

    def render(
        self, template: Path, data: Any, form: Literal["pdf", "png", "svg"], files: dict[str, bytes] | None = None
    ) -> bytes:
        """Typesets `template` with `data`. A character that no font has is printed as its code."""
        text = _as_json(data)
        text = text.translate({ord(each): f"[U+{ord(each):04X}]" for each in self._missing(text)})
        sources = {"main.typ": template, "plot.typ": _HERE / "plot.typ"}
        inputs = {name: path.read_bytes() for name, path in sources.items()} | {"data.json": text.encode()}
        return self._compile(inputs | (files or {}), form)

    def font_warnings(self, data: Any) -> list[str]:
        if not (missing := self._missing(_as_json(data))):
            return []
        scripts = {unicodedata.name(each, "").split(" ")[0] for each in missing}
        fonts = [font for font, covered in _SUITABLE_FONTS.items() if scripts.intersection(covered)]
        listed = ", ".join(f"{each} (U+{ord(each):04X})" for each in missing[:8]) + (", …" if len(missing) > 8 else "")
        return [f"no installed font has {listed}: install {' and '.join(fonts) or 'a Noto font for this script'}"]

    def image_fault(self, image: bytes) -> str | None:
        try:
            self._compile({"main.typ": _PROBE + b'#image(read("i", encoding: none))', "text.txt": b"", "i": image})
        except typst.TypstError as error:
            return error.message
        return None

    def _missing(self, text: str) -> list[str]:
        unusual = [each for each in dict.fromkeys(text) if not each.isascii()]
        return [] if self._prints("".join(unusual)) else [each for each in unusual if not self._prints(each)]

    def _prints(self, text: str) -> bool:
        """Tells whether the fonts can show `text`. Only as PDF/A does typst object to a missing character."""
        try:
            self._compile({"main.typ": _PROBE, "text.txt": text.encode()})
        except typst.TypstError:
            return False
        return True

    def _compile(self, files: dict[str, bytes], form: Literal["pdf", "png", "svg"] = "pdf") -> bytes:
        """Compiles the files in a folder of their own, which is all that typst can read."""
        standards: Any = [_ARCHIVAL] if form == "pdf" else []
        with tempfile.TemporaryDirectory() as folder:
            for name, content in files.items():
                Path(folder, name).write_bytes(content)
            main = Path(folder, "main.typ")
            return typst.compile(main, None, font_paths=self._fonts, format=form, ppi=200, pdf_standards=standards)


@lru_cache(maxsize=4)
def _fonts(folder: Path | None) -> typst.Fonts:
    return typst.Fonts(font_paths=[folder] if folder else [])


def _as_json(data: Any) -> str:
    return json.dumps(printable(data), ensure_ascii=False, allow_nan=False)
