"""`search`: rounds of annealing, from fresh starts and from the best layout so far."""

import math

import numpy as np

from wflo.models.checks import Ints
from wflo.solvers.grid.annealing import Walker
from wflo.solvers.grid.farm import members_of
from wflo.solvers.grid.finishing import finish
from wflo.solvers.grid.lane import Lane, in_lanes
from wflo.solvers.grid.repair import repair
from wflo.solvers.grid.starts import fresh_start, with_other_owners
from wflo.solvers.runtime.run import Run

# Temperatures, as shares of the mean wake loss of one turbine.
_HOT = (0.06, 0.2)
_WARM = (0.02, 0.12)
_MILD = (0.015, 0.05)
_COOL = 0.02
_COLD = 0.008

_FINISHING_SHARE = 0.15
_STAGES = 16
_GROWTH = 3.0
_TAIL = 0.6
_REWORK_SHARE = 0.3
_PATCH = (6, 24)
"""How many neighbouring turbines are set free in a small patch. Larger ones are heated less."""

_PER_TURBINE = 300
"""Evaluations for each free turbine in a short annealing."""


def search(run: Run) -> None:
    """Anneal until the time or the evaluations are used up, or nothing better turns up."""
    if len(run.tables.candidates):
        run.phase = "searching"
        improve(run, math.inf, run.options.threads)


def improve(run: Run, seconds: float, threads: int, stream: int = 0) -> None:
    """Search for about `seconds`, and offer the run what is found on the way.

    Calls with different `stream` numbers search differently. Each may use `max_evaluations`.
    """
    if run.tables.exact:
        in_lanes(run, _rounds, seconds, threads, 1, stream)
        return
    seconds = min(seconds, run.remaining)
    stop = run.until(seconds)
    in_lanes(run, _rounds, (1 - _FINISHING_SHARE) * seconds, threads, 1, stream)
    finish(run, stop)


def descend(run: Run, start: Ints) -> None:
    """Repair any set of candidates, improve it by a short cool annealing, and offer it."""

    def job(lane: Lane) -> None:
        chosen = repair(lane.walker, np.asarray(start, dtype=np.int64), lane.done)
        if chosen is not None:
            _anneal(lane, chosen, _PER_TURBINE * (len(chosen) + 2), _COOL)
        run.count(evaluations=0 if chosen is not None else lane.used)

    in_lanes(run, job, math.inf, 1, 2)


def _rounds(lane: Lane) -> None:
    """Alternate fresh starts with work on the best layout.

    Rounds lengthen up to a thorough one, and now and then one is many times as long. The last
    fills the time that is left.
    """
    run, rng, usual, owed = lane.run, lane.walker.rng, 0.0, 0.0
    if run.chosen is not None:
        _rework(lane, _PER_TURBINE * len(run.chosen))
        # A fresh start that is both hasty and shorter than the earlier work has no chance.
        if lane.left < min(lane.earlier, _thorough(run, len(run.chosen)) / 4):
            _rework(lane, math.inf)
    while not lane.done():
        start = fresh_start(run.tables, rng)
        count = max(len(start if run.chosen is None else run.chosen), 1)
        usual = max(min(_GROWTH * usual, _thorough(run, count)), 50 * count + 500)
        last = lane.left < 4 * usual
        length = (
            0.6 * lane.left if last else min(usual / (1 - rng.random()) ** _TAIL, lane.left / 2)
        )
        _anneal(lane, start, length, _between(rng, *_HOT))
        owed, before = owed + length * (1 if _owners_bind(run) else _REWORK_SHARE), lane.used
        _rework(lane, lane.left if last else owed)
        owed -= lane.used - before


def _thorough(run: Run, count: int) -> float:
    """The evaluations beyond which, by trial, more rounds do more than longer ones."""
    return count**2 * len(run.tables.candidates) / 5


def _owners_bind(run: Run) -> bool:
    rules = run.tables.rules
    return bool(rules.max_owners < len(rules.owner_fee) or rules.owner_fee.any())


def _rework(lane: Lane, evaluations: float) -> None:
    """Anneal the run's best layout again: all of it, one patch of it, or with other owners."""
    run, rng, rules = lane.run, lane.walker.rng, lane.run.tables.rules
    spots, end = run.tables.candidates, lane.used + evaluations
    while (best := run.chosen) is not None and lane.used < end and not lane.done():
        if _owners_bind(run) and rng.random() < 0.8:
            length = _between(rng, 0.1, 1) * _PER_TURBINE * (len(best) + 1)
            _anneal(lane, with_other_owners(rules, best, rng), length, _between(rng, *_WARM))
            continue
        size = round(_between(rng, _PATCH[0], max(_PATCH[1], 1.5 * len(best))))
        centre = rng.integers(len(spots))
        distance = np.hypot(
            spots.x_m[best] - spots.x_m[centre], spots.y_m[best] - spots.y_m[centre]
        )
        frozen = best[np.argsort(distance, kind="stable")[size:]]
        hot = _between(rng, *(_WARM if size <= _PATCH[1] else _MILD))
        _anneal(lane, best, _PER_TURBINE * (len(best) - len(frozen) + 1), hot, frozen)


def _anneal(lane: Lane, start: Ints, length: float, hot: float, frozen: Ints | None = None) -> None:
    """Cool from `hot` over `length` evaluations, or by the deadline, and end at a local optimum."""
    run, walker, first, began = lane.run, lane.walker, lane.used, lane.run.seconds
    length = max(min(length, walker.state.limit - first), 1)
    stage = math.ceil(length / _STAGES)
    walker.start(start, frozen)
    lane.report(now=run.best is None)
    progress = 0.0
    while progress < 1 and not lane.done():
        walker.advance(min(walker.slice, stage), _temperature(walker, hot, progress))
        lane.report(now=False)
        progress = (lane.used - first + stage) / length
        if not lane.repeatable:
            progress = max(
                progress, 1.05 * (run.seconds - began) / max(lane.deadline - began, 1e-9)
            )
    if (best := walker.best) is not None and not lane.done():
        walker.start(best)
        end = lane.used + min(stage, 60 * len(best))
        while lane.used < end and not lane.done():
            walker.advance(min(walker.slice, end - lane.used), 0.0, strict=True)
    lane.report()


def _temperature(walker: Walker, hot: float, progress: float) -> float:
    """Geometric cooling, in step with the farm's wake loss and with how uneven its wind is.

    Uneven costs make the start hotter.
    """
    wakes, members = walker.tables.wakes, members_of(walker.farm)
    loss = (wakes.gain[members].sum() - walker.farm.sums.score) / max(len(members), 1)
    loss = max(loss, 1e-3 * walker.state.unit_kw)
    if len(members) and walker.tables.problem.wind.map:
        loss += 2 * wakes.response.top[members].std()
    spread = wakes.charge[members].std() if len(members) and wakes.charge.any() else 0.0
    return float((hot * (loss + spread)) ** (1 - progress) * (_COLD * loss) ** progress)


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    """A draw that is even on a logarithmic scale."""
    return float(low * (high / low) ** rng.random())
