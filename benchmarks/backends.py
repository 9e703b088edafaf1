"""Where HiGHS and CP-SAT pay: ``python -m benchmarks.backends [--quick] [TABLE ...]``.

The tables are ``rows`` (the semidefinite bound in each back end), ``scheme`` (method `bnb-cuts`),
``auto`` (with and without the two solvers) and ``starts`` (cold against warm).
"""

import argparse
import math
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple
from unittest.mock import patch

import highspy
import numpy as np
import pyomo.environ as pyo

import wflo
from benchmarks.machine import describe
from wflo.models.formulations.export import write_program
from wflo.models.problem import Problem
from wflo.models.tables.build import build_tables
from wflo.solvers.exact.milp.tightening import program_of
from wflo.solvers.runtime.result import Result

GOOD = 0.005
"""A layout is good within this share of the best that any run of its case finds."""

_BACK_ENDS = ("highs", "cpsat")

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


def with_noise(name: str, receptors: int, limit_db: float, **constraints: object) -> Problem:
    """An instance with turbines of 104 dB, and receptors at seeded distances round it."""
    problem, angle = wflo.load(name), 0.2 + np.arange(receptors) * 2 * np.pi / receptors
    site, reach = problem.require_site(), np.random.default_rng(0).uniform(0.55, 0.8, receptors)
    x = site.x_m.mean() + reach * np.ptp(site.x_m) * np.cos(angle)
    y = site.y_m.mean() + reach * np.ptp(site.y_m) * np.sin(angle)
    turbines = tuple(replace(turbine, sound_power_db=[104]) for turbine in problem.turbines)
    problem = replace(problem, turbines=turbines).with_objective("energy")
    return problem.with_constraints(noise=wflo.Noise(x, y, limit_db), **constraints)


ANY = (1, None)
RULED: dict[str, Callable[[], Problem]] = {
    "mosetti-b, budget 60": partial(with_land, "mosetti-b", count=ANY, budget=60),
    "mosetti-b, budget 100": partial(with_land, "mosetti-b", count=ANY, budget=100),
    "hornsrev-285, budget 260": partial(with_land, "hornsrev-285", count=ANY, budget=260),
    "hornsrev-285, 20 receptors": partial(with_noise, "hornsrev-285", 20, 40, count=ANY),
    "ridge, 16 turbines": lambda: wflo.load("ridge").with_constraints(count=16),
    "n80-13x17, budget 32": partial(with_land, "n80-13x17", budget=32),
    "mosetti-b, 25 on 5 owners": partial(with_land, "mosetti-b", count=25, max_owners=5),
}


def _west(model: pyo.ConcreteModel) -> None:
    model.west = pyo.Constraint(expr=sum(model.x[i] for i in model.x if model.x_m[i] < 1000) <= 12)


def _either(model: pyo.ConcreteModel) -> None:
    model.side, model.halves = pyo.Var(domain=pyo.Binary), pyo.ConstraintList()
    for along, lifted in ((model.x_m, model.side), (model.y_m, 1 - model.side)):
        model.halves.add(sum(model.x[i] for i in model.x if along[i] < 1000) <= 10 + 30 * lifted)


def rows(plan: Plan) -> Table:
    """`mosetti-b` with 39 turbines, on one thread. The export's bound is its linear relaxation."""
    yield "Way", "Layout, kW", "Bound, kW", "Gap", "1.5 % after"
    problem = wflo.load("mosetti-b").with_objective("energy").with_constraints(count=39)
    results = {m: wflo.solve(problem, m, time_limit=plan.seconds, threads=1) for m in _BACK_ENDS}
    added = {"at most 12 in the west": _west, "at most 10 in the west or the south": _either}
    for name, add in list(added.items())[: plan.cases]:
        add(model := wflo.pyomo_model(problem))
        results[f"solve_pyomo, {name}"] = wflo.solve_pyomo(model, time_limit=plan.seconds)
    for name, one in results.items():
        close = (t for t, best, bound in one.history if best and bound and bound <= 1.015 * best)
        after = _seconds(next(close, math.inf))
        yield name, f"{one.objective:.1f}", f"{one.bound:.1f}", _gap([one]), after
    tables, highs = build_tables(problem), highspy.Highs()
    highs.silent()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model.lp"
        write_program(path, tables, program_of(tables, False, plan.seconds), False)
        highs.readModel(str(path))
    highs.setOptionValue("solve_relaxation", True)
    highs.run()
    bound = highs.getObjectiveValue()
    yield (
        "export --tighten",
        "",
        f"{bound:.1f}",
        _percent(bound / results["highs"].objective - 1),
        "",
    )


