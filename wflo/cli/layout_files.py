"""The numbered layout files that a study writes beside its tables."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from wflo.models.errors import InputError

if TYPE_CHECKING:
    from wflo.models.layout import Layout
    from wflo.models.problem import Problem


def layout_name(stem: str, number: int) -> str:
    """The file of one layout."""
    return f"{stem}-{number}.csv"


def earlier_layouts(folder: Path, stem: str) -> list[str]:
    """The files of this family that the folder holds."""
    try:
        names = sorted(path.name for path in folder.iterdir())
    except (OSError, ValueError):
        return []
    return [name for name in names if re.fullmatch(rf"{stem}-\d+\.csv", name)]


def write_layouts(
    folder: Path, stem: str, problem: "Problem", layouts: Mapping[int, "Layout"]
) -> None:
    """Write the layouts, and remove those of an earlier run, which would pass for new ones."""
    from wflo.instances.writers.layout import write_layout

    stale = set(earlier_layouts(folder, stem))
    for number, layout in layouts.items():
        write_layout(folder / layout_name(stem, number), problem, layout)
        stale.discard(layout_name(stem, number))
    for name in stale:
        try:
            (folder / name).unlink()
        except OSError as error:
            raise InputError(f"{folder / name}: cannot be removed: {error.strerror}") from None
