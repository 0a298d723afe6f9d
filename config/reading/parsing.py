"""From TOML text to a model, collecting every mistake on the way."""

import copy
import re
import tomllib
from dataclasses import dataclass, field
from difflib import get_close_matches
from types import UnionType
from typing import Annotated, Any, Generic, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from config.errors import MISSING, InputError, Problem, suggest
from config.fields import folded, with_known_keys
from config.reading.toml_slips import mended
from config.units import u_or_U

M = TypeVar("M", bound=BaseModel)
Location = tuple[int | str, ...]
FORMAT = 1
_MOST_REPAIR_ROUNDS = 8
_PLAIN_WORDS = {
    "missing": MISSING,
    "string_type": "must be text in quotation marks",
    "int_type": "must be a whole number",
    "date_from_datetime_parsing": "must be a date, written year-month-day like 2030-12-31",
    "date_from_datetime_inexact": "must be a date, written year-month-day like 2030-12-31",
    "bool_type": "must be true or false",
    "tuple_type": "must be a list in square brackets",
    "dict_type": "must be a table",
    "model_type": "must be a table",
}


@dataclass
class Parsed(Generic[M]):
    """A parsed file. `model` is what is left when the faulty keys are taken out, so that checking can go on."""

    raw: dict[str, Any]
    model: M | None = None
    problems: list[Problem] = field(default_factory=list)
    removed: set[Location] = field(default_factory=set)

    @property
    def faulty_keys(self) -> set[str]:
        """The keys at the top of the file from which something was taken out."""
        return {str(place[0]) for place in self.removed if place}


def valid_toml(text: str) -> str:
    """Gives `text` itself if it is TOML, or else with the slips mended whose meaning is certain."""
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return mended(text)
    return text


def _advice(line: str, error: str) -> str:
    if "overwrite" in error or "twice" in error:
        return "Give each key and each table once"
    if "\\" in line:
        return "In quotation marks, write each \\ as / or as \\\\"
    return 'Text and quantities go in plain quotation marks, like "30 kPa"'


def parse_toml(text: str, file: str) -> dict[str, Any]:
    try:
        raw = tomllib.loads(valid_toml(text))
    except (ValueError, RecursionError) as error:
        message = f"is not valid TOML: {error}"
        if place := re.search(r"at line (\d+)", str(error)):
            line = text.split("\n")[int(place[1]) - 1].strip()
            message += f": `{line[:80]}`. {_advice(line, str(error))}"
        raise InputError(Problem(file, "", message)) from error
    version = raw.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(Problem(file, "format", f"is {version}, but we know only {FORMAT}: upgrade rig"))
    return raw


def parse_model(model: type[M], raw: dict[str, Any], file: str, *, versioned: bool = True) -> Parsed[M]:
    raw = respelled(model, raw)
    parsed: Parsed[M] = Parsed(raw)
    parsed.problems += _mend_misspelt_keys(model, raw, file)
    remainder = copy.deepcopy(raw)
    if versioned and str(raw.get("format")).strip() == str(FORMAT):
        remainder["format"] = FORMAT
    if versioned and "format" not in raw:
        remainder["format"] = FORMAT
        parsed.problems.append(Problem(file, "format", f"is missing: begin the file with format = {FORMAT}"))
    for attempt in range(_MOST_REPAIR_ROUNDS):
        try:
            parsed.model = model.model_validate(remainder)
            break
        except ValidationError as failure:
            errors = _without_echoes(failure.errors())
            # What is wrong between the keys shows only once the faulty ones are out, and may be due to just that.
            news = [e for e in errors if not (attempt and (e["loc"] or any(k in e["msg"] for k in parsed.faulty_keys)))]
            parsed.problems += [Problem(file, key_of(e["loc"]), _explain(model, e)) for e in news]
            if not all(error["loc"] for error in errors):
                break
            for error in reversed(errors):
                removed = _remove(remainder, error["loc"])
                if error["type"] != "extra_forbidden":
                    parsed.removed.add(removed)
    return parsed


