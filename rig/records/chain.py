"""The chain of hashes that binds each event to all before it."""

import hashlib
import json
from typing import Any


def encode(data: Any) -> str:
    return json.dumps(data, separators=(",", ":"), allow_nan=False)


def chained(previous: str, run: str, seq: int, time: float, utc: str, kind: str, data: str) -> str:
    text = "\n".join((previous, run, str(seq), repr(float(time)), utc, kind, data))
    return hashlib.sha256(text.encode()).hexdigest()
