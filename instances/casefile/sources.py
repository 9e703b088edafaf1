"""Values that may be written inline or as ``{file: ...}``."""

from collections.abc import Callable, Sequence
from pathlib import Path

from wflo.instances.readers.document import Node
from wflo.instances.readers.frame import Frame
from wflo.instances.readers.headers import ROLES
from wflo.instances.readers.inline import inline_table
from wflo.instances.readers.positions import LAYOUT_KEYS, layout_from, position_table
from wflo.instances.readers.table import Table
from wflo.instances.readers.tabular import read_table
from wflo.models.layout import Layout

FILE_KEYS = ("file", "columns", "sheet", "layer")
Reader = Callable[[Path, list[str], dict[str, str], str | None], Table]


def file_of(node: Node) -> Path | None:
    """The file that ``{file: name}``, or a name alone, refers to."""
    if isinstance(node.value, str):
        return node.path()
    return node["file"].path() if "file" in node else None


def texts_at(node: Node, key: str) -> dict[str, str]:
    """The words under the keys of ``node[key]``, if that is present."""
    return {name: node[key][name].text() for name in node[key].mapping()} if key in node else {}


def names_of(node: Node) -> dict[str, str]:
    """The header that ``columns`` gives for each role."""
    if "columns" in node:
        node["columns"].only(*ROLES)
    return texts_at(node, "columns")


def part_of(node: Node) -> str | None:
    """The sheet or the layer that is named."""
    return next((node[key].text() for key in ("sheet", "layer") if key in node), None)


def table_of(node: Node, keys: Sequence[str] | None, read: Reader = read_table) -> Table:
    """A table from a file, or inline with the given keys."""
    path = file_of(node)
    if path is None:
        if keys and isinstance(node.value, dict):
            node.only(*keys, "file")
        return inline_table(node, keys)
    if isinstance(node.value, dict):
        node.only(*FILE_KEYS)
    return node.build(read, path, node.notes, names_of(node), part_of(node))


def layouts_at(node: Node, frame: Frame, *keys: str) -> dict[str, Layout]:
    """The turbines under those of the keys that list any."""
    return {
        key: layout_from(table_of(node[key], LAYOUT_KEYS, position_table), frame)
        for key in keys
        if key in node and node[key].value != []
    }
