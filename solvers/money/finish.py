"""Closing what a search leaves open when the best score need not be the best layout."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wflo.models.problem import Problem
from wflo.solvers.methods import Method
from wflo.solvers.money.listing import can_list, list_layouts
from wflo.solvers.money.swaps import Swaps
from wflo.solvers.runtime.run import Progress, Run
from wflo.solvers.runtime.supervise import supervise

_SHARE = 0.1


def finishing_share(problem: Problem, method: Method) -> float:
    """The share of the time limit to keep for `finish`."""
    site, prices = problem.require_site(), problem.economics
    unfelt = bool(prices and prices.cables) or any(owner.fee for owner in site.owners)
    wanted = unfelt and not problem.goal.decided and method.kind == "exact" and not site.anywhere
    return _SHARE if wanted else 0.0


def finish(run: Run, method: Method, progress: Callable[[Progress], None] | None) -> None:
    """After an exact method on the candidates, improve layout and bound by the true costs."""
    if run.problem.goal.decided or method.kind != "exact" or run.land_bound is not None:
        return
    if run.chosen is None or run.stop_reason not in ("finished", "time_limit"):
        return
    kept = finishing_share(run.problem, method) * run.options.time_limit
    run.reserved -= kept
    if not run.remaining:
        return
    counts = _promising(run)
    if can_list(run, counts):
        _step(run, run.problem, lambda inner: inner.settle(list_layouts(inner, counts)), progress)
        return
    if kept:
        _step(run, run.problem, lambda inner: Swaps(inner).search(), progress)
    # Dinkelbach's method: at the best layout's own rate of exchange, a ratio's bound loses nothing.
    while run.stop_reason == "finished" and run.best and not run.problem.goal.linear:
        assert run.problem.economics
        best = run.best
        if not 0 < best.objective < np.inf:
            return
        prices = replace(run.problem.economics, lcoe_guess=best.objective)
        _step(run, replace(run.problem, economics=prices), method.load(), progress)
        if run.best is best:
            return


def _promising(run: Run) -> list[int]:
    """The counts whose ceilings leave room for a better layout."""
    assert run.best
    goal, best = run.problem.goal, run.best.objective
    counts = np.flatnonzero(run.ceiling > -np.inf).tolist()
    return [n for n in counts if run.ceiling[n] >= goal.score(best, run.tables.own_count(n))]


def _step(
    run: Run,
    problem: Problem,
    job: Callable[[Run], object],
    progress: Callable[[Progress], None] | None,
) -> None:
    """Do a job in a run of its own, for the time that is left, and take over what it finds."""
    inner = Run(problem, replace(run.options, time_limit=run.remaining))
    inner.phase, inner.solver_calls = "pricing", run.solver_calls

    def work() -> None:
        if problem is run.problem:
            inner.adopt(run.tables)
        assert run.chosen is not None
        inner.offer(run.chosen)
        inner.check()
        job(inner)

    supervise(
        inner, work, progress and (lambda _: progress(run.progress()._replace(phase="pricing")))
    )
    run.count(inner.nodes, inner.evaluations)
    if inner.chosen is not None:
        run.offer(inner.chosen)
    # A certificate covers the ceilings only.
    if (bound := inner.progress().bound) is not None and run.witness is None:
        run.settle(bound)
    if inner.stop_reason in ("interrupted", "time_limit") or not (
        run.witness or inner.stop_reason == "finished"
    ):
        run.stop_reason = inner.stop_reason
