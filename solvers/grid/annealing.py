"""Simulated annealing over sets of candidates, in slices short enough to stop between."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.objective import farm_cost
from wflo.models.tables.build import Tables, Wakes
from wflo.models.tables.rules import Rules
from wflo.solvers.grid.compiler import entry
from wflo.solvers.grid.farm import empty_farm, load, record, remove
from wflo.solvers.grid.merit import FAULT, NONE, STATE, Walk, faults, overspend
from wflo.solvers.grid.moves import below, intrude, place

_NEIGHBOURS = 20
_SLICE_WORK = 3e6
"""Table entries that one slice may visit: some hundredths of a second at most."""

_INTRUDE, _GROW = 0.05, 0.05
_LOWEST_PRICE, _HIGHEST_PRICE = 1e-4, 1e3 * FAULT
_near: WeakKeyDictionary[Tables, Ints] = WeakKeyDictionary()


class Walker:
    """One thread's farm, with the best feasible set that it has met since the last `start`."""

    def __init__(self, tables: Tables, rng: np.random.Generator) -> None:
        self.tables, self.rng, size = tables, rng, len(tables.candidates)
        rules, state = tables.rules, record(STATE)
        state.unit_kw = (
            max(tables.wakes.response.top.max(), tables.wakes.charge.max(initial=0)) or 1
        )
        state.unit_cost = max(rules.cost.max(initial=0), rules.owner_fee.max(initial=0)) or 1
        best, free, before = (np.zeros(size + 1, np.int64) for _ in range(3))
        scale = np.ones(rules.count_max + 2)
        self.walk = Walk(state, empty_farm(tables), scale, _nearest(tables), best, free, before)
        self._per_cost = _per_cost(tables, len(scale))
        self.state, self.farm = state, self.walk.farm

    def start(self, chosen: Ints) -> None:
        """Begin at candidates that keep the rules which are never broken."""
        load(self.tables.wakes, self.tables.rules, self.farm, chosen)
        self.walk.scale[:] = self._per_cost / (self._per_cost[len(chosen)] or 1.0)
        self.state.best_merit, self.state.price = -math.inf, 1.0
        self.state.evaluations += 1
        self.advance(0, 0.0)

    @property
    def best(self) -> Ints | None:
        """The best feasible set since the start."""
        found = self.state.best_merit > -math.inf
        return np.sort(self.walk.best[: self.state.best_count]) if found else None

    @property
    def best_value(self) -> float:
        """A number that rises with the objective of `best`, comparable between starts."""
        if self.state.best_merit == -math.inf:
            return -math.inf
        count = self.state.best_count
        return float(self.state.best_merit / (self.walk.scale[count] or 1) * self._per_cost[count])

    @property
    def slice(self) -> int:
        """The evaluations that take some hundredths of a second at most."""
        weights = self.tables.wakes.weights
        per_member = 4 + 2 * len(weights.flow) / max(weights.size, 1) ** 2
        work = self.farm.sums.count * per_member + self.farm.q.shape[1] + weights.size / 8 + 50
        return math.ceil(_SLICE_WORK / work)

    def advance(self, evaluations: int, temperature: float, strict: bool = False) -> None:
        """Walk on at one temperature. A `strict` walk does not trade the budget for score."""
        self.state.temperature = temperature
        self.state.price_step = 0.0 if strict else 0.2 / (self.farm.sums.count + 4)
        if strict:
            self.state.price = _HIGHEST_PRICE
        _advance(self.tables.wakes, self.tables.rules, self.walk, evaluations, self._seed())

    def add_best(self) -> bool:
        """Add the candidate that raises the merit most, of all or of one slice's worth of them."""
        self.state.temperature, self.state.price = 0.0, _HIGHEST_PRICE
        tables, count = self.tables, self.farm.sums.count
        _add_best(tables.wakes, tables.rules, self.walk, self.slice // 4 + 1, self._seed())
        return bool(self.farm.sums.count > count)

    def _seed(self) -> int:
        return int(self.rng.integers(2**32))


def _per_cost(tables: Tables, counts: int) -> Floats:
    """By count, the factor on the score that orders layouts as the objective does."""
    if tables.problem.objective.kind != "cost_of_energy":
        return np.ones(counts)
    own = (tables.own_count(count) for count in range(counts))
    return np.array([1 / farm_cost(count) if count > 0 else 0.0 for count in own])


def _nearest(tables: Tables) -> Ints:
    if tables not in _near:
        spots, types = tables.candidates, len(tables.problem.turbines)
        near = np.zeros((len(spots), max(min(_NEIGHBOURS * types, len(spots) - 1), 0)), np.int64)
        _fill_nearest(spots.x_m, spots.y_m, near, np.empty(near.shape[1] + 1))
        _near[tables] = near
    return _near[tables]


@entry
def _fill_nearest(x_m: Floats, y_m: Floats, near: Ints, squares: Floats) -> None:
    size, width = near.shape
    for i in range(size):
        for rank in range(width):
            squares[rank] = math.inf
        # Going outward from `i` meets the near ones early, so that few are inserted in vain.
        for turn in range(1, size):
            j = (i + (turn + 1) // 2 * (1 if turn % 2 else -1)) % size
            square, rank = (x_m[j] - x_m[i]) ** 2 + (y_m[j] - y_m[i]) ** 2, width - 1
            if square < squares[rank]:
                while rank and square < squares[rank - 1]:
                    squares[rank], near[i, rank] = squares[rank - 1], near[i, rank - 1]
                    rank -= 1
                squares[rank], near[i, rank] = square, j


@entry
def _add_best(wakes: Wakes, rules: Rules, walk: Walk, tries: int, seed: int) -> None:
    np.random.seed(seed)
    place(wakes, rules, walk, np.int64(NONE), 0.0, tries)


@entry
def _advance(wakes: Wakes, rules: Rules, walk: Walk, evaluations: int, seed: int) -> None:
    """Make random moves. While there are faults they ignore the score, to roam until none is."""
    np.random.seed(seed)
    farm, state, sums = walk.farm, walk.state, walk.farm.sums
    end, temperature = state.evaluations + evaluations, state.temperature
    while True:
        faulty, over = faults(rules, farm, NONE) > 0, overspend(rules, walk, NONE) > 0
        value = sums.score * walk.scale[sums.count]
        if value > state.best_merit and not (faulty or over):
            state.best_merit, state.best_count = value, sums.count
            for slot in range(sums.count):
                walk.best[slot] = farm.members[slot]
        if state.evaluations >= end:
            return
        price = state.price * (1 + state.price_step if over else 1 - state.price_step)
        state.price = min(max(price, _LOWEST_PRICE), _HIGHEST_PRICE)
        state.temperature = state.unit_kw if faulty else temperature
        draw = np.random.random()
        if draw < (0.3 if faulty else _INTRUDE):
            threshold = state.temperature * math.log(np.random.random() + 1e-300)
            intrude(wakes, rules, walk, below(len(farm.blocked)), threshold)
            continue
        home, score = NONE, sums.score
        if sums.count and (sums.count == rules.count_max or draw < (0.7 if faulty else 1 - _GROW)):
            home = farm.members[below(sums.count)]
            if rules.forced[home]:
                home = NONE
            else:
                remove(wakes, rules, farm, home)
        place(wakes, rules, walk, home, score - sums.score, 3)
