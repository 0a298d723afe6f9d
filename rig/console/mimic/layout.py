"""Where each part of any rig goes in a diagram: volumes are boxes in rows, and gas flows right and down.

One pass places the parts from left to right. A seeded search over its choices finds a drawing that fits.
"""

import random
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from config.rig import Rig
from rig.console.wording import cylinders

_RESTARTS = 6
_EFFORT = 500  # restarts times links, at most, while nothing fits: the keys wait meanwhile
_STEPS = 250
_LEAK = 1e-6  # from every volume, so that a dead end comes out just below what it hangs on


class FlowLink(NamedTuple):
    """A valve, a restriction or a pump. With no `lower`, it ends in the room or in the exhaust."""

    kind: str
    name: str
    upper: str
    lower: str | None


class BoxSize(NamedTuple):
    text: int  # columns that the words in its border take
    width: int
    height: int


class LinkSize(NamedTuple):
    below: int  # columns of its label when it hangs under a box
    beside: int  # and when it leaves by the side
    cut: int  # and when it cannot reach its other end, which it then names


@dataclass
class Box:
    row: int
    left: int
    right: int


@dataclass
class Layout:
    boxes: dict[str, Box] = field(default_factory=dict)
    drops: dict[FlowLink, int] = field(default_factory=dict)  # the column of each upright link
    sides: dict[FlowLink, str] = field(default_factory=dict)  # the box to the left of each level link
    cut: set[FlowLink] = field(default_factory=set)  # drops that stop short, as they would cross something
    tops: list[int] = field(default_factory=list)  # the first line of each row
    heights: list[int] = field(default_factory=list)
    width: int = 0
    height: int = 0

    def fits(self, width: int, height: int) -> bool:
        return self.width <= width and self.height <= height


def links_of(rig: Rig) -> tuple[list[str], list[FlowLink]]:
    """Gives the volumes in the order in which gas meets them, and all that joins them."""
    volumes = [name for name, volume in rig.volumes.items() if not volume.atmosphere]
    joints: list[tuple[str, str, Sequence[str | None]]] = [
        *(("valve", name, valve.between) for name, valve in rig.valves.items()),
        *(("restriction", name, restriction.between) for name, restriction in rig.restrictions.items()),
        *(("pump", name, (pump.inlet, pump.outlet)) for name, pump in rig.pumps.items()),
    ]
    # The pressures that a steady flow from the supply to the pumps would set up, were all joints alike.
    flow, fed = _LEAK * np.eye(len(volumes)), np.zeros(len(volumes))
    for kind, _, between in joints:
        ends = [volumes.index(end) for end in between if end in volumes]
        if len(ends) == 2:
            flow[np.ix_(ends, ends)] += [[1, -1], [-1, 1]]
        elif kind == "pump":
            flow[ends, ends] += 1
    fed[[volumes.index(name) for name in cylinders(rig).intersection(volumes) or [rig.fill.volume]]] = 1.0
    level = dict(zip(volumes, np.linalg.solve(flow, fed), strict=True))
    volumes.sort(key=lambda name: -float(f"{level[name]:.9g}"))
    links = []
    for kind, name, between in joints:
        if inside := [volume for volume in volumes if volume in between]:
            links.append(FlowLink(kind, name, inside[0], inside[1] if len(inside) > 1 else None))
    return volumes, links


class _Choices(NamedTuple):
    order: tuple[FlowLink, ...]
    level: frozenset[FlowLink]  # links to draw from side to side
    slid: frozenset[str]  # boxes that reach as far left as there is room


