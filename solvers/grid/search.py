"""`search`: rounds of annealing, from fresh starts and from the best layout so far."""

import math

import numpy as np

from wflo.models.checks import Ints
from wflo.solvers.grid.annealing import Walker
from wflo.solvers.grid.farm import members_of
from wflo.solvers.grid.lane import Lane, in_lanes
from wflo.solvers.grid.repair import repair
from wflo.solvers.grid.starts import fresh_start, with_other_owner
from wflo.solvers.run import Run

# Temperatures, as shares of the mean wake loss of one turbine.
_HOT = (0.08, 0.25)
_WARM = (0.02, 0.12)
_COOL = 0.02
_COLD = 0.006

_STAGES = 16
_GROWTH = 3.0
_PATCH = (6, 24)
"""How many neighbouring turbines are set free in a patch."""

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
    in_lanes(run, _rounds, seconds, threads, 1, stream)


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

    Rounds lengthen fast until each turbine can try each candidate many times, and slowly after
    that, since many starts then do more than a few long ones. The last fills the time that is left.
    """
    run, rng, length = lane.run, lane.walker.rng, 0.0
    if run.chosen is not None:
        _rework(lane, _PER_TURBINE * len(run.chosen))
    while not lane.done():
        start = fresh_start(run.tables, rng)
        count = max(len(start if run.chosen is None else run.chosen), 1)
        thorough = 20 * count * len(run.tables.candidates)
        length = max(min(_GROWTH * length, thorough), 1.03 * length, 50 * count + 500)
        if lane.left < 4 * length:
            length = 0.6 * lane.left
        _anneal(lane, start, length, _between(rng, *_HOT))
        _rework(lane, length / 2 if lane.left > length else lane.left)


def _rework(lane: Lane, evaluations: float) -> None:
    """Anneal the run's best layout again: all of it, one patch of it, or with another owner."""
    run, rng, rules = lane.run, lane.walker.rng, lane.run.tables.rules
    owners_bind = rules.max_owners < len(rules.owner_fee) or rules.owner_fee.any()
    spots, end = run.tables.candidates, lane.used + evaluations
    while (best := run.chosen) is not None and lane.used < end and not lane.done():
        size = round(_between(rng, *_PATCH))
        if owners_bind and rng.random() < 0.5:
            start = with_other_owner(rules, best, rng)
            frozen = np.intersect1d(start, best) if rng.random() < 0.5 else None
            _anneal(lane, start, _PER_TURBINE * size, _between(rng, *_WARM), frozen)
            continue
        centre = rng.integers(len(spots))
        distance = np.hypot(
            spots.x_m[best] - spots.x_m[centre], spots.y_m[best] - spots.y_m[centre]
        )
        frozen = best[np.argsort(distance, kind="stable")[size:]]
        length = _PER_TURBINE * (len(best) - len(frozen) + 1)
        _anneal(lane, best, length, _between(rng, *_WARM), frozen)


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
    """Geometric cooling, in step with the farm's wake loss. Uneven costs make the start hotter."""
    wakes, members = walker.tables.wakes, members_of(walker.farm)
    loss = (wakes.gain[members].sum() - walker.farm.sums.score) / max(len(members), 1)
    loss = max(loss, 1e-3 * walker.state.unit_kw)
    spread = wakes.charge[members].std() if len(members) and wakes.charge.any() else 0.0
    return float((hot * (loss + spread)) ** (1 - progress) * (_COLD * loss) ** progress)


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    """A draw that is even on a logarithmic scale."""
    return float(low * (high / low) ** rng.random())
