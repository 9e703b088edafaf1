"""Where HiGHS and CP-SAT pay: ``python -m benchmarks.backends [--quick] [TABLE ...]``.

The tables are ``starts`` (cold against warm), ``nodes`` (the tree with and without the linear
relaxation), ``counts`` (questions on the rules alone) and ``neighbourhoods`` (against annealing).
Everything runs on one thread, and every figure is the median over the seeds.
"""

import argparse
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from statistics import median
from typing import NamedTuple

import numpy as np

import wflo
from benchmarks.machine import describe
from wflo.models.problem import Problem
from wflo.models.tables.build import Tables, build_tables
from wflo.solvers.exact.milp.aids import decide_counts, improve_neighbourhoods
from wflo.solvers.exact.milp.node_bound import LpBound
from wflo.solvers.exact.milp.rounds import cpsat, highs
from wflo.solvers.exact.tree.branchings import branching_named
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.exact.tree.regions.search import MAX_TURBINES
from wflo.solvers.grid import search
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Run, Stopped

GOOD = 0.005
"""A layout is good within this share of the best that any run of its case finds."""

Table = Iterator[Sequence[object]]


class Plan(NamedTuple):
    """The time for a run, the seeds, and how many of each table's cases to take."""

    seconds: float
    seeds: range
    cases: int | None


