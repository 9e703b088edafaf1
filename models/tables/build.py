"""Assembling a problem's tables."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import kernel
from wflo.models.problem import Problem
from wflo.models.tables.candidates import Candidates, candidates_of
from wflo.models.tables.classes import FlowClasses, flow_classes, merged_gaussian_classes
from wflo.models.tables.cliques import clique_cover, clique_partition
from wflo.models.tables.limits import check_memory, check_size
from wflo.models.tables.response import Response, build_response, interpolate
from wflo.models.tables.rules import Rules, rules_of
from wflo.models.tables.weights import (
    Weights,
    build_weights,
    entries,
    estimate_entries,
    geometry_of,
)

MERGE_ABOVE = 2e7
"""Pairs times flow classes above which Gaussian wakes of similar thrust share a class."""


class Wakes(NamedTuple):
    """What kernels need to score candidates, or to bound their score.

    The score of a set is its power less the `charge` of each member. `gain` is the most that one
    candidate can add: the `top` of its kind less its charge.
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

    def own_count(self, count: int) -> int:
        """How many of `count` chosen candidates are one's own turbines."""
        return count - len(self.problem.neighbours)


def build_tables(
    problem: Problem, threads: int = 1, checkpoint: Callable[[], None] = lambda: None
) -> Tables:
    """Build the tables, with thrust at the free-stream speed. `checkpoint` may raise to give up."""
    check_size(problem)
    candidates = candidates_of(problem)
    kinds = candidates.kinds
    classes = _classes(problem, candidates)
    check_memory(len(candidates), len(kinds), len(classes.ct), 0)
    rules = rules_of(problem, candidates)
    geometry = geometry_of(problem.wake, candidates, classes, rules.conflict)
    expected = estimate_entries(geometry)
    check_memory(len(candidates), len(kinds), len(classes.ct), expected)
    weights = build_weights(geometry, expected, threads, checkpoint)
    response = build_response(problem.wind, classes, kinds)
    charge = rules.cost * problem.objective.charge_per_cost
    wakes = Wakes(
        weights, response, candidates.kind, charge, response.top[candidates.kind] - charge
    )
    return Tables(problem, candidates, classes, rules, wakes)


def _classes(problem: Problem, candidates: Candidates) -> FlowClasses:
    kinds = candidates.kinds
    classes = flow_classes(problem.wind, problem.wake, kinds)
    large = len(classes.ct) * len(candidates) ** 2 > MERGE_ABOVE
    # A scale above 1 can take a tabulated speed below 0, where the true speed stays at 0.
    if large and problem.wake.model == "gaussian" and not any(k.curve.power_kw(0) for k in kinds):
        return merged_gaussian_classes(problem.wind, kinds)
    return classes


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
