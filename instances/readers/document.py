"""A place in a YAML or JSON file. Whatever is wrong there is reported with its line and keys."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wflo.instances.notes import labelled
from wflo.instances.readers.netcdf import read_netcdf
from wflo.instances.readers.syntax import Include, parse
from wflo.instances.readers.text import quoted
from wflo.models.checks import Floats, column, number
from wflo.models.errors import InputError, located, unknown

MAX_INCLUDES = 100
DOCUMENT_SUFFIXES = (".yaml", ".yml", ".json", ".geojson")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
T = TypeVar("T")


def read_document(path: Path, notes: list[str]) -> "Node":
    """The top of a file. An ``!include`` is followed only when a reader asks for its content."""
    return Node(parse(path, notes), (path,), notes).followed()


@dataclass(frozen=True)
class Node:
    """A value, the chain of `files` that led to it, and the `notes` that its readers add to."""

    value: Any
    files: tuple[Path, ...]
    notes: list[str]
    keys: str = ""
    line: int | None = None
    included: dict[Path, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        parts = (str(self.files[-1]), self.line and f"line {self.line}", self.keys)
        return ", ".join(part for part in parts if part)

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, dict) and self.value.get(key) is not None

    def __getitem__(self, key: str) -> "Node":
        if self.mapping().get(key) is None:
            raise self.error(f"{key} is missing")
        line = getattr(self.value, "lines", {}).get(key, self.line)
        keys = f"{self.keys}.{key}" if self.keys else key
        return replace(self, value=self.value[key], keys=keys, line=line).followed()

    def get(self, key: str) -> "Node | None":
        """The value of a key, or None if it is absent or empty."""
        return None if self.mapping().get(key) is None else self[key]

    def error(self, cause: object) -> InputError:
        """The error for something wrong here."""
        return InputError(f"{self}: {cause}")

    def note(self, text: str) -> None:
        """Record an assumption about this file."""
        self.notes.append(labelled(self.files[-1].name, text))

    def build(self, make: Callable[..., T], *args: Any, **fields: Any) -> T:
        """Call a constructor, and put this place before its complaint."""
        with located(self):
            return make(*args, **fields)

    def mapping(self) -> dict[str, Any]:
        """The raw keys and values."""
        if not isinstance(self.value, dict):
            raise self.error(f"expected keys and values, got {self._kind()}")
        return self.value

    def only(self, *known: str) -> "Node":
        """This node, after refusing any other key."""
        for key in self.mapping():
            if key not in known:
                line = getattr(self.value, "lines", {}).get(key, self.line)
                raise replace(self, line=line).error(unknown("key", key, known))
        return self

    def without(self, *keys: str) -> "Node":
        """This node less some keys that have been dealt with."""
        rest = type(self.mapping())()
        rest.update({key: value for key, value in self.value.items() if key not in keys})
        if hasattr(rest, "lines"):
            rest.lines = self.value.lines
        return replace(self, value=rest)

    def entries(self) -> list["Node"]:
        """The entries of a list, counted from 1. Anything else is a list of one."""
        if not isinstance(self.value, list):
            return [self]
        nodes = []
        for index, value in enumerate(self.value, 1):
            line = min(getattr(value, "lines", {}).values(), default=self.line)
            nodes.append(replace(self, value=value, keys=f"{self.keys}[{index}]", line=line))
        return [node.followed() for node in nodes]

    def text(self) -> str:
        """A scalar as it is written."""
        if not isinstance(self.value, str | bool):
            raise self.error(f"expected one value, got {self._kind()}")
        return str(self.value).strip()

    def choice(self, kind: str, known: Iterable[str]) -> str:
        """One of some words, in any letter case."""
        if self.text().lower() not in known:
            raise self.error(unknown(kind, self.text(), known))
        return self.text().lower()

    def flag(self) -> bool:
        """True or false."""
        if self.text().lower() not in _FLAGS:
            raise self.error(f"expected true or false, got {self._kind()}")
        return _FLAGS[self.text().lower()]

    def number(self) -> float:
        """A finite number."""
        try:
            value = float(self.text())
        except ValueError:
            raise self.error(f"expected a finite number, got {self._kind()}") from None
        return self.build(number, "the value", value)

    def numbers_at(self, *keys: str) -> dict[str, Any]:
        """The numbers under those of the keys that are present."""
        return {key: self[key].number() for key in keys if key in self}

    def array(self) -> Floats:
        """Finite numbers, in lists nested to any depth."""
        try:
            values = np.array(self.value, dtype=np.float64, ndmin=1)
        except (TypeError, ValueError):
            raise self._why_no_array() from None
        return self.build(column, "the list", values.ravel()).reshape(values.shape)

    def numbers(self) -> Floats:
        """A flat list of finite numbers."""
        return self.build(column, "the value", self.array())

    def path(self) -> Path:
        """The file that this scalar names, relative to the file that it stands in."""
        return self.files[-1].parent / self.text().replace("\\", "/")

    def followed(self) -> "Node":
        """The top of the included file, if this is an ``!include``."""
        if not isinstance(self.value, Include):
            return self
        path = replace(self, value=self.value.target).path()
        if path not in self.included:
            if len(self.included) >= MAX_INCLUDES:
                raise self.error(f"more than {MAX_INCLUDES} files are included")
            with located(self):
                is_netcdf = path.suffix.lower() == ".nc"
                self.included[path] = read_netcdf(path) if is_netcdf else parse(path, self.notes)
        if any(path.samefile(earlier) for earlier in self.files):
            names = " -> ".join(file.name for file in (*self.files, path))
            raise self.error(f"the includes form a cycle: {names}")
        top = replace(self, value=self.included[path], files=(*self.files, path))
        return replace(top, keys="", line=None).followed()

    def _why_no_array(self) -> InputError:
        pending = [self]
        while pending:
            node = pending.pop()
            if isinstance(node.value, list):
                pending += reversed(node.entries())
            elif not isinstance(node.value, float):
                node.number()
        return self.error("the rows differ in length")

    def _kind(self) -> str:
        if isinstance(self.value, dict | list):
            return "keys and values" if isinstance(self.value, dict) else "a list"
        return "nothing" if self.value is None else quoted(self.value)