def with_land(name: str, **constraints: object) -> Problem:
    """An instance with seeded site costs from 1 to 9, and 16 owners in blocks with fees up to 5."""
    problem, rng = wflo.load(name), np.random.default_rng(0)
    site = problem.require_site()
    east, north = (np.minimum(4 * (v - v.min()) // np.ptp(v), 3) for v in (site.x_m, site.y_m))
    owner = tuple(f"o{block:.0f}" for block in 4 * east + north)
    terms = tuple(wflo.Owner(each, float(rng.integers(6))) for each in sorted(set(owner)))
    cost = rng.integers(1, 10, len(owner)).astype(float)
    site = replace(site, cost=cost, owner=owner, owners=terms)
    turbines = tuple(replace(turbine, cost=0.0) for turbine in problem.turbines)
    problem = replace(problem, site=site, turbines=turbines).with_objective("energy")
    return problem.with_constraints(**constraints)


def spaced(name: str, count: int | tuple[int, None], spacing_m: float) -> Problem:
    """An instance with another count and spacing."""
    return wflo.load(name).with_constraints(count=count, min_spacing_m=spacing_m)


CASES: dict[str, Callable[[], Problem]] = {
    "n80-11x11, 10 at 200 m": partial(spaced, "n80-11x11", 10, 200),
    "n80-13x13, 12 at 180 m": partial(spaced, "n80-13x13", 12, 180),
    "n80-13x25, most at 200 m": partial(spaced, "n80-13x25", (1, None), 200),
    "hornsrev-1073, most at 700 m": partial(spaced, "hornsrev-1073", (1, None), 700),
    "n80-13x17, budget 32": partial(with_land, "n80-13x17", budget=32),
    "n80-13x17, 7 owners": partial(with_land, "n80-13x17", max_owners=7),
    "mosetti-b, budget 60": partial(with_land, "mosetti-b", count=(1, None), budget=60),
    "hornsrev-285, budget 260": partial(with_land, "hornsrev-285", count=(1, None), budget=260),
}


@cache
def tables_of(case: str) -> Tables:
    """The tables of one of `CASES`, or of a built-in instance."""
    return build_tables(CASES[case]() if case in CASES else wflo.load(case))


def run_of(case: str, seconds: float, seed: int, *steps: Callable[[Run], object]) -> Run:
    """A run on ready tables that has taken the steps in turn."""
    tables = tables_of(case)
    run = Run(tables.problem, Options(seconds, threads=1, seed=seed))
    run.adopt(tables)
    with suppress(Stopped):
        for step in steps:
            step(run)
    run.history.append(run.progress())
    return run


def anneal(share: float) -> Callable[[Run], object]:
    """A step of annealing for a share of the remaining time."""
    return lambda run: search.improve(run, share * run.remaining, 1)


def branch(rule: str, relaxation: bool) -> Callable[[Run], object]:
    """A step of tree search, with or without the linear relaxation."""

    def step(run: Run) -> None:
        tree = Tree(run, branching_named(rule, run.tables))
        tree.search(run.should_stop, 1, [LpBound(run)] if relaxation else [])

    return step


def starts(plan: Plan) -> Table:
    """Warm runs anneal for a twentieth of their time first, which counts toward their times."""
    yield "Case", "Back end", "Start", "Good layout after", "Behind the best", "Final gap", "Time"
    for case in ("mosetti-a", "n80-11x11", "mosetti-b", "hornsrev-285")[: plan.cases]:
        runs = {
            (name, start): [run_of(case, plan.seconds, seed, *first, method) for seed in plan.seeds]
            for name, method in (("HiGHS", highs), ("CP-SAT", cpsat))
            for start, first in (("cold", []), ("warm", [anneal(0.05)]))
        }
        best = _best([run for group in runs.values() for run in group])
        for key, group in runs.items():
            good = _seconds(median(_time_to(run, best) for run in group))
            yield case, *key, good, _behind(group, best), _gap(group), _time(group)


def nodes(plan: Plan) -> Table:
    """Each run anneals for a twentieth of its time, and then branches."""
    yield "Case", "Branching", "Gap without", "Time without", "Gap with", "Time with"
    cases = ("n80-13x17, budget 32", "n80-13x17, 7 owners", "mosetti-b, budget 60")
    for case in (*cases, "n80-11x11", "n80-13x17", "hornsrev-285")[: plan.cases]:
        few = _most(run_of(case, 1, 0)) <= MAX_TURBINES
        for rule in ("classic", "regions")[: 1 + few]:
            groups = [
                [run_of(case, plan.seconds, s, anneal(0.05), branch(rule, lp)) for s in plan.seeds]
                for lp in (False, True)
            ]
            yield case, rule, *(cell for group in groups for cell in (_gap(group), _time(group)))


def counts(plan: Plan) -> Table:
    """The greatest count found, and the greatest not ruled out, in a third of the time."""
    yield "Case", "Counting bound", "Annealing finds", "CP-SAT finds", "CP-SAT's bound", "Time"
    seconds = plan.seconds / 3
    for case in list(CASES)[: plan.cases and 2 * plan.cases]:
        annealed = [run_of(case, seconds, seed, anneal(1)) for seed in plan.seeds]
        step = partial(decide_counts, seconds=seconds)
        decided = [run_of(case, seconds, seed, step) for seed in plan.seeds]
        found = (
            median(0 if r.chosen is None else len(r.chosen) for r in g) for g in (annealed, decided)
        )
        before, after = _most(run_of(case, seconds, 0)), median(map(_most, decided))
        yield case, *(f"{n:g}" if n else "none" for n in (before, *found, after)), _time(decided)


def neighbourhoods(plan: Plan) -> Table:
    """How far behind the best each way ends, in a third of the time, from one first layout."""
    yield "Case", "Annealing", "CP-SAT neighbourhoods", "Half of each"
    first = partial(decide_counts, seconds=plan.seconds / 30)

    def nearby(run: Run) -> None:
        improve_neighbourhoods(run, run.remaining)

    cases = ("mosetti-b, budget 60", "n80-13x17, budget 32", "hornsrev-285, budget 260")
    for case in (*cases, "n80-13x25, most at 200 m", "hornsrev-285")[: plan.cases]:
        groups = [
            [run_of(case, plan.seconds / 3, seed, first, *steps) for seed in plan.seeds]
            for steps in ([anneal(1)], [nearby], [anneal(0.5), nearby])
        ]
        best = _best([run for group in groups for run in group])
        yield case, *(_behind(group, best) for group in groups)


def _best(runs: list[Run]) -> float:
    sign = runs[0].problem.objective.sign
    return sign * max((sign * run.best.objective for run in runs if run.best), default=math.nan)


def _shortfall(objective: float | None, best: float) -> float:
    return math.inf if objective is None else abs(objective / best - 1)


def _time_to(run: Run, best: float) -> float:
    good = (past.seconds for past in run.history if _shortfall(past.objective, best) <= GOOD)
    return next(good, math.inf)


def _most(run: Run) -> int:
    return int(np.flatnonzero(run.ceiling > -np.inf).max(initial=0))


def _behind(runs: list[Run], best: float) -> str:
    return _percent(median(_shortfall(run.history[-1].objective, best) for run in runs))


def _gap(runs: list[Run]) -> str:
    gaps = (run.history[-1].gap for run in runs)
    return _percent(median(math.inf if gap is None else gap for gap in gaps))


def _time(runs: list[Run]) -> str:
    return _seconds(median(run.history[-1].seconds for run in runs))


def _percent(share: float) -> str:
    return f"{100 * share:.2f} %" if share < math.inf else "no layout"


def _seconds(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds < math.inf else "never"


def main() -> None:
    """Print the tables in Markdown."""
    tables = {table.__name__: table for table in (starts, nodes, counts, neighbourhoods)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables))
    parser.add_argument("--quick", action="store_true", help="one seed, short runs, few cases")
    parser.add_argument("--seconds", type=float, default=15.0, help="the time for a run")
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    if unknown := set(given.tables) - set(tables):
        parser.error(f"unknown table {unknown.pop()!r}")
    plan = Plan(2.0, range(1), 1) if given.quick else Plan(given.seconds, range(given.seeds), None)
    print(f"{describe()}; {plan.seconds:g} s a run; medians of {len(plan.seeds)} seeds")
    # The first run of each kind also loads libraries and kernels.
    for step in (highs, cpsat, anneal(1), branch("classic", True), branch("regions", True)):
        run_of("n80-11x11", 1.0, 0, step)
    for name in given.tables or tables:
        print(f"\n### {name}\n\n{tables[name].__doc__}\n")
        for number, row in enumerate(tables[name](plan)):
            print(f"| {' | '.join(map(str, row))} |", flush=True)
            if number == 0:
                print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
