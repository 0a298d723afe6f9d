"""Makes console.svg beside this file: the real console, some points into the demo's simulated calibration.

Usage: python docs/make_console_picture.py [FILE]
"""

import asyncio
import os
import re
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from lxml import etree
from rich.cells import cell_len

from rig.console.app import QUIT, Console
from rig.console.main import take_control
from rig.console.options import find_files
from rig.console.view_model import Board
from rig.records.events import Simulate

SIZE = (116, 39)
SPEED = 100
POINT, STATE = 6, "measure"
_SVG = "{http://www.w3.org/2000/svg}"
_FONTS = "'DejaVu Sans Mono', Menlo, Consolas, monospace"


def is_the_moment(board: Board) -> bool:
    progress, now = board.progress, board.now
    # The point before ends in the same state.
    return bool(progress and progress.plan.get("number") == POINT and now.state == STATE and now.time > progress.began)


async def screenshot(folder: Path) -> str:
    controller = take_control(replace(find_files(folder, None, None, True), simulate=Simulate(1, (), SPEED)))
    app, board = Console(controller), controller.board
    controller.open()
    try:
        async with app.run_test(size=SIZE) as pilot:
            await pilot.press("s")
            while not is_the_moment(board):
                if controller.last_result:
                    sys.exit(f"The run ended before the picture was taken: {controller.last_result['reason']}")
                await asyncio.sleep(0.02)
            app.draw()
            await asyncio.sleep(0.03)  # not pilot.pause(), which waits for the simulator to rest
            return app.export_screenshot(title="rig console --sim")
    finally:
        controller.close(QUIT)
        controller.wait()


def self_contained(svg: str) -> bytes:
    """Rich's picture loads a web font. With whatever font there is instead, each word must be put in its place."""
    svg = re.sub(r"@font-face\s*\{.*?\}", "", svg, flags=re.DOTALL)
    svg = re.sub(r"font-family: Fira Code, monospace", f"font-family: {_FONTS}", svg)
    root = etree.fromstring(svg.encode(), etree.XMLParser(remove_comments=True))
    for text in [text for text in root.iter(f"{_SVG}text") if text.get("textLength")]:
        words, text.text = text.text or "", None
        cell = float(text.attrib.pop("textLength")) / max(cell_len(words), 1)
        for word in re.finditer(r"[!-~]+|\S", words):
            x = float(text.get("x", 0)) + cell * cell_len(words[: word.start()])
            etree.SubElement(text, f"{_SVG}tspan", x=f"{x:.1f}").text = word[0]
        if not len(text) and (parent := text.getparent()) is not None:
            parent.remove(text)
    return etree.tostring(root, encoding="utf-8")


if __name__ == "__main__":
    os.environ.pop("NO_COLOR", None)
    with tempfile.TemporaryDirectory() as scratch:
        picture = self_contained(asyncio.run(screenshot(Path(scratch))))
    Path(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("console.svg")).write_bytes(picture)
