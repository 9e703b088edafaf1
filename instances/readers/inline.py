"""Tables written inside a YAML or JSON file."""

from collections.abc import Sequence

from wflo.instances.readers.document import Node
from wflo.instances.readers.table import Table
from wflo.models.checks import same_length


def inline_table(node: Node, keys: Sequence[str] | None = None) -> Table:
    """Columns under their keys, a list of rows with keys, or a list of rows in the keys' order.

    A single value stands for a whole column. Without `keys`, any key is allowed.
    """
    if isinstance(node.value, list):
        records = [_record(entry, keys) for entry in node.entries()]
        header = list(dict.fromkeys(key for record in records for key in record))
        rows = [[record.get(key, "") for key in header] for record in records]
    else:
        header = [key for key in (node.only(*keys) if keys else node).mapping() if key in node]
        columns = {key: _cells(node[key]) for key in header}
        lists = {key: columns[key] for key in header if isinstance(node[key].value, list)}
        node.build(lambda: same_length(**lists))
        length = max(map(len, lists.values()), default=1)
        full = [lists[key] if key in lists else columns[key] * length for key in header]
        rows = [list(row) for row in zip(*full, strict=True)]
    if not rows:
        raise node.error("has no values")
    numbered = list(enumerate(rows, 1))
    return Table(
        str(node), node.keys, header, numbered.__iter__, node.notes, "entry", from_file=False
    )


def _cells(node: Node) -> list[str]:
    if isinstance(node.value, list) and all(isinstance(cell, str) for cell in node.value):
        return node.value
    return ["" if entry.value is None else entry.text() for entry in node.entries()]


def _record(node: Node, keys: Sequence[str] | None) -> dict[str, str]:
    if keys and isinstance(node.value, list):
        if len(node.value) > len(keys):
            raise node.error(f"has more values than {', '.join(keys)}")
        return dict(zip(keys, _cells(node), strict=False))
    given = (node.only(*keys) if keys else node).mapping()
    return {key: node[key].text() for key in given if key in node}
