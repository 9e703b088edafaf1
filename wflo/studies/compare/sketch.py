"""Layouts drawn in characters, for a terminal."""

from collections.abc import Sequence

import numpy as np

from wflo.models.checks import Floats
from wflo.models.layout import Layout
from wflo.models.problem import Problem

_STEPS = 24
"""The most steps across a sketch, and down it."""

_GUTTER = 4
_KEY = "North is up.  O turbine  . {}"


def sketches(problem: Problem, layouts: Sequence[tuple[str, Layout]], width: int) -> str:
    """A titled sketch of each layout, as many to a row as fit in `width` characters."""
    if not layouts:
        return ""
    site = problem.require_site()
    groups = [site, problem.built, *(layout for _, layout in layouts)]
    x, y = (np.concatenate([getattr(group, name) for group in groups]) for name in ("x_m", "y_m"))
    # A character is about twice as high as wide. A coarse grid gets two for each of its steps.
    wide = max(np.ptp(x) / _STEPS, np.ptp(y) / (2 * _STEPS), _grid_step(site.x_m, site.y_m) / 2)

    def cells(x_m: Floats, y_m: Floats) -> tuple[np.ndarray, np.ndarray]:
        row, column = (y.max() - y_m) / (2 * wide), (x_m - x.min()) / wide
        return np.rint(row).astype(int), np.rint(column).astype(int)

    ground = np.full([index.max() + 1 for index in cells(x, y)], " ")
    ground[cells(site.x_m, site.y_m)] = "."
    ground[cells(problem.built.x_m, problem.built.y_m)] = "B"
    panels, crowded = [], False
    for title, layout in layouts:
        counts = np.zeros(ground.shape, dtype=int)
        np.add.at(counts, cells(layout.x_m, layout.y_m), 1)
        marks = np.where(counts, np.array(list(" O23456789+"))[np.minimum(counts, 10)], ground)
        panels.append([title, *("".join(row) for row in marks)])
        crowded |= bool(counts.max() > 1)
    key = _KEY.format("land" if site.anywhere else "candidate")
    key += "  B built" * bool(len(problem.built)) + "  2, 3, ... several turbines" * crowded
    return f"{_abreast(panels, width)}\n{key}"


def _grid_step(x_m: Floats, y_m: Floats) -> float:
    """The least distance between two columns or two rows of points."""
    steps = np.concatenate([np.diff(np.unique(values.round(3))) for values in (x_m, y_m)])
    return float(steps.min()) if len(steps) else 1.0


def _abreast(panels: list[list[str]], width: int) -> str:
    each = max(len(line) for panel in panels for line in panel) + _GUTTER
    rows = -(-len(panels) // max((width + _GUTTER) // each, 1))
    across = -(-len(panels) // rows)
    return "\n\n".join(
        "\n".join(
            "".join(part.ljust(each) for part in line).rstrip()
            for line in zip(*panels[start : start + across], strict=True)
        )
        for start in range(0, len(panels), across)
    )
