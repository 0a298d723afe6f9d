"""From a failed exchange to where a technician should look."""

from drivers.base import Settings
from drivers.errors import BadReply, InstrumentError, NoReply, WrongInstrument
from drivers.wires import is_serial_line


def explain(error: Exception, address: str, settings: Settings) -> str:
    """Words a failure with its likely cause. A wire that cannot be opened, and a refusal, have given theirs already."""
    if not isinstance(error, InstrumentError):
        return f"its driver failed: {type(error).__name__}: {error}"
    text = str(error).removeprefix(f"{address}: ")
    said = text if text.endswith("?") else f"{text}."
    if isinstance(error, WrongInstrument):
        return f"{said} Likely cause: another instrument; check the address, the driver and the cables"
    if not isinstance(error, NoReply | BadReply):
        return text
    if getattr(settings, "framing", "") == "tcp" and is_serial_line(address):
        return f'{said} Likely cause: Modbus on a serial line needs the setting framing = "rtu"'
    suspects = ["another instrument", *_suspect_settings(address, settings)]
    if isinstance(error, NoReply):
        suspects.insert(0, "no power or no cable")
    return f"{said} Likely cause: {', '.join(suspects[:-1])}, or {suspects[-1]}"


def _suspect_settings(address: str, settings: Settings) -> list[str]:
    line = f"{settings.baud} baud, {settings.data_bits}{settings.parity}{settings.stop_bits}"
    suspects = [f"a wrong baud rate ({f'{line} was used' if is_serial_line(address) else 'at a serial adapter'})"]
    for key in ("bus_address", "unit_id", "terminator"):
        if (value := getattr(settings, key, None)) is not None:
            suspects.append(f"a wrong {key} ({value} was used)")
    return suspects