def lay_out(boxes: Mapping[str, BoxSize], links: Mapping[FlowLink, LinkSize], width: int, height: int) -> Layout:
    """Places the boxes and their links.

    `boxes` is in the order of `links_of`. A rig too large for the room comes out taller rather than wider.
    """

    def judged(choices: _Choices) -> tuple[float, Layout]:
        layout = _Placement(boxes, links, choices).layout
        too_wide, too_tall = max(layout.width - width, 0), max(layout.height - height, 0)
        boxed = sum(box.right - box.left for box in layout.boxes.values())
        piped = sum(
            layout.boxes[link.lower].row - layout.boxes[link.upper].row - 1
            for link in layout.drops
            if link.lower and link not in layout.cut
        )
        untidy = 3 * layout.height + 0.3 * layout.width + 0.2 * boxed + 3 * piped
        return 600 * len(layout.cut) + 100 * bool(too_wide) + 20 * too_wide + 30 * too_tall + untidy, layout

    dice = random.Random(0)
    start = _Choices(tuple(links), frozenset(), frozenset())
    best = judged(start)
    for restart in range(max(_EFFORT // len(links), 2)):
        if restart >= _RESTARTS and best[1].fits(width, height):
            break
        choices = start._replace(order=tuple(dice.sample(start.order, len(links))))
        cost = judged(choices)[0]
        for step in range(_STEPS):
            changed = _changed(choices, dice)
            while dice.random() < 0.4:
                changed = _changed(changed, dice)
            found = judged(changed)
            if found[0] <= cost + 30 * (1 - step / _STEPS) * dice.random():
                choices, cost = changed, found[0]
                best = found if found[0] < best[0] else best
    return best[1]


def _changed(choices: _Choices, dice: random.Random) -> _Choices:
    link, way = dice.choice(choices.order), dice.random()
    if way < 0.45:
        return choices._replace(level=choices.level ^ {link})
    if way < 0.6:
        return choices._replace(slid=choices.slid ^ {link.upper})
    others = [other for other in choices.order if other != link]
    others.insert(dice.choice((0, len(others))), link)
    return choices._replace(order=tuple(others))


class _Placement:
    """One layout of the boxes and links, made by a given set of choices."""

    def __init__(self, sizes: Mapping[str, BoxSize], labels: Mapping[FlowLink, LinkSize], choices: _Choices) -> None:
        self._sizes, self._labels, self._choices = sizes, labels, choices
        self._leaving: dict[str, list[FlowLink]] = {name: [] for name in sizes}
        for link in choices.order:
            self._leaving[link.upper].append(link)
        self._row = row = dict.fromkeys(sizes, 0)
        for name in sizes:
            for link in self._leaving[name]:
                if link.lower:
                    row[link.lower] = max(row[link.lower], row[name] + (link not in choices.level))
        rows = max(row.values()) + 1
        self._free = [0] * rows  # the first free column of each row
        self._free_under = [0] * rows  # and of the line of labels under it
        self._last: list[str | None] = [None] * rows  # the box that can still grow to the right
        self.layout = layout = Layout(heights=[0] * rows)
        for name in sizes:
            layout.heights[row[name]] = max(layout.heights[row[name]], sizes[name].height)
            if name not in layout.boxes:
                self._put(name, 0)
                self._place_from(name)
        layout.tops = [sum(layout.heights[:number]) + number for number in range(rows)]
        layout.width = max(*self._free, *self._free_under) - 1
        layout.height = layout.tops[-1] + layout.heights[-1] + bool(self._free_under[-1])

    def _put(self, name: str, left: int) -> Box:
        row, layout = self._row[name], self.layout
        left = max(left, self._free[row])
        if neighbour := self._last[row]:
            for link in (*self._leaving[name], *self._leaving[neighbour]):
                if {link.upper, link.lower} == {name, neighbour} and link not in layout.drops:
                    layout.sides[link] = neighbour
                    left = max(left, layout.boxes[neighbour].right + 1 + self._labels[link].beside)
                    break
        box = layout.boxes[name] = Box(row, left, left)
        self._last[row] = name
        self._stretch(box, left + self._sizes[name].width - 1)
        return box

    def _stretch(self, box: Box, right: int) -> None:
        box.right = max(box.right, right)
        self._free[box.row] = max(self._free[box.row], box.right + 2)

    def _place_from(self, name: str) -> None:
        box, layout = self.layout.boxes[name], self.layout
        onward = None
        for link in self._leaving[name]:
            is_exhaust = link.kind == "pump" and link in self._choices.level
            is_level = self._row[link.lower] == box.row if link.lower else is_exhaust
            if link in layout.sides:
                continue
            if is_level and onward is None and link.lower not in layout.boxes:
                onward = link
            elif not (link.lower and not is_level and self._descend(link, link.lower)):
                self._hang(link)
        if onward and onward.lower:
            self._put(onward.lower, 0)
            self._place_from(onward.lower)
        elif onward:
            layout.sides[onward] = name
            self._free[box.row], self._last[box.row] = box.right + 2 + self._labels[onward].beside, None

    def _clear_of_words(self, column: int, *names: str) -> int:
        """Gives the first column from `column` on at which a pipe can meet all these boxes."""
        for name in names * 2:
            left = self.layout.boxes[name].left
            if column != left + 1 and column < left + 2 + self._sizes[name].text:
                column = left + 1 if column <= left else left + 2 + self._sizes[name].text
        return column

    def _hang(self, link: FlowLink) -> None:
        row, label = self._row[link.upper], self._labels[link]
        if link.lower:
            self.layout.cut.add(link)
        column = self._clear_of_words(self._free_under[row], link.upper)
        self._drop(link, column, label.cut if link.lower else label.below)

    def _drop(self, link: FlowLink, column: int, label: int) -> None:
        box = self.layout.boxes[link.upper]
        self.layout.drops[link] = column
        self._stretch(box, column + 1)
        self._free_under[box.row] = column + label + 1

    def _descend(self, link: FlowLink, lower: str) -> bool:
        boxes, top, bottom = self.layout.boxes, self._row[link.upper], self._row[lower]
        column = max(*self._free_under[top:bottom], *self._free[top + 1 : bottom], boxes[link.upper].left + 1)
        is_new = lower not in boxes
        if is_new:
            column = self._clear_of_words(max(column, self._free[bottom] + 1), link.upper)
            self._put(lower, 0 if lower in self._choices.slid else column - 1)
        column = self._clear_of_words(column, link.upper, lower)
        if column >= boxes[lower].right and self._last[bottom] != lower:
            return False
        self._drop(link, column, self._labels[link].below)
        self._stretch(boxes[lower], column + 1)
        for row in range(top + 1, bottom):
            self._free[row] = self._free_under[row] = column + 2
            self._last[row] = None
        if is_new:
            self._place_from(lower)
        return True
