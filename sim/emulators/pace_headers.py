"""The command tree of the Druck PACE, in the notation of its SCPI manual (K0472)."""

import re
from functools import lru_cache

# Capitals are the short form, and a node in brackets may be left out.
_TREE = (
    ":SENSe[:PRESsure]",
    ":SENSe[:PRESsure]:INLimits",
    ":SENSe[:PRESsure]:RANGe",
    ":SOURce[:PRESsure][:LEVel][:IMMediate][:AMPLitude]",
    ":SOURce[:PRESsure][:LEVel][:IMMediate][:AMPLitude]:VENT",
    ":SOURce[:PRESsure]:EFFort",
    ":SOURce[:PRESsure]:INLimits",
    ":SOURce[:PRESsure]:INLimits:TIME",
    ":SOURce[:PRESsure]:RANGe",
    ":SOURce[:PRESsure]:SLEW",
    ":SOURce[:PRESsure]:SLEW:MODE",
    ":SOURce[:PRESsure]:SLEW:OVERshoot[:STATe]",
    ":OUTPut[:STATe]",
    ":UNIT[:PRESsure]",
    ":SYSTem:ERRor",
)
_NODE = re.compile(r"(\[?):([A-Z]+)([a-z]*)")


@lru_cache(maxsize=256)
def full_header(typed: str) -> str | None:
    """Gives the short form with every node, as replies give it; None for an unknown header."""
    typed = typed.upper()
    if typed in ("*IDN", "*CLS"):
        return typed
    for entry in _TREE:
        nodes = _NODE.findall(entry)
        pattern = "".join(
            f"(?::{short}(?:{rest.upper()})?1?){'?' if optional else ''}" for optional, short, rest in nodes
        )
        if re.fullmatch(pattern, typed):
            return "".join(f":{short}" for _, short, _ in nodes)
    return None
