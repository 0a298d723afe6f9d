"""Typed values as JSON. A dataclass's field names are its keys, so events and results spell each key once."""

from collections.abc import Mapping
from dataclasses import field, fields, is_dataclass
from enum import Enum
from typing import Any


def optional(beside: str = "") -> Any:
    """Makes a field whose key is left out while it is None; or else, while the field `beside` it is."""
    return field(default=None, kw_only=True, metadata={"optional": beside})


def leading() -> Any:
    """Makes a field of a subclass whose key comes before those of its base."""
    return field(metadata={"leading": True})


def as_json(value: Any) -> Any:
    """Turns dataclasses, at any depth, into dictionaries and lists. A trailing underscore is no part of a key."""
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, Mapping):
        return {key: as_json(item) for key, item in value.items()}
    if hasattr(value, "__json__"):
        return value.__json__()
    if is_dataclass(value):
        ordered = sorted(fields(value), key=lambda each: "leading" not in each.metadata)
        return {
            each.name.removesuffix("_"): as_json(getattr(value, each.name))
            for each in ordered
            if "optional" not in each.metadata or getattr(value, each.metadata["optional"] or each.name) is not None
        }
    return value
