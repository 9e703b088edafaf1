"""Simulated annealing over sets of candidates, in slices short enough to stop between."""

import math
from weakref import WeakKeyDictionary

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.jit import entry, inner_inline
from wflo.models.tables.build import Tables, Wakes
from wflo.models.tables.rules import Rules
from wflo.solvers.grid.farm import Farm, empty_farm, load, record, remove
from wflo.solvers.grid.merit import FAULT, NONE, STATE, Walk, faults, keep_if_best, overspend
from wflo.solvers.grid.moves import below, intrude, place

_NEIGHBOURS = 20
_SLICE_WORK = 1.5e6
"""Table entries that one slice may visit: some hundredths of a second at most."""

_INTRUSIONS = 0.5
"""Intrusions are dear, so there are only about this many for each move of every member."""

_GROW_SHARE, _FAULTY_SHARE = 0.05, 0.3
_UNLIMITED = 2**62
_LOWEST_PRICE, _HIGHEST_PRICE = 1e-4, 1e3 * FAULT
_near: WeakKeyDictionary[Tables, Ints] = WeakKeyDictionary()


class Walker:
    """One thread's farm, with the best feasible set that it has met since the last `start`."""

    def __init__(self, tables: Tables, rng: np.random.Generator, limit: int | None = None) -> None:
        self.tables, self.rng, size = tables, rng, len(tables.candidates)
        self.state, self.farm = record(STATE), empty_farm(tables)
        wakes, rules, state = tables.wakes, tables.rules, self.state
        state.unit_kw = max(wakes.response.top.max(), wakes.charge.max(initial=0)) or 1
        state.unit_cost = max(rules.cost.max(initial=0), rules.owner_fee.max(initial=0)) or 1
        state.limit = min(limit or _UNLIMITED, _UNLIMITED)
        best, free, before = (np.zeros(size + 1, np.int64) for _ in range(3))
        self._per_cost, self._base, self._rules = per_cost(tables), 1.0, rules
        scale, known = np.ones(size + 2), wakes.gain.copy()
        priced = (rules.rows % 1 > 0).any(axis=1) & (rules.row_min <= 0)
        unit = priced * rules.row_max / max(rules.count_min, 4)
        self.walk = Walk(state, self.farm, scale, _nearest(tables), known, best, free, before, unit)

    def start(self, chosen: Ints, frozen: Ints | None = None) -> None:
        """Begin at a set that keeps the rules which are never broken. `frozen` members stay."""
        self._rules = rules = self.tables.rules
        if frozen is not None:
            self._rules = rules._replace(forced=rules.forced.copy())
            self._rules.forced[frozen] = True
        load(self.tables.wakes, rules, self.farm, chosen)
        self.state.best_merit, self.state.price = -math.inf, 1.0
        self.advance(0, 0.0)

    def advance(self, evaluations: int, temperature: float, strict: bool = False) -> None:
        """Walk on at one temperature. A `strict` walk does not trade the budget for score."""
        state, count = self.state, self.farm.sums.count
        # Merit stays in kW of the present farm, as the temperature and the penalties are.
        base = self._per_cost[count] or self._per_cost.max()
        state.best_merit *= self._base / base
        self.walk.scale[:], self._base = self._per_cost / base, base
        state.temperature, state.price_step = temperature, 0.0 if strict else 0.2 / (count + 4)
        if strict:
            state.price = _HIGHEST_PRICE
        seed = int(self.rng.integers(2**32))
        _advance(self.tables.wakes, self._rules, self.walk, evaluations, seed)

    def settle(self, evaluations: int) -> None:
        """Walk on, but no further than the first feasible set."""
        self.state.settling = True
        self.advance(evaluations, 0.0)
        self.state.settling = False

    @property
    def best(self) -> Ints | None:
        """The best feasible set since the start."""
        found = self.state.best_merit > -math.inf
        return np.sort(self.walk.best[: self.state.best_count]) if found else None

    @property
    def best_value(self) -> float:
        """A number that rises with the objective of `best`, comparable between starts."""
        return float(self.state.best_merit * self._base)

    @property
    def slice(self) -> int:
        """The evaluations that take some hundredths of a second at most."""
        weights = self.tables.wakes.weights
        per_member = 4 + 2 * len(weights.flow) / max(weights.size, 1) ** 2
        work = self.farm.sums.count * per_member + self.farm.q.shape[1] + weights.size / 8 + 50
        return math.ceil(_SLICE_WORK / work)


def per_cost(tables: Tables) -> Floats:
    """By count, the factor on the score that orders layouts as the objective does."""
    counts, goal = range(len(tables.candidates) + 2), tables.problem.goal
    return np.array([goal.worth(max(tables.own_count(count), 0)) for count in counts])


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
def _advance(wakes: Wakes, rules: Rules, walk: Walk, evaluations: int, seed: int) -> None:
    """Make random moves. While there are faults they ignore the score, to roam until none is."""
    np.random.seed(seed)
    farm, state, sums = walk.farm, walk.state, walk.farm.sums
    end, temperature = min(state.evaluations + evaluations, state.limit), state.temperature
    while True:
        faulty, over = faults(rules, walk, NONE) > 0, overspend(rules, walk, NONE) > 0
        if not (faulty or over):
            keep_if_best(walk)
        if state.evaluations >= end or (state.settling and not (faulty or over)):
            return
        state.evaluations += 1
        price = state.price * (1 + state.price_step if over else 1 - state.price_step)
        state.price = min(max(price, _LOWEST_PRICE), _HIGHEST_PRICE)
        state.temperature = state.unit_kw if faulty else temperature
        if np.random.random() < (_FAULTY_SHARE if faulty else _INTRUSIONS / (sums.count + 4)):
            threshold = state.temperature * math.log(np.random.random() + 1e-300)
            intrude(wakes, rules, walk, below(len(farm.blocked)), threshold)
            continue
        home, score = NONE, sums.score
        grow = np.random.random() < (_FAULTY_SHARE if faulty else _GROW_SHARE)
        if sums.count == rules.count_max or not grow:
            home = _movable(rules, farm)
        if home != NONE:
            remove(wakes, rules, farm, home)
        place(wakes, rules, walk, home, score - sums.score)


@inner_inline
def _movable(rules: Rules, farm: Farm) -> int:
    """A random member that is not forced, or `NONE` if none turns up."""
    for _ in range(4 * farm.sums.count):
        j = farm.members[below(farm.sums.count)]
        if not rules.forced[j]:
            return j
    return NONE
