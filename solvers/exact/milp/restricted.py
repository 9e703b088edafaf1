"""The grid search under a user's rows."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import vstack

from wflo.models.checks import Floats
from wflo.models.formulations.program import stacked
from wflo.models.tables.build import Tables
from wflo.models.tables.rules import Rules, row_names
from wflo.solvers.exact.milp.added import NOTHING_ADDED, Added
from wflo.solvers.grid.search import improve
from wflo.solvers.runtime.run import Run

_MOST_COEFFICIENTS = 2_000_000
_ROUNDING = 1e-9


class _Restricted(Tables):
    """Tables with more rows than their problem has."""

    @cached_property
    def row_names(self) -> list[str]:
        names = row_names(self.problem, self.candidates)
        return names + ["an added constraint"] * (len(self.rules.rows) - len(names))


def search_under(run: Run, added: Added, seconds: float) -> None:
    """Search for about `seconds`. Only a layout that keeps every added row reaches the run."""
    if added is NOTHING_ADDED:
        improve(run, seconds, run.options.threads, run.evaluations)
        return
    values = None if run.chosen is None else added.values(run, run.chosen)
    inner = Run(run.problem, replace(run.options, time_limit=seconds), run)
    tables = run.tables
    rules = _with_rows(tables.rules, added, values)
    inner.adopt(_Restricted(tables.problem, tables.candidates, tables.classes, rules, tables.wakes))
    if run.chosen is not None:
        inner.offer(run.chosen)
    if not inner.should_stop():
        improve(inner, seconds, 1, run.evaluations)
    run.count(evaluations=inner.evaluations)
    if inner.chosen is not None:
        added.offer(run, inner.chosen)


def _with_rows(rules: Rules, added: Added, values: Floats | None) -> Rules:
    """The rules and the added rows, in which other columns keep the incumbent's `values`.

    Rows on losses are left out, and so are all that need values if there are none.
    """
    size, owners = len(rules.forced), len(rules.owner_fee)
    rows = stacked("added", added.rows, 2 * size + owners if values is None else len(values))
    unknown = slice(size, None) if values is None else slice(size + owners, 2 * size + owners)
    rows = rows.take(np.flatnonzero(np.diff(rows.matrix[:, unknown].indptr) == 0))
    rest = 0 if values is None else rows.matrix[:, size:] @ values[size:]
    matrix, low, high = rows.matrix[:, :size], rows.lower - rest, rows.upper - rest
    least, most = matrix.minimum(0).sum(axis=1), matrix.maximum(0).sum(axis=1)
    # A row at the end of its range fixes its candidates, which the search heeds far better.
    at_least, at_most = high <= least + _ROUNDING, low >= most - _ROUNDING
    pulled = vstack([matrix[at_least], -matrix[at_most]])
    banned, forced = ((sign * pulled > 0).sum(axis=0) > 0 for sign in (1, -1))
    binding = np.flatnonzero(~at_least & ~at_most & ((low > least) | (high < most)))
    binding = binding[: _MOST_COEFFICIENTS // size]
    ban = banned[None][: int(banned.any())]
    return rules._replace(
        forced=rules.forced | forced,
        rows=np.vstack([rules.rows, matrix[binding].toarray(), ban]),
        row_min=np.concatenate([rules.row_min, np.maximum(low, least)[binding], [0] * len(ban)]),
        row_max=np.concatenate([rules.row_max, np.minimum(high, most)[binding], [0] * len(ban)]),
    )
