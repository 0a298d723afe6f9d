"""A grid of character cells to draw on."""

from itertools import groupby

from rich.cells import cell_len, set_cell_size, split_graphemes
from rich.text import Text

from rig.terminal.output import plain


def one_line(text: str, most: int = 1000) -> str:
    """Gives users' text with no control character, in `most` cells or fewer."""
    text = plain(text).plain.replace("\n", "\\n")
    return text if cell_len(text) <= most else set_cell_size(text, most - 1).rstrip() + "…"


class Canvas:
    def __init__(self, width: int, height: int) -> None:
        self._cells = [[(" ", "")] * width for _ in range(height)]

    def write(self, x: int, y: int, text: str, style: str = "") -> int:
        """Writes text, and gives the column after it. What does not fit is dropped."""
        line = self._cells[y]
        spans = [(at, at + 1, 1) for at in range(len(text))] if text.isascii() else split_graphemes(text)[0]
        for start, end, width in spans:
            if width and 0 <= x <= len(line) - width:
                line[x : x + width] = [(text[start:end], style)] + [("", style)] * (width - 1)
            x += width
        return x

    def as_text(self) -> Text:
        text = Text(no_wrap=True, overflow="crop")
        for number, line in enumerate(self._cells):
            text.append("\n" if number else "")
            for style, cells in groupby(line, key=lambda cell: cell[1]):
                text.append("".join(character for character, _ in cells), style)
        return text
