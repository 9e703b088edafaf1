"""Layouts that a checkpoint holds beside the best one: a warm start, a polished one, an array."""

from collections.abc import Callable
from dataclasses import fields

import numpy as np

from wflo.models.errors import located
from wflo.models.layout import Layout
from wflo.solvers.runtime.run import Run

POLISHED = "polished"
"""The key under which a checkpoint holds the best layout off the candidates."""


def keep_layout(run: Run, key: str, current: Callable[[], Layout | None]) -> None:
    """Have every checkpoint store what `current` gives at that moment."""

    def arrays() -> dict[str, np.ndarray]:
        layout = current()
        columns = {} if layout is None else vars(layout)
        return {name: np.array(column) for name, column in columns.items() if column is not None}

    run.kept[key] = arrays


def kept_layout(run: Run, key: str) -> Layout | None:
    """The layout that this run keeps under a key, or else that it was resumed with."""
    arrays = run.kept[key]() if key in run.kept else run.restored.get(key, {})
    if not {"x_m", "y_m"} <= arrays.keys():
        return None
    with located(f"the checkpoint's {key} layout"):
        return Layout(
            **{f.name: arrays[f.name].tolist() for f in fields(Layout) if f.name in arrays}
        )
