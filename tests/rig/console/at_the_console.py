"""Works the console through Textual's pilot."""

import asyncio
import time
from contextlib import asynccontextmanager
from functools import wraps

from rich.console import Console as RichConsole

from rig.console.app import QUIT, Console
from rig.console.main import take_control
from rig.console.options import ConsoleOptions
from rig.records.events import Simulate
from rig.records.folder import data_folder
from rig.records.store import Record
from tests.helpers import planned


def synchronous(test):
    @wraps(test)
    def run(*arguments, **named):
        asyncio.run(test(*arguments, **named))

    return run


def options_for(rig, *targets, faults=(), speed=None):
    setup, plan = planned(rig, *targets)
    return ConsoleOptions(data_folder(None), setup, plan, simulate=Simulate(1, tuple(faults), speed))


def recorded(run, *kinds):
    with Record(data_folder(None)) as record:
        return [each.event.to_record() for each in record.events(record.find(run).run) if each.kind in kinds]


def statuses():
    with Record(data_folder(None)) as record:
        return [run.status for run in record.runs()]


class Seat:
    def __init__(self, pilot):
        self.app, self.pilot, self.controller = pilot.app, pilot, pilot.app.controller

    def screen(self):
        console = RichConsole(width=self.app.size.width, height=self.app.size.height)
        update = self.app.screen._compositor.render_update(full=True, screen_stack=self.app._background_screens)
        return "".join(segment.text for segment in console.render(update) if not segment.control)

    async def until(self, condition):
        deadline = time.monotonic() + 120  # only so that a failure ends
        while not condition():
            assert time.monotonic() < deadline, self.screen()
            await asyncio.sleep(0.03)

    async def sees(self, *texts):
        """Wherever the lines break."""
        await self.until(lambda: all(text in " ".join(self.screen().split()) for text in texts))

    async def press(self, *keys):
        await self.pilot.press(*keys)


@asynccontextmanager
async def seated(options, gate=None):
    controller = take_control(options)
    controller.open()
    try:
        async with Console(controller).run_test(size=(80, 24)) as pilot:
            yield Seat(pilot)
    finally:
        controller.close(QUIT)
        if gate:
            gate.open()
        controller.wait()
