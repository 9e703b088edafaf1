"""Rows that bound the whole farm's score. Each is proven for one count, and lifted to all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.formulations.clusters import lower_hull
from wflo.models.formulations.program import Program, Rows, rows_of
from wflo.models.tables.build import Tables

_ROUNDING = 1e-11


class ScoreCut(NamedTuple):
    """Each feasible layout `x` of `count` candidates scores at most ``constant + slope @ x``."""

    count: int  # type: ignore[assignment]
    constant: float
    slope: Floats


def limits(tables: Tables, slope: Floats, counts: Ints, known: Sequence[ScoreCut]) -> Floats:
    """For each count, a value that ``score - slope @ x`` exceeds on no feasible layout.

    Under a cut of that count, this is at most its constant plus ``(cut.slope - slope) @ x``, and
    so at most that sum over the forced candidates and the best of the others. The candidates'
    gains are such a cut for every count.
    """
    forced = tables.rules.forced
    free = ~forced & ~tables.rules.conflict[forced].any(axis=0)
    # A count that the free candidates cannot make up has no layout, and any value will do.
    wanted = np.clip(counts - forced.sum(), 0, free.sum())

    def most(constant: float, above: Floats) -> Floats:
        rest = above - slope
        best = np.cumsum(np.append(rest[forced].sum(), np.sort(rest[free])[::-1]))
        rounding = _ROUNDING * (abs(constant) + np.abs(above).sum() + np.abs(slope).sum())
        return constant + best[wanted] + rounding

    least = most(0.0, tables.wakes.gain)
    for cut in known:
        least = np.fmin(least, np.where(counts == cut.count, most(cut.constant, cut.slope), np.inf))
    return least


def rows_by_count(
    tables: Tables, program: Program, counts: Ints, cuts: Sequence[ScoreCut], first: int = 0
) -> Rows:
    """``score <= slope @ x + limits @ count_is`` for the cuts from `first` on.

    The program must have `with_count_choice` among these counts.
    """
    matrix = _less_slopes(program, cuts[first:])
    for row, cut in zip(matrix, cuts[first:], strict=True):
        row[program.span("count_is")] = -limits(tables, cut.slope, counts, cuts)
    return rows_of("score_cuts", matrix, -np.inf, 0)


def score_rows(
    tables: Tables, program: Program, counts: Ints, cuts: Sequence[ScoreCut], first: int = 0
) -> Rows:
    """``score <= slope @ x + a + b * sum(x)`` for the cuts from `first` on.

    `counts` are consecutive, and hold every feasible layout. The line lies above the `limits` of
    them all: it is the side of their concave hull that spans the cut's own count.
    """
    matrix, upper = _less_slopes(program, cuts[first:]), np.zeros(len(cuts[first:]))
    for row, cut in enumerate(cuts[first:]):
        most, own = limits(tables, cut.slope, counts, cuts), cut.count - counts[0]
        sides = lower_hull(-most) or [(0.0, 0.0)]
        rate = -max(sides, key=lambda side: side[0] + side[1] * own)[1]
        matrix[row, : len(cut.slope)] -= rate
        upper[row] = np.max(most - rate * counts)
    return rows_of("score_cuts", matrix, -np.inf, upper)


def _less_slopes(program: Program, cuts: Sequence[ScoreCut]) -> Floats:
    matrix = np.tile(program.score, (len(cuts), 1))
    for row, cut in zip(matrix, cuts, strict=True):
        row[: len(cut.slope)] -= cut.slope
    return matrix
