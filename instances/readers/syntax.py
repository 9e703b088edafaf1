"""YAML and JSON as dictionaries, lists, text and None.

Scalars stay text until a reader asks for a number. So ``1e6`` is a number and ``007`` or ``no`` a
name wherever one is expected, and no tag ever builds an object.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from wflo.instances.readers.text import MAX_DOCUMENT_MB, quoted, read_text
from wflo.models.errors import InputError

MAX_DEPTH = 40
MAX_ALIASED_VALUES = 1_000_000
_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")
}


class Include(NamedTuple):
    """An ``!include`` that has not been followed yet."""

    target: str


class Keys(dict[str, Any]):
    """A YAML mapping that knows the line of each key."""

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}


def parse(path: Path, notes: list[str]) -> Any:
    """The one document in a YAML or JSON file."""
    text = read_text(path, MAX_DOCUMENT_MB, notes)
    if text.lstrip().startswith(("{", "[")):
        try:
            return _json(text)
        except RecursionError:
            raise InputError(f"{path}: is nested more than {MAX_DEPTH} deep") from None
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except json.JSONDecodeError:
            pass  # YAML allows more, such as comments and a comma at the end of a list.
    try:
        return _Builder(path, text).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        cause = f"{error.problem} {error.context or ''}".strip()
        if "\t" in "".join(text.split("\n")[line : line + 1]):
            cause += "; indent with spaces, not tabs"
        raise InputError(f"{path}, line {line + 1}: not valid YAML or JSON: {cause}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{path}: not valid YAML or JSON: {str(error).splitlines()[0]}") from None


def _json(text: str) -> Any:
    data = json.loads(
        text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_unique
    )
    if "\\u" in text and re.search("[\\ud800-\\udfff]", json.dumps(data, ensure_ascii=False)):
        raise InputError("a \\u escape gives only half of a character")
    return data


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"key {quoted(key)} is given twice")
        found[key] = value
    return found


class _Builder:
    """Turns parser events into values, counting what aliases would expand to."""

    def __init__(self, path: Path, text: str) -> None:
        self.path = path
        self.events: Iterator[Any] = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = self.aliased = 0

    def document(self) -> Any:
        found = [
            self.value(next(self.events), 0)
            for event in self.events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
        found = [document for document in found if document is not None]
        if len(found) != 1:
            raise InputError(f"{self.path}: must hold one document, but holds {len(found)}")
        return found[0]

    def error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self.path}, line {event.start_mark.line + 1}: {cause}")

    def value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event)
        if depth > MAX_DEPTH:
            raise self.error(event, f"is nested more than {MAX_DEPTH} deep")
        before, scalar = self.values, isinstance(event, yaml.ScalarEvent)
        self.values += 1
        value: Any
        if scalar and event.tag == "!include":
            value = Include(event.value)
        elif event.tag not in _PLAIN_TAGS:
            raise self.error(event, f"the tag {event.tag!r} is not allowed; only plain data is")
        elif scalar:
            value = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, depth + 1) for item in self.until(yaml.SequenceEndEvent)]
        else:
            value = self.mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.events), end):
            yield event

    def alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise self.error(event, f"the alias *{event.anchor} has no finished anchor above it")
        value, size = self.anchors[event.anchor]
        self.values += size
        self.aliased += size
        if self.aliased > MAX_ALIASED_VALUES:
            raise self.error(event, f"aliases expand to more than {MAX_ALIASED_VALUES:,} values")
        return value

    def mapping(self, depth: int) -> Keys:
        found = Keys()
        for event in self.until(yaml.MappingEndEvent):
            key, value = self.value(event, depth), self.value(next(self.events), depth)
            if not isinstance(key, str):
                raise self.error(event, "a key must be a word")
            if key in found:
                raise self.error(event, f"key {quoted(key)} is given twice")
            found[key], found.lines[key] = value, event.start_mark.line + 1
        merged = found.pop("<<", [])
        for other in merged if isinstance(merged, list) else [merged]:
            if not isinstance(other, dict):
                raise InputError(f"{self.path}, line {found.lines['<<']}: << needs keys to merge")
            found.update({key: value for key, value in other.items() if key not in found})
        return found