def scheme(plan: Plan) -> Table:
    """Proofs of `n80-11x11` on all threads."""
    yield "Method", "Gap", "Time", "Nodes", "Runs of HiGHS", "Runs of CP-SAT"
    one = wflo.solve(wflo.load("n80-11x11"), "bnb-cuts", time_limit=10 * plan.seconds)
    yield "bnb-cuts", _gap([one]), _seconds(one.seconds), one.nodes, *one.solver_calls.values()


def auto(plan: Plan) -> Table:
    """`auto` on all threads, under rules that bind."""
    yield "Case", "Gap without", "Time without", "Gap with", "Time with", "Solver runs"
    for case in list(RULED)[: plan.cases]:
        solve = partial(wflo.solve, RULED[case](), time_limit=plan.seconds)
        with ExitStack() as stack:
            for aid in ("aids.decide_counts", "aids.assist"):
                stack.enter_context(patch(f"wflo.solvers.exact.milp.{aid}"))
            without = [solve(seed=seed) for seed in plan.seeds]
        aided = [solve(seed=seed) for seed in plan.seeds]
        calls = median(sum(result.solver_calls.values()) for result in aided)
        yield case, _gap(without), _time(without), _gap(aided), _time(aided), f"{calls:g}"


def starts(plan: Plan) -> Table:
    """One thread. A warm run searches first, within its time."""
    yield "Case", "Back end", "Start", "Good layout after", "Final gap", "Time"
    for case in ("mosetti-a", "n80-11x11", "mosetti-b", "hornsrev-285")[: plan.cases]:
        solve = partial(wflo.solve, wflo.load(case), time_limit=plan.seconds, threads=1)
        results = {
            (method, name): [solve(method, seed=seed, warm_start=start) for seed in plan.seeds]
            for method in _BACK_ENDS
            for name, start in (("cold", None), ("warm", "search"))
        }
        found = [one for group in results.values() for one in group if one.objective is not None]
        best = (max if found[0].sense == "max" else min)(one.objective for one in found)
        for key, group in results.items():
            good = _seconds(median(_time_to(result, best) for result in group))
            yield case, *key, good, _gap(group), _time(group)


def _time_to(result: Result, best: float) -> float:
    good = (t for t, value, _ in result.history if value and abs(value / best - 1) <= GOOD)
    return next(good, math.inf)


def _gap(results: list[Result]) -> str:
    if all(result.status == "infeasible" for result in results):
        return "proven infeasible"
    return _percent(median(math.inf if result.gap is None else result.gap for result in results))


def _time(results: list[Result]) -> str:
    return _seconds(median(result.seconds for result in results))


def _percent(share: float) -> str:
    return f"{100 * share:.2f} %" if share < math.inf else "no layout"


def _seconds(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds < math.inf else "never"


def main() -> None:
    """Print the tables in Markdown."""
    tables = {table.__name__: table for table in (rows, scheme, auto, starts)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(tables))
    parser.add_argument("--quick", action="store_true", help="one seed, short runs, few cases")
    parser.add_argument("--seconds", type=float, default=30.0, help="the time for a run")
    parser.add_argument("--seeds", type=int, default=1)
    given = parser.parse_args()
    if unknown := set(given.tables) - set(tables):
        parser.error(f"unknown table {unknown.pop()!r}")
    plan = Plan(2.0, range(1), 1) if given.quick else Plan(given.seconds, range(given.seeds), None)
    print(f"{describe()}; {plan.seconds:g} s a run; medians of {len(plan.seeds)} seeds")
    # The first run of each kind also loads libraries and kernels.
    for method in (*_BACK_ENDS, "bnb-cuts", "auto"):
        wflo.solve(wflo.load("n80-11x11"), method, time_limit=1)
    for name in given.tables or tables:
        print(f"\n### {name}\n\n{tables[name].__doc__}\n")
        for number, row in enumerate(tables[name](plan)):
            print(f"| {' | '.join(map(str, row))} |", flush=True)
            if number == 0:
                print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()
