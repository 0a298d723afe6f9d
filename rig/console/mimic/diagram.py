"""The rig as a schematic, in two sizes: with one pressure for each volume, or with every sensor by its name."""

from rich.cells import cell_len
from rich.text import Text

from config.rig import Rig
from config.topology import Topology
from rig.console import wording
from rig.console.mimic.canvas import Canvas, one_line
from rig.console.mimic.layout import Box, BoxSize, FlowLink, LinkSize, lay_out, links_of
from rig.console.wording import QUIET, VALVES, Words
from rig.runs.status_file import RigStatus

_LONGEST_NAME = 20
_PRESSURE, _TEMPERATURE, _READING = 10, 7, 12  # columns
_WALL = "bright_black"


def _short(name: str) -> str:
    return one_line(name, _LONGEST_NAME)


class Diagram:
    def __init__(self, rig: Rig, width: int, height: int, *, detailed: bool) -> None:
        """Tries to fit in `width` and `height`; `layout` tells what it came to."""
        self._rig, self._topology, self._detailed = rig, Topology(rig), detailed
        volumes, links = links_of(rig)
        sizes = {name: self._box_size(name) for name in volumes}
        self.layout = lay_out(sizes, {link: self._link_size(link) for link in links}, width, height)

    def legend(self) -> list[str]:
        return ["○ open  ╳ shut", "< at most", *(["◊ always open"] if self._rig.restrictions else []), "▼► pump"]

    def draw(self, now: RigStatus) -> Text:
        canvas = Canvas(self.layout.width, self.layout.height)
        for name, box in self.layout.boxes.items():
            self._draw_walls(canvas, box)
            (self._draw_sensors if self._detailed else self._draw_summary)(canvas, name, box, now)
        for link, column in self.layout.drops.items():
            self._draw_drop(canvas, link, column, now)
        for link, left in self.layout.sides.items():
            self._draw_side(canvas, link, left, now)
        return canvas.as_text()

    def _box_size(self, volume: str) -> BoxSize:
        name = cell_len(_short(volume))
        if not self._detailed:
            extra = _TEMPERATURE if self._topology.thermometers_on([volume]) else 0
            text = max(min(name, _PRESSURE) + extra, name, _PRESSURE)
            return BoxSize(text, text + 3, 2)
        lines = self._lines(volume, RigStatus())
        widest = max(cell_len(label) + bool(label) for label, _ in lines) + _READING
        return BoxSize(name + 2, max(name + 5, widest + 4), 2 + len(lines))

    def _lines(self, volume: str, now: RigStatus) -> list[tuple[str, Words]]:
        rig, thermometers = self._rig, self._topology.thermometers_on([volume])
        lines = [(_short(name), wording.sensor(rig, now, name)) for name in self._topology.gauges_on([volume])]
        lines = lines or [("", wording.volume_pressure(rig, now, volume))]
        if len(thermometers) > 2:
            lines.append((f"{len(thermometers)} × T", wording.volume_temperature(now, thermometers)))
        else:
            lines += [(_short(name), wording.sensor(rig, now, name)) for name in thermometers]
        if volume == rig.fill.volume:
            lines.append(("gas", wording.gas_supply(now)))
        return lines

    def _link_size(self, link: FlowLink) -> LinkSize:
        name = cell_len(_short(link.name))
        state = {"valve": 7 * self._detailed, "pump": 8 if self._detailed else 5}.get(link.kind, 0)
        below = 2 + name + state + bool(state)
        return LinkSize(
            below, max(name + 2 * self._detailed, 5, state + 2), below + 3 + cell_len(_short(link.lower or ""))
        )

    def _edges(self, box: Box) -> tuple[int, int]:
        top = self.layout.tops[box.row]
        return top, top + self.layout.heights[box.row] - 1

    def _draw_walls(self, canvas: Canvas, box: Box) -> None:
        top, bottom = self._edges(box)
        inside = box.right - box.left - 1
        for y in range(top, bottom + 1):
            left, fill, right = "╭─╮" if y == top else "╰─╯" if y == bottom else "│ │"
            canvas.write(box.left, y, left + fill * inside + right, _WALL)

    def _draw_summary(self, canvas: Canvas, volume: str, box: Box, now: RigStatus) -> None:
        top, bottom = self._edges(box)
        name = _short(volume)
        after_name = canvas.write(box.left + 2, top, name, "bold")
        canvas.write(box.left + 2, bottom, *wording.volume_pressure(self._rig, now, volume))
        if thermometers := self._topology.thermometers_on([volume]):
            x, y = (after_name, top) if cell_len(name) <= _PRESSURE else (box.left + 2 + _PRESSURE, bottom)
            canvas.write(canvas.write(x, y, " "), y, *wording.volume_temperature(now, thermometers))

    def _draw_sensors(self, canvas: Canvas, volume: str, box: Box, now: RigStatus) -> None:
        top, _ = self._edges(box)
        canvas.write(box.left + 2, top, f" {_short(volume)} ", "bold")
        end = box.left + self._box_size(volume).width - 2
        for y, (label, words) in enumerate(self._lines(volume, now), top + 1):
            canvas.write(box.left + 2, y, label)
            canvas.write(end - len(words.text) if label else box.left + 2, y, *words)

    def _signs(self, link: FlowLink, now: RigStatus, arrows: str) -> tuple[Words, Words]:
        """Gives a link's symbol and its state. `arrows` points from `upper` to `lower`, and back."""
        if link.kind == "restriction":
            return Words("◊"), Words("")
        if link.kind == "pump":
            state = wording.pump(self._rig, now, link.name, brief=not self._detailed)
            return Words(arrows[self._rig.pumps[link.name].inlet != link.upper], state.style), state
        position = now.valves.get(link.name, "unknown")
        sign = Words(*VALVES[position])
        return sign, Words(position if self._detailed else "", sign.style.replace("reverse ", "") or QUIET)

    def _draw_drop(self, canvas: Canvas, link: FlowLink, x: int, now: RigStatus) -> None:
        _, y = self._edges(self.layout.boxes[link.upper])
        sign, state = self._signs(link, now, "▼▲")
        canvas.write(x, y, "┬", _WALL)
        canvas.write(x, y + 1, *sign)
        after = canvas.write(x + 1, y + 1, f" {_short(link.name)}", sign.style if link.kind == "valve" else "")
        if state.text:
            after = canvas.write(after + 1, y + 1, *state)
        if link.lower and link in self.layout.cut:
            canvas.write(after, y + 1, f" → {_short(link.lower)}", QUIET)
        elif link.lower:
            end, _ = self._edges(self.layout.boxes[link.lower])
            for below in range(y + 2, end + 1):
                canvas.write(x, below, "┴" if below == end else "│", _WALL)

    def _draw_side(self, canvas: Canvas, link: FlowLink, left: str, now: RigStatus) -> None:
        box, right = self.layout.boxes[left], link.lower if left == link.upper else link.upper
        top, bottom = self._edges(box)
        start = box.right + 1
        length = self.layout.boxes[right].left - start if right else self._link_size(link).beside
        middle = (length - 1) // 2
        sign, state = self._signs(link, now, "►◄" if left == link.upper else "◄►")
        joints = "┴┴" if bottom == top + 1 else "├┤"
        pipe = joints[0] + ("─" * length + joints[1] if right else "─" * middle)
        canvas.write(box.right, top + 1, pipe, _WALL)
        name = _short(link.name)
        canvas.write(start + (length - cell_len(name)) // 2, top, name, sign.style if link.kind == "valve" else "")
        if self._detailed:
            canvas.write(start + middle, top + 1, *sign)
            canvas.write(start + (length - len(state.text)) // 2, top + 2, *state)
        else:
            x = start + max(min(middle, length - 1 - len(state.text)), 0) if not state.text else start + 1
            canvas.write(canvas.write(x, top + 1, *sign), top + 1, *state)
