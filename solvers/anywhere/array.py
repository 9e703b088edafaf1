"""`array`: the best regular array, by angle, two spacings, skew and offset."""

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial.distance import pdist

from wflo.models.checks import Floats
from wflo.models.flow_kernel import FastFlow
from wflo.models.layout import EMPTY, Layout
from wflo.models.violations import violations
from wflo.solvers.anywhere.lattice import Lattice, Surveyor
from wflo.solvers.anywhere.packing import most_turbines
from wflo.solvers.runtime.run import Run, Stop

_MOST_TURBINES = 1000
_KEPT = 12
_SLACK, _NEW_SLACK = 0.1, 0.3
"""On even land, an array is not scored if it is this much more crowded than its rival, over the
root of the count."""

_SHRINKS = 0.985 ** np.array([0, 1, 2, 3, 5, 8, 12, 18, 27, 40, 60, 90])
_PATIENCE = 20_000
"""The search ends after this many tries without a gain, or twice as many as led to the last."""


def array(run: Run) -> None:
    """Search until the time or the evaluations run out, or nothing better turns up."""
    run.phase, search = "trying arrays", Arrays(run)
    search.advance(run.should_stop)
    if search.best is None:
        run.notes.append("no regular array was found that keeps the rules; one may still exist")


class _Found(NamedTuple):
    """Greater `merit` is better: first fewer missing turbines, then the objective."""

    merit: tuple[int, float]
    lattice: Lattice
    crowding: float


