"""The micro-GA with which DuPont and Cagan (2016) choose a sub-farm.

A string has one bit per turbine of the larger farm. Children inherit the bits that their parents
share and draw the others at random.
"""

from collections.abc import Callable, Iterator

import numpy as np

from wflo.models.checks import Bools, Floats
from wflo.studies.stages.subfarm import FarmCosts, Limit

RUNS = 10
PARENTS = 100
MAX_GENERATIONS = 15_000
CONVERGED_SHARE = 0.8
MUTATED_SHARE = 0.1
"""The share of children that mutate. The papers give no figure."""


def micro_ga(
    fitness: Callable[[Bools], Floats], costs: FarmCosts, limit: Limit, rng: np.random.Generator
) -> Iterator[Bools]:
    """Yield the fittest string so far after each generation. `fitness` rates rows of strings.

    A run ends when the best 80 % are equally fit: equal strings might never come about where
    sub-farms tie. With a budget, at least one turbine must be affordable.
    """
    best, record = None, -np.inf
    for _ in range(RUNS):
        strings = _repaired(rng.random((PARENTS, len(costs.each))) < 0.5, costs, limit, rng)
        values = fitness(strings)
        for _ in range(MAX_GENERATIONS):
            children = _mutated(_offspring(strings, limit, rng), limit, rng)
            children = _repaired(children, costs, limit, rng)
            strings, values = np.vstack([strings, children]), np.append(values, fitness(children))
            fittest = np.argsort(-values, kind="stable")[:PARENTS]
            strings, values = strings[fittest], values[fittest]
            if best is None or values[0] > record:
                best, record = strings[0], values[0]
            yield best
            if np.isclose(values[int(CONVERGED_SHARE * PARENTS) - 1], values[0], 1e-12, 0):
                break


def _offspring(strings: Bools, limit: Limit, rng: np.random.Generator) -> Bools:
    """Two children of each random pair, of the stage's size if it has one."""
    first, second = np.repeat(strings[rng.permutation(PARENTS).reshape(2, -1)], 2, axis=1)
    draw = rng.random(first.shape)
    if limit.size is None:
        return np.where(draw < 0.5, first, second)
    return _highest(draw + first + second, limit.size)


def _mutated(children: Bools, limit: Limit, rng: np.random.Generator) -> Bools:
    """Swap a turbine for one left out. Under a budget, a mutant may also just add or drop one."""
    rows = np.flatnonzero(rng.random(len(children)) < MUTATED_SHARE)
    draw = rng.random((len(rows), children.shape[1]))
    drop, add = (draw + children[rows]).argmax(axis=1), (draw + ~children[rows]).argmax(axis=1)
    change = rng.integers(3 if limit.size is None else 1, size=len(rows))
    children[rows[change != 1], drop[change != 1]] = False
    children[rows[change != 2], add[change != 2]] = True
    return children


def _repaired(strings: Bools, costs: FarmCosts, limit: Limit, rng: np.random.Generator) -> Bools:
    """Add or drop turbines at random until each string is within the limit, and not empty."""
    priority = rng.random(strings.shape)
    if limit.budget is None:
        return _highest(priority + strings, limit.size or 0)
    affordable = costs.within(np.eye(strings.shape[1], dtype=bool), limit.budget)
    strings = strings & affordable
    empty = np.flatnonzero(~strings.any(axis=1))
    strings[empty, (priority + affordable)[empty].argmax(axis=1)] = True
    while len(over := np.flatnonzero(~costs.within(strings, limit.budget))):
        strings[over, (priority + strings)[over].argmax(axis=1)] = False
    return strings


def _highest(priority: Floats, size: int) -> Bools:
    """Strings with the `size` bits of highest priority set."""
    return np.argsort(np.argsort(-priority, axis=1), axis=1) < size
