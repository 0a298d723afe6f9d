"""`rig sim serve`: a rig file's instruments on the server's outlets, and the files that point at them."""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit
from filelock import FileLock, Timeout
from pydantic import BaseModel

from config.errors import InputError, Problem
from config.loader import MAX_FILE_BYTES, Setup, load_job, load_rig
from config.reading.parsing import FORMAT, parse_toml, respelled, valid_toml
from config.reading.text import decode, read_bytes
from config.rig import Instrument, Rig
from drivers.registry import driver_class
from rig.records.events import Simulate
from rig.records.files import replacing
from rig.station.checks import check_drivers
from rig.station.in_process import SimulatedRig
from sim.port import Port
from sim.serving.outlets import HOST
from sim.serving.server import Server
from sim.world import World

_BANNER = "# SIMULATED. `rig sim serve` writes this file afresh each time it starts: keep your own changes elsewhere.\n"
_SERIAL_LINE = re.compile(r"COM|/|\\\\|ASRL|socket://|rfc2217://", re.IGNORECASE)
_ON_SOCKET = {"visa": f"TCPIP::{HOST}::{{}}::SOCKET", "modbus": f"{HOST}:{{}}"}
# A pseudo-terminal refuses any other character format, and a vendor's VISA may not be installed here.
_PLAIN_SETTINGS = {"data_bits": 8, "parity": "N", "visa_library": "@py"}


@dataclass(frozen=True)
class Service:
    server: Server
    world: World
    facts: dict[str, Any]


def load_source(rig_file: Path) -> Setup:
    """Loads the rig to serve, with the `job.toml` beside it if that is a job for this rig."""
    job_file = rig_file.parent / "job.toml"
    if job_file.is_file():
        named = _raw(job_file).get("rig", "rig.toml")
        if isinstance(named, str) and _is_same(job_file.parent / named, rig_file):
            return load_job(job_file, check_drivers=check_drivers)
    return load_rig(rig_file, check_drivers)


@contextmanager
def open_service(setup: Setup, source: Path, out: Path, simulate: Simulate, pty: bool) -> Iterator[Service]:
    """Listens and writes the files. Nothing is answered until the server is told to serve."""
    simulated = SimulatedRig(setup, simulate.seed, simulate.faults)
    world, speed = simulated.world, simulate.speed or 1.0
    wired = {name: each for name, each in setup.rig.instruments.items() if not setup.rig.is_manual(name)}
    if missing := [name for name in wired if name not in world.ports]:
        raise InputError(
            *(Problem(str(source), f"instruments.{name}", "its driver has no emulator to serve") for name in missing)
        )
    files = {role: out / f"{stem}.toml" for role, stem in (("simulation", "sim"), ("job", "job"), ("rig", "rig"))}
    if _is_same(files["rig"], source):
        raise InputError(Problem("--out", str(out), "holds the rig file that is to be served: choose another folder"))
    if "job" not in setup.files and not _is_ours(files["job"]):
        del files["job"]
    if foreign := [path for path in files.values() if path.exists() and not _is_ours(path)]:
        raise InputError(*(Problem(str(path), "", "is no served rig's file: choose another --out") for path in foreign))

    with ExitStack() as stack:
        try:
            out.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(out / ".serving.lock", timeout=0))
            server = stack.enter_context(Server(world, speed, simulated))
            by_port: dict[Port, str] = {}
            for name, instrument in wired.items():
                if (port := world.ports[name]) not in by_port:
                    by_port[port] = _plug_in(server, port, instrument, pty)
            addresses = {name: by_port[world.ports[name]] for name in wired}
            texts = _texts(setup, simulate.seed, addresses, server.clock_port.number)
            for role, path in files.items():
                _replace(path, texts.get(role))
        except Timeout:
            raise InputError(Problem("--out", str(out), "another `rig sim serve` is using this folder")) from None
        except OSError as error:
            raise InputError(Problem(str(out), "", f"cannot serve the rig: {error.strerror or error}")) from error
        facts = server.clock_port.greeting
        facts.update(gas=setup.job.gas, seed=simulate.seed, speed=speed, faults=simulate.faults, addresses=addresses)
        written = {role: str(files[role]) if role in texts else None for role in ("rig", "job")}
        yield Service(server, world, {"simulated": True, **written, **facts})


def _plug_in(server: Server, port: Port, instrument: Instrument, pty: bool) -> str:
    transport, settings = driver_class(instrument.driver).transport, _settings(instrument)
    if transport == "modbus":
        is_serial = settings.get("framing") == "rtu"
    else:
        is_serial = transport == "serial" or bool(_SERIAL_LINE.match(instrument.address.strip()))
    if is_serial:
        return server.on_terminal(port) if pty else f"socket://{HOST}:{server.on_socket(port)}"
    return _ON_SOCKET[transport].format(server.on_socket(port, shared=transport == "modbus"))


def _settings(instrument: Instrument) -> dict[str, Any]:
    return dict(driver_class(instrument.driver).settings_model.model_validate(instrument.settings))


def _texts(setup: Setup, seed: int, addresses: Mapping[str, str], clock_port: int) -> dict[str, str]:
    sources = {"simulation": f"format = {FORMAT}\n"} | setup.files
    documents = {role: _document(text.removeprefix(_BANNER), getattr(setup, role)) for role, text in sources.items()}
    documents["simulation"]["seed"] = seed
    if "job" in documents:
        documents["job"].update(rig="rig.toml", simulation="sim.toml", gas=setup.job.gas)
    rig = documents["rig"]
    for name, address in addresses.items():
        rig["instruments"][name]["address"] = address
        settings = _settings(setup.rig.instruments[name])
        for key, plain in _PLAIN_SETTINGS.items():
            if settings[key] != plain:
                if "settings" not in rig["instruments"][name]:
                    rig["instruments"][name]["settings"] = tomlkit.inline_table()
                rig["instruments"][name]["settings"][key] = plain
    rig["served"] = {"clock_port": clock_port}
    return {role: _BANNER + tomlkit.dumps(document) for role, document in documents.items()}


def _document(text: str, model: BaseModel) -> Any:
    """Gives the user's own text with its comments, if it stands alone and is spelled as we spell; else its content."""
    raw = parse_toml(text, "")
    gauges = model.gauges.values() if isinstance(model, Rig) else ()
    if respelled(type(model), raw) == raw and not any(g.certificate and g.certificate.table for g in gauges):
        return tomlkit.parse(valid_toml(text))
    content = model.model_dump(
        mode="json", exclude_none=True, exclude={"gauges": {"__all__": {"certificate": {"table"}}}}
    )
    return tomlkit.parse(tomlkit.dumps(content))


def _replace(path: Path, text: str | None) -> None:
    """Replaces a file at a stroke, for whoever is waiting to read it. None removes it."""
    if text is None:
        path.unlink(missing_ok=True)
        return
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8")


def _is_ours(path: Path) -> bool:
    """Tells whether the server wrote this file. A rig file whose mark was taken out has become a real rig's."""
    with suppress(InputError):
        return _text(path).startswith(_BANNER) and (path.name != "rig.toml" or "served" in _raw(path))
    return False


def _is_same(one: Path, other: Path) -> bool:
    return one.exists() and other.exists() and one.samefile(other)


def _text(path: Path) -> str:
    return decode(read_bytes(path, MAX_FILE_BYTES), str(path))


def _raw(path: Path) -> dict[str, Any]:
    return parse_toml(_text(path), str(path))