class Arrays:
    """Random lattices, and variations of the best few. `best` is feasible, and is offered."""

    def __init__(self, run: Run) -> None:
        problem = run.problem
        assert problem.land
        self._run, self._rng, self._shape = run, run.rng(15), problem.land.geometry
        self._least = max(problem.constraints.count_range[0], 1)
        self._most = max(int(min(most_turbines(problem), _MOST_TURBINES)), self._least)
        self.best: Layout | None = None
        self._kept: list[_Found] = []
        self._value, self._tries, self._gained = -math.inf, 0, 0
        self.finished = self._shape.is_empty
        if not self.finished:
            self._surveyor, self._flow = Surveyor(problem), FastFlow(problem)
            self._aligned = self._along_edges()

    def advance(self, stop: Stop) -> None:
        """Go on until `stop`. The plain evaluator is slow, so offers take a small share of time."""
        run, offered, due = self._run, self.best, 0.0
        over = self.finished
        while not over:
            self._try()
            self._tries += 1
            run.count(evaluations=1)
            idle = self._tries > max(self._gained + _PATIENCE, 3 * self._gained)
            self.finished = idle or self._tries >= (run.options.max_evaluations or math.inf)
            over, began = self.finished or stop(), run.seconds
            if self.best is not None and self.best is not offered and (over or began >= due):
                run.offer_layout(offered := self.best)
                due = run.seconds + 10 * (run.seconds - began)

    def _try(self) -> None:
        """Shrink a lattice until it has enough points, and keep it if it beats its parent."""
        rng, kept, surveyor = self._rng, self._kept, self._surveyor
        parent = None
        if len(kept) == _KEPT and rng.random() < (0.8 if self._tries > 100 else 0.3):
            parent = int(_KEPT * rng.random() ** 3)
            wanted = self._varied(kept[parent].lattice)
        else:
            wanted = (next(self._aligned, None) if self._tries % 2 else None) or self._random()
        forced, lattice, z = len(self._run.problem.constraints.forced or EMPTY), None, np.empty(0)
        for factor in _SHRINKS if (wanted.u.conjugate() * wanted.v).imag else ():
            if not surveyor.is_spaced(smaller := wanted.reduced().scaled(factor)):
                break
            lattice, z = smaller, surveyor.points(smaller)
            if len(z) + forced >= lattice.turbines:
                break
        if lattice is None or not len(z) + forced:
            return
        layout, site_cost = surveyor.layout(lattice, z)
        crowding = float((pdist(np.column_stack([layout.x_m, layout.y_m])) ** -1.5).sum())
        if len(kept) == _KEPT and surveyor.is_even:
            rival, slack = (kept[-1], _NEW_SLACK) if parent is None else (kept[parent], _SLACK)
            alike = rival.merit[0] == 0 and rival.lattice[3:5] == lattice[3:5]
            if alike and crowding > (1 + slack / math.sqrt(len(layout) + 1)) * rival.crowding:
                return
        found = _Found(self._merit(layout, site_cost), lattice, crowding)
        if parent is None:
            kept.append(found)
        elif found.merit >= kept[parent].merit:
            kept[parent] = found
        self._kept = sorted(kept, key=lambda one: one.merit, reverse=True)[:_KEPT]

    def _merit(self, layout: Layout, site_cost: Floats) -> tuple[int, float]:
        problem, goal = self._run.problem, self._run.problem.goal
        if len(layout) < self._least:
            return len(layout) - self._least, 0.0
        charge = goal.charge_per_cost * site_cost + goal.place_kw(layout.x_m, layout.y_m)
        score = self._flow.layout_kw(layout) - charge.sum()
        score -= sum(goal.turbine_kw(turbine) for turbine in problem.turbines_of(layout))
        value = goal.sign * goal.value(score, len(layout) + len(problem.built))
        if self.best is None or value > self._value:
            if violations(problem, layout):
                return -1, 0.0
            if self.best is None or value > self._value + 1e-6 * abs(value):
                self._gained = self._tries
            self.best, self._value = layout, value
        return 0, value

    def _count(self) -> int:
        return round(self._least * (self._most / self._least) ** self._rng.random())

    def _random(self) -> Lattice:
        """A lattice that spreads a count over the land, or over a part of it."""
        rng, corners, count = self._rng, self._surveyor.corners, self._count()
        kind = int(rng.integers(len(self._run.problem.turbines)))
        side = math.sqrt(self._shape.area / count) + 0.15 * self._shape.length / count
        side *= 1.0 if rng.random() < 0.6 else rng.uniform(0.25, 1)
        stretch = math.exp(-abs(rng.normal()) * rng.choice([0.2, 0.7]))
        u = side * stretch * cmath.exp(1j * rng.uniform(0, math.pi))
        v = u * (rng.choice([0, rng.uniform(-0.5, 0.5)], p=[0.2, 0.8]) + 1j / stretch**2)
        origin = complex(rng.dirichlet(np.full(len(corners), 2 / len(corners))) @ corners)
        thrift = rng.choice([0, 10 ** rng.uniform(-3, 0)])
        lattice = Lattice(origin, u, v, count, kind, thrift).reduced()
        diameter = self._run.problem.turbines[kind].diameter_m
        steps = np.array([lattice.u, lattice.v, lattice.u + lattice.v, lattice.u - lattice.v])
        needed = self._run.problem.constraints.spacing.needed_m(steps.real, steps.imag, diameter)
        return lattice.scaled(max(1.0, float((needed / np.abs(steps)).max())))

    def _along_edges(self) -> Iterator[Lattice]:
        """Lattices that divide the two edges at a corner evenly, which chance would never meet."""
        hull = self._shape.convex_hull.simplify(1e-3 * math.sqrt(self._shape.area))
        corners = shapely.get_coordinates(hull)[:-1] @ [1, 1j]
        for _ in range(40 * min(len(corners), 8) if len(corners) > 2 else 0):
            i, count = self._rng.integers(len(corners)), self._count()
            a, b = (complex(corners[(i + n) % len(corners)] - corners[i]) for n in (-1, 1))
            even = math.sqrt(count * abs(a / b) * abs((a.conjugate() * b).imag) / hull.area)
            rows = max(round(even * math.exp(0.3 * self._rng.normal())), 2)
            columns = max(math.ceil(even**2 * abs(b / a) / rows - 0.01), 2)
            kind = int(self._rng.integers(len(self._run.problem.turbines)))
            if self._rng.random() < 0.1:  # One row, to any other corner.
                row = complex(self._rng.choice(np.delete(corners, i)) - corners[i])
                a, b, rows, columns = row, 1j * row / abs(row) * hull.length, max(count, 2), 2
            yield Lattice(complex(corners[i]), a / (rows - 1), b / (columns - 1), count, kind)

    def _varied(self, lattice: Lattice) -> Lattice:
        """A nearby lattice, turned and stretched about its origin or about a corner of the land."""
        rng, (origin, u, v, count, kind, thrift) = self._rng, lattice
        spread = 10 ** rng.uniform(-3.3, -0.7)
        turn, shear, shift = spread * (rng.normal(size=(3, 2)) @ [1, 1j]) * (rng.random(3) < 0.7)
        pivot = complex(rng.choice(self._surveyor.corners)) if rng.random() < 0.5 else origin
        arm, u, v = (z * (1 + turn) + z.conjugate() * shear for z in (origin - pivot, u, v))
        origin = pivot + arm + 3 * shift * u
        if rng.random() < 0.15:
            origin += int(rng.integers(-2, 3)) * u + int(rng.integers(-2, 3)) * v
            thrift = (thrift or 0.01) * math.exp(rng.normal())
        if rng.random() < 0.4:
            count += round(rng.normal() * (1 + spread * count))
        count = min(max(count, self._least), self._most)
        return Lattice(complex(origin), complex(u), complex(v), count, kind, thrift)