def _mend_misspelt_keys(model: type[BaseModel], raw: dict[str, Any], file: str) -> list[Problem]:
    """Reports and mends misspelt keys, so that what each holds is checked as what was meant, and not missed as well."""
    problems: list[Problem] = []
    for _ in range(_MOST_REPAIR_ROUNDS):
        count = len(problems)
        try:
            model.model_validate(raw)
        except ValidationError as failure:
            for error in (error for error in failure.errors() if error["type"] == "extra_forbidden"):
                *way, key = error["loc"]
                holder: Any = raw
                for part in way:
                    holder = holder[part]
                known = {name.casefold(): name for name in _keys_at(model, tuple(way))}
                meant = [known[name] for name in get_close_matches(str(key).casefold(), known, 1)]
                if meant and meant[0] not in holder and folded(meant[0]) != folded(str(key)):
                    problems.append(Problem(file, key_of(error["loc"]), _explain(model, error)))
                    holder[meant[0]] = holder.pop(key)
        if len(problems) == count:
            break
        raw |= respelled(model, raw)
    return problems


def respelled(kind: Any, value: Any) -> Any:
    """Gives `value` with the keys of the type `kind` in our spelling, at any depth. Parts' names stay as they are."""
    if get_origin(kind) is dict and isinstance(value, dict):
        return {name: respelled(get_args(kind)[1], entry) for name, entry in value.items()}
    if get_origin(kind) is tuple and isinstance(value, list):
        return [respelled(get_args(kind)[0], item) for item in value]
    if get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel) and isinstance(value, dict):
        kinds = {name: field.annotation for name, field in kind.model_fields.items()}
        return {key: respelled(kinds.get(key), entry) for key, entry in with_known_keys(value, kinds).items()}
    if get_origin(kind) in (Union, UnionType, Annotated):
        return respelled(get_args(kind)[0], value)
    return value


def key_of(location: Location) -> str:
    """Writes a location as a key. Items of a list are counted from 1, as people count."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


def _without_echoes(errors: list[ErrorDetails]) -> list[ErrorDetails]:
    """Drops the error that a list is too short where that is only because its items are faulty."""
    parents = {error["loc"][:-1] for error in errors}
    return [error for error in errors if not (error["type"] == "too_short" and error["loc"] in parents)]


def _explain(model: type[BaseModel], error: ErrorDetails) -> str:
    if error["type"] == "extra_forbidden":
        key, known = str(error["loc"][-1]), _keys_at(model, error["loc"][:-1])
        if twin := next((name for name in known if folded(name) == folded(key)), None):
            twice = f"is '{twin}' in a second spelling: use one spelling, and give each key once"
            return u_or_U(twin) if {twin[0], key.strip()[0]} == {"u", "U"} else twice
        return f"unknown key; {suggest(key, known)}"
    if error["type"] == "literal_error":
        return f"is {error['input']!r}, but must be {error['ctx']['expected']}"
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return _PLAIN_WORDS.get(error["type"], message.replace("Tuple should", "must").replace(" after validation", ""))


def _keys_at(model: type[BaseModel], location: Location) -> list[str]:
    parts = iter(location)
    for part in parts:
        annotation: Any = model.model_fields[str(part)].annotation
        if get_origin(annotation) in (dict, tuple):
            next(parts)
        model = next(
            kind
            for kind in (annotation, *get_args(annotation))
            if get_origin(kind) is None and isinstance(kind, type) and issubclass(kind, BaseModel)
        )
    return list(model.model_fields)


def _remove(data: Any, location: Location) -> Location:
    """Deletes the deepest part of `location` that is there."""
    holder, found = None, 0
    for part in location:
        if not (
            part in data
            if isinstance(data, dict)
            else isinstance(data, list) and isinstance(part, int) and part < len(data)
        ):
            break
        holder, data, found = data, data[part], found + 1
    if holder is not None:
        del holder[location[found - 1]]
    return location[:found]
