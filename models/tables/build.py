"""Assembling a problem's tables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import kernel
from wflo.models.problem import Problem
from wflo.models.tables.candidates import Candidates, candidates_of
from wflo.models.tables.classes import FlowClasses, flow_classes
from wflo.models.tables.cliques import clique_cover, clique_partition
from wflo.models.tables.limits import check_memory, check_size
from wflo.models.tables.response import STEPS, Response, build_response, interpolate
from wflo.models.tables.rules import Rules, row_names, rules_of
from wflo.models.tables.weights import (
    Weights,
    build_weights,
    entries,
    estimate_entries,
    geometry_of,
)

if TYPE_CHECKING:
    from wflo.models.flow_kernel import FastFlow

MERGE_ABOVE = 2e7
"""Pairs times flow classes above which speeds of similar thrust share a class."""

_MAP_VALUES = 16e6


class Wakes(NamedTuple):
    """What kernels need to score candidates, or to bound their score.

    The score of a set is its power less the `charge` of each member. `gain` is the most that one
    candidate can add: the `top` of its kind less its charge. `kind` indexes the response: under a
    wind map, each candidate is a kind of its own.
    """

    weights: Weights
    response: Response
    kind: Ints
    charge: Floats
    gain: Floats


@dataclass(frozen=True, eq=False)
class Tables:
    """A problem in the form that grid solvers work on."""

    problem: Problem
    candidates: Candidates
    classes: FlowClasses
    rules: Rules
    wakes: Wakes

    @cached_property
    def cliques(self) -> list[Ints]:
        """Cliques of the conflict graph that cover each of its edges."""
        return clique_cover(self.rules.conflict)

    @cached_property
    def clique_of(self) -> Ints:
        """Each candidate's clique in a partition. A layout has at most one member of each."""
        return clique_partition(self.rules.conflict, self.candidates.x_m, self.candidates.y_m)

    @property
    def exact(self) -> bool:
        """Whether the weights are the true ones, and do not merely bound them."""
        return self.classes.exact is None or bool(self.classes.exact.all())

    @cached_property
    def row_names(self) -> list[str]:
        """What each of `Rules.rows` stands for."""
        return row_names(self.problem, self.candidates)

    @cached_property
    def _flow(self) -> "FastFlow":
        from wflo.models.flow_kernel import FastFlow

        return FastFlow(self.problem)

    def true_score(self, chosen: Ints) -> float:
        """A set's score by the compiled true model, within 1e-7 of the power."""
        spots = self.candidates
        new = chosen[spots.point[chosen] >= 0]
        power = self._flow.power_kw(spots.x_m[new], spots.y_m[new], spots.kind[new])
        return power - float(self.wakes.charge[new].sum())

    def own_count(self, count: int) -> int:
        """How many of `count` chosen candidates are one's own turbines."""
        return count - len(self.problem.neighbours)


def build_tables(
    problem: Problem, threads: int = 1, checkpoint: Callable[[], None] = lambda: None
) -> Tables:
    """Build the tables. `checkpoint` may raise to give up."""
    check_size(problem)
    candidates = candidates_of(problem)
    classes = _classes(problem, candidates)
    kinds, kind = candidates.kinds, candidates.kind
    if problem.wind.map:
        kinds, kind = tuple(kinds[k] for k in kind), np.arange(len(kind))
    steps = _steps(len(kinds) * len(classes.ct)) if problem.wind.map else STEPS
    check_memory(len(candidates), len(kinds), len(classes.ct), steps, 0)
    rules = rules_of(problem, candidates)
    geometry = geometry_of(problem, candidates, classes, rules.conflict)
    expected = estimate_entries(geometry)
    check_memory(len(candidates), len(kinds), len(classes.ct), steps, expected)
    weights = build_weights(geometry, expected, threads, checkpoint)
    x, y, hub = candidates.x_m, candidates.y_m, np.array([k.hub_height_m for k in kinds])[kind]

    def probability(some: Ints) -> Floats:
        checkpoint()
        return problem.wind.probability_at(x[some], y[some], hub[some]).T

    local = probability if problem.wind.map else None
    response = build_response(problem.wind, classes, kinds, problem.wake.squares, local, steps)
    charge = _charges(problem, candidates)
    wakes = Wakes(weights, response, kind, charge, response.top[kind] - charge)
    return Tables(problem, candidates, classes, rules, wakes)


def _classes(problem: Problem, candidates: Candidates) -> FlowClasses:
    """Exact classes where they are few enough, and otherwise merged ones."""
    given = problem.wind, problem.wake, candidates.kinds
    deepest = None
    varies = any(len(kind.curve.ct) > 1 for kind in candidates.kinds)
    if (
        len(candidates)
        and problem.wake.thrust == "local"
        and (varies or problem.wake.formula.carried)
    ):
        from wflo.models.tables.deepest import deepest_on

        deepest = deepest_on(problem, candidates)
    classes = flow_classes(*given, deepest)
    cost = len(classes.ct) * len(candidates) * max(len(candidates), 400 * bool(problem.wind.map))
    several = len(classes.ct) > len(np.unique(classes.direction_deg))
    return flow_classes(*given, deepest, merge=True) if several and cost > MERGE_ABOVE else classes


def _steps(curves: int) -> int:
    """Steps for a response at each candidate. Weibull sectors make it smooth, so few will do."""
    return next((steps for steps in (128, 64) if curves * steps <= _MAP_VALUES), 32)


def _charges(problem: Problem, candidates: Candidates) -> Floats:
    site, charge = problem.require_site(), np.zeros(len(candidates))
    land = np.zeros(len(site.x_m)) if site.cost is None else site.cost
    for kind, turbine in enumerate(problem.turbines):
        mine = (candidates.kind == kind) & (candidates.point >= 0)
        spots = candidates.x_m[mine], candidates.y_m[mine], land[candidates.point[mine]]
        charge[mine] = problem.goal.charge_kw(turbine, *spots)
    return charge


@kernel
def table_scores(wakes: Wakes, chosen: Ints) -> tuple[float, float]:
    """A set's score as the tables estimate it, and a value that its true score cannot exceed."""
    response, weights = wakes.response, wakes.weights
    q = np.empty(response.power.shape[1])
    estimate = upper = 0.0
    for j in chosen:
        q[:] = 0.0
        for i in chosen:
            for entry in entries(weights, i, j):
                q[weights.flow[entry]] += weights.weight[entry]
        estimate -= wakes.charge[j]
        upper += wakes.gain[j]
        for flow in range(len(q)):
            estimate += interpolate(response.power, wakes.kind[j], flow, q[flow])
            upper -= interpolate(response.loss, wakes.kind[j], flow, q[flow])
    return estimate, upper
