"""Choosing the strips: their width, the prices that they take over, and ever finer meshes."""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
import shapely

from wflo.models.checks import Floats
from wflo.solvers.anywhere.ceilings import LandCeilings
from wflo.solvers.anywhere.cover import Cover
from wflo.solvers.anywhere.crowding import RulePrices
from wflo.solvers.anywhere.model import LandModel
from wflo.solvers.anywhere.sight import Sight
from wflo.solvers.anywhere.strips import Mesh, Strips, Tract
from wflo.solvers.runtime.run import Run

MESHES = (Mesh(6, 24, 10), Mesh(6, 72, 12), Mesh(8, 180, 18), Mesh(12, 360, 24))
_CELLS = (1000, 2000, 3500, 6000)
_USUAL_ROW, _WIDER, _MOST_WIDTHS = 3.4, 1.25, 6
_SWEEPS, _NEAR_COUNT = 40, 0.1
_USUAL_LOSS = 0.04
"""Cells within this share of the score from the best ones count among the better."""

_KEY = "strips"


class _Choice(NamedTuple):
    """Strips for some `turbines` that hold about `row` each, with or without the cliques' prices.

    On one of the `MESHES`, and at these `prices`, they have given a ceiling of `score`.
    """

    turbines: int
    row: float
    crowded: bool
    level: int = -1
    prices: Floats | None = None
    score: float = math.inf


class StripSearch:
    """Keeps the best choice for each count that has led. A checkpoint stores the latest."""

    def __init__(self, run: Run, model: LandModel, ceilings: LandCeilings) -> None:
        self._run, self._model, self._ceilings = run, model, ceilings
        self._choices = _restored(run.restored.get(_KEY, {}))

    def improve(self, cells: Cover, prices: RulePrices, level: int) -> Iterator[None]:
        """Bring the leading count, and each that takes its place, to this level of mesh."""
        self._tracts: dict[tuple[int, bool], tuple[Tract, float]] = {}
        self._given = cells, prices, level
        while len(counts := self._ceilings.open()) and (count := int(counts[0])) > 1:
            near = [c for c in self._choices if abs(c.turbines - count) <= _NEAR_COUNT * count]
            if near and near[-1].level >= level:
                return
            start = near[-1]._replace(turbines=count) if near else _Choice(count, _USUAL_ROW, False)
            best = yield from self._tried(start)
            if level < 2 or not near:
                best = yield from self._varied(best)
            self._choices.append(best)
            if best.prices is not None:
                arrays = {"choice": np.array(best[:4], float), "prices": best.prices}
                self._run.kept[_KEY] = arrays.copy

    def _varied(self, best: _Choice) -> Generator[None, None, _Choice]:
        """Try the other prices, and then wider or narrower strips for as long as that pays."""
        if self._given[1].clique_total:
            other = yield from self._tried(best._replace(crowded=not best.crowded, prices=None))
            best = min(best, other, key=lambda choice: choice.score)
        for factor in (_WIDER, 1 / _WIDER):
            start = best
            for _ in range(_MOST_WIDTHS):
                other = yield from self._tried(best._replace(row=best.row * factor))
                if not other.score < best.score:
                    break
                best = other
            if best is not start:
                break
        return best

    def _tried(self, choice: _Choice) -> Generator[None, None, _Choice]:
        """Tune the prices of one choice, and lower the ceilings on the way."""
        level, counts = self._given[2], self._ceilings.open()
        choice = choice._replace(level=level, score=math.inf)
        if choice.turbines not in counts:
            return choice
        if (key := (choice.turbines, choice.crowded)) not in self._tracts:
            self._tracts[key] = self._tract(*key, int(counts.max()))
            yield
        tract, most = self._tracts[key]
        counts, width = (
            counts[counts <= tract.most],
            choice.row * tract.breadth_m / choice.turbines,
        )
        if not tract.sight.rose.any() or not MESHES[level].fits(tract, width):
            return choice
        strips = Strips(tract, width, MESHES[level], choice.prices)
        for _ in range(_SWEEPS):
            for turn in strips.unsettled():
                strips.step(turn)
                yield
            self._ceilings.lower(counts, most - strips.costs(counts))
            if not strips.unsettled():
                break
        score = most - strips.costs(np.array([choice.turbines]))[0]
        return choice._replace(prices=strips.prices, score=score)

    def _tract(self, count: int, crowded: bool, most: int) -> tuple[Tract, float]:
        """The strips' problem, and the score from which its cost is to be taken.

        All cells are charged by one rose, that of the better ones. A cell that feels less than it
        is credited the most that this can amount to.
        """
        model, (cells, prices, level) = self._model, self._given
        cells, parent = cells.refined(model.spacing_m / 20, len(cells) + _CELLS[level])
        linear, prices = model.linear(cells), prices.take(parent)
        single = linear.single + prices.by_rows + crowded * prices.by_cliques
        usable = np.flatnonzero(linear.room > 0) if linear.room.any() else np.arange(len(cells))
        cells, single, felt = cells.take(usable), single[usable], linear.felt[usable]
        order, area = np.argsort(single), shapely.area(cells.shapes)
        needed = int(np.searchsorted(area[order].cumsum(), 0.1 * count * model.spacing_m**2))
        enough = single[order[min(needed, len(order) - 1)]]
        better = np.flatnonzero(single <= enough + _USUAL_LOSS * np.abs(linear.single).mean())
        area_m2 = float(area[better].sum()) / len(np.unique(cells.kind[better]))
        breadth = shapely.multipoints(cells.take(better).hull).convex_hull.length / math.pi
        usual = felt[better].min(axis=0)
        gap = max(1.7 * math.sqrt(area_m2 / count), 1.5 * model.spacing_m)
        sight = Sight(model.yields, usual, model.spacing_m, cells.span_m, gap)
        single = single - (usual - felt).clip(0) @ sight.worst_kw * (1 + 1e-6)
        score = linear.constant + prices.row_total + crowded * prices.clique_total
        return Tract(sight, cells, single, count, most, area_m2, breadth), score


def _restored(arrays: dict[str, np.ndarray]) -> list[_Choice]:
    """A stored choice, if it is sound. No bound rests on it."""
    try:
        count, row, crowded, level = arrays["choice"].astype(float)
        prices = arrays["prices"].astype(float)
        sound = prices.ndim == 2 and prices.size and np.abs(prices).max() < 1e12 and 0.1 < row < 100
        return [_Choice(int(count), row, bool(crowded), int(level), prices)] if sound else []
    except (KeyError, TypeError, ValueError, OverflowError):
        return []
