"""Computer time, each figure beside its baseline from the same run. Use an otherwise idle machine.

python -m benchmarks.speed [simulation] [commit] [reading] [start] [scale]
"""

import compileall
import json
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from config.loader import load_job
from config.templates import DEMO, template_folder
from drivers.base import Settings
from drivers.clock import SystemClock
from drivers.link import Link
from drivers.modbus import Modbus, ModbusSettings
from drivers.wires import make_wire
from rig.planning.plan import make_plan
from rig.records.events import RunStarted
from rig.records.store import Record
from rig.simulation.trial import Trial
from sequences.events import Sending

RIG = [sys.executable, "-m", "rig"]
READING = b"+1.08959000E+02\n"


def median_seconds(action: Callable[[], object], times: int) -> float:
    taken = []
    for _ in range(times):
        began = time.perf_counter()
        action()
        taken.append(time.perf_counter() - began)
    return statistics.median(taken)


def launch(*command: object) -> None:
    subprocess.run([str(word) for word in command], check=True, capture_output=True)


def compare(what: str, ours: float, baseline: float, target: str) -> None:
    print(f"{what}: {ours * 1e3:.3g} ms against {baseline * 1e3:.3g} ms = {ours / baseline:.2f} (target: {target})")


def simulation(folder: Path) -> None:
    setup = load_job(template_folder(DEMO))
    plan, began = make_plan(setup), time.perf_counter()
    simulated = Trial(setup, 1).run(plan).duration_s
    print(f"simulation: {simulated / (time.perf_counter() - began):.0f} times real time (target: 3000)")
    print(f"rig demo: {median_seconds(lambda: launch(*RIG, 'demo', '--data', folder), 3):.1f} s (target: under 10)")


def commit(folder: Path) -> None:
    event = {"action": "open valve AB", "valve": "AB", "open": True}
    with Record(folder, create=True) as record, (folder / "bare").open("ab", buffering=0) as file:
        run = record.create_run(RunStarted("benchmark", "", True))
        ours = median_seconds(lambda: record.append(run, 1.0, datetime.now(UTC), Sending(**event)), 2000)
        bare = median_seconds(lambda: (file.write(json.dumps(event).encode()), os.fsync(file.fileno())), 2000)
    compare("one step on disk, against append and fsync", ours, bare, "3")


@contextmanager
def responder(answer: Callable[[bytes], bytes]) -> Iterator[int]:
    """On loopback, for one client after another."""

    def serve() -> None:
        while True:
            try:
                connection = listener.accept()[0]
            except OSError:
                return
            with connection:
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while request := connection.recv(4096):
                    connection.sendall(answer(request))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield listener.getsockname()[1]


@contextmanager
def link_to(transport: str, address: str) -> Iterator[Link]:
    link = Link(make_wire(transport, address, Settings()), SystemClock())
    link.resynchronise()
    yield link
    link.close()


def reading(folder: Path) -> None:
    import pyvisa
    import serial
    from pymodbus.client import ModbusTcpClient

    with responder(lambda request: READING * request.count(b"?")) as port:
        with serial.serial_for_url(f"socket://127.0.0.1:{port}", timeout=1) as line:
            bare = median_seconds(lambda: (line.write(b"READ?\n"), line.read_until(b"\n")), 2000)
        with link_to("serial", f"socket://127.0.0.1:{port}") as link:
            compare(
                "a reading, against pyserial", median_seconds(lambda: link.ask(b"READ?\n", b"\n"), 2000), bare, "1.5"
            )
        name = f"TCPIP::127.0.0.1::{port}::SOCKET"
        with pyvisa.ResourceManager("@py").open_resource(name, read_termination="\n") as resource:
            bare = median_seconds(lambda: resource.query("READ?"), 2000)
        with link_to("visa", name) as link:
            compare("a reading, against pyvisa", median_seconds(lambda: link.ask(b"READ?\n", b"\n"), 2000), bare, "1.5")
            after_write = median_seconds(lambda: (link.send(b"INIT\n"), link.ask(b"READ?\n", b"\n")), 200)
            print(f"a write and then a reading: {after_write * 1e3:.2f} ms (target: no stall of 40 ms)")
    with responder(lambda request: request[:4] + b"\x00\x04" + request[6:8] + b"\x01\x12") as port:
        with ModbusTcpClient("127.0.0.1", port=port) as client:
            bare = median_seconds(lambda: client.read_discrete_inputs(0, count=8), 2000)
        with link_to("modbus", f"127.0.0.1:{port}") as link:
            ours = Modbus(link, ModbusSettings())
            compare(
                "eight inputs, against pymodbus",
                median_seconds(lambda: ours.read_discrete_inputs(0, 8), 2000),
                bare,
                "1.5",
            )


def start(folder: Path) -> None:
    bare = median_seconds(lambda: launch(sys.executable, "-c", "import numpy, pydantic"), 9)
    compare(
        "rig --help, against importing numpy and pydantic",
        median_seconds(lambda: launch(*RIG, "--help"), 9),
        bare,
        "1.5",
    )
    taken = []
    with socket.create_server(("127.0.0.1", 0)) as coupler:
        text = (template_folder(DEMO) / "rig.toml").read_text(encoding="utf-8")
        (folder / "rig.toml").write_text(text.replace(":47105", f":{coupler.getsockname()[1]}"), encoding="utf-8")
        for _ in range(9):
            began = time.perf_counter()
            # It is killed at its first byte, before it gets to any other address in the file.
            with subprocess.Popen([*RIG, "safe", "--rig", str(folder)]) as process, coupler.accept()[0] as connection:
                connection.recv(1)
                taken.append(time.perf_counter() - began)
                process.kill()
    compare("rig safe up to its first byte, against the same", statistics.median(taken), bare, "1.5")


def scale(folder: Path) -> None:
    for runs in (1, 10):
        began = time.perf_counter()
        command = [*RIG, "demo", "--runs", str(runs), "--data", str(folder / str(runs))]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        peak = f"{os.wait4(process.pid, 0)[2].ru_maxrss / 1024:.0f} MB" if hasattr(os, "wait4") else process.wait()
        print(f"the demo job {runs} times over: {time.perf_counter() - began:.1f} s, {peak} (target: linear; 300 MB)")

    def reading_times() -> list[float]:
        commands = (["runs"], ["show", "1"])
        return [median_seconds(lambda c=c: launch(*RIG, *c, "--data", folder / "1"), 5) for c in commands]

    alone = reading_times()
    with Record(folder / "1") as record, record.database as database:
        database.execute("BEGIN")
        for copy in range(999):
            columns = "kind, title, started_utc, simulated, status, events, head"
            database.execute(
                f"INSERT INTO runs (run, {columns}) SELECT ?, {columns} FROM runs WHERE number = 1", (f"copy-{copy}",)
            )
            database.execute(
                "INSERT INTO events SELECT ?, seq, time, utc, kind, data, hash FROM events "
                "WHERE run = (SELECT run FROM runs WHERE number = 1)",
                (f"copy-{copy}",),
            )
    for what, crowded, usual in zip(("rig runs", "rig show"), reading_times(), alone, strict=True):
        compare(f"{what} among 1,000 runs, against one", crowded, usual, "1")


def main() -> None:
    # As an installation does, and as the baselines' libraries are.
    for package in ("config", "drivers", "rig", "sequences", "sim"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    benchmarks = {benchmark.__name__: benchmark for benchmark in (simulation, commit, reading, start, scale)}
    for name in sys.argv[1:] or benchmarks:
        with tempfile.TemporaryDirectory() as folder:
            benchmarks[name](Path(folder))


if __name__ == "__main__":
    main()
