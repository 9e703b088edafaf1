"""Small problems with every kind of wake, wind and rule, and their layouts as columns."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np

import wflo
from tests.cases import enumerated, tables_of
from tests.models.test_true_model import WAKES, deep_case
from wflo.models.formulations.layout_program import values_of
from wflo.solvers.exact.milp.added import NOTHING_ADDED
from wflo.solvers.exact.milp.strong import StrongCuts

VARIED = range(len(WAKES))


@cache
def varied_case(seed):
    """One for each wake. A third have a wind map, half a noise limit, and a fifth an ellipse."""
    problem = deep_case(WAKES[seed % len(WAKES)], seed + seed // 6)
    if seed % 5 == 0:
        problem = problem.with_constraints(
            ellipse=wflo.Ellipse(direction_deg=10, along_m=250, across_m=30)
        )
    if seed % 4 < 2:
        return problem
    loud = [replace(one, sound_power_db=[100 + 3 * k]) for k, one in enumerate(problem.turbines)]
    problem, noise = replace(problem, turbines=loud), wflo.Noise([400], [100], 100)
    levels = [
        e.noise[0]["level_db"] for e in enumerated(problem.with_constraints(noise=noise)).values()
    ]
    # One layout stands right at the limit.
    return problem.with_constraints(
        noise=wflo.Noise([400], [100], sorted(levels)[len(levels) // 2])
    )


def true_points(problem):
    """Each feasible layout's columns, with its losses taken from the plain evaluation."""
    tables, points = tables_of(problem), {}
    for chosen, evaluation in enumerated(problem).items():
        chosen = np.array(chosen)
        power = np.pad(evaluation.turbine_power_kw, (0, len(problem.neighbours)))
        top = tables.wakes.response.top[tables.wakes.kind[chosen]]
        points[tuple(chosen)] = values_of(tables, chosen, top - power)
    return points


def assert_kept(rows, points):
    totals = rows.matrix @ np.array(list(points.values())).T[: rows.matrix.shape[1]]
    assert (totals >= rows.lower[:, None] - 1e-7).all(), rows.name
    assert (totals <= rows.upper[:, None] + 1e-7).all(), rows.name


def assert_kept_in_integers(model, program, points):
    """No row of a CP-SAT model cuts off a point. Returns the points in its units."""
    whole = np.array(list(points.values())) + 1e-9 * ~program.integer
    whole = np.floor(whole * np.where(program.integer, 1, model.units_per_kw))
    for linear in (each.linear for each in model.proto.constraints if each.has_linear()):
        totals, (low, high) = whole[:, list(linear.vars)] @ list(linear.coeffs), linear.domain
        assert low <= totals.min() and totals.max() <= high
    return whole


def cuts_of(run, added=NOTHING_ADDED):
    """Cuts after a number of steps, not of seconds. With no incumbent, every count stays open."""
    cuts = []
    strong = StrongCuts(run, added, cuts)
    for steps in (20, 300):
        asked = itertools.count()
        run.until = lambda seconds, asked=asked, steps=steps: lambda: next(asked) > steps * seconds
        strong.work(1.0)
    del run.until
    return cuts
