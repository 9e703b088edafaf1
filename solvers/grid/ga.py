"""`ga`: a binary genetic algorithm on the candidates, with a bit for each landowner."""

import math

import numpy as np

from wflo.models.checks import Ints
from wflo.solvers.grid.breeding import Population, breed
from wflo.solvers.grid.farm import empty_farm
from wflo.solvers.grid.lane import Lane, in_lanes
from wflo.solvers.grid.repair import repair
from wflo.solvers.grid.starts import fresh_start
from wflo.solvers.runtime.run import Run

_POPULATION = 100
_PATIENCE = 100
"""A population that has not improved for this many children per candidate starts afresh."""


def ga(run: Run) -> None:
    """Evolve a population on each thread. One evaluation is one child."""
    if len(run.tables.candidates):
        run.phase = "breeding"
        in_lanes(run, _populations, math.inf, run.options.threads, 6)


def _populations(lane: Lane) -> None:
    run, walker, tables = lane.run, lane.walker, lane.run.tables
    founder = run.chosen
    while not lane.done():
        if founder is None:
            founder = repair(walker, fresh_start(tables, walker.rng), lane.done)
        if founder is None:
            break
        population = _founded(lane, founder)
        walker.start(founder)
        lane.report()
        record, improved_at, founder = -math.inf, lane.used, None
        while lane.used - improved_at < _PATIENCE * len(tables.candidates) and not lane.done():
            children = min(walker.slice // 30 + 1, walker.state.limit - lane.used)
            seed = int(walker.rng.integers(2**32))
            breed(tables.wakes, tables.rules, walker.walk, population, children, seed)
            lane.report(now=False)
            if population.fitness.max() > record:
                record, improved_at = population.fitness.max(), lane.used
        lane.report()
    lane.report()


def _founded(lane: Lane, founder: Ints) -> Population:
    """One feasible genome, and random ones of various densities."""
    tables, rng = lane.run.tables, lane.walker.rng
    rules, spots, rows = tables.rules, tables.candidates, _POPULATION + 1
    counts = rng.integers(rules.count_min, rules.count_max + 1, (rows, 1))
    sites = rng.random((rows, len(spots))) * len(spots) < counts
    owners = rng.random((rows, len(rules.owner_fee))) < 0.5
    sites[0] = np.isin(np.arange(len(spots)), founder)
    owners[0] = np.isin(np.arange(owners.shape[1]), rules.owner[founder])
    fitness, order = np.full(_POPULATION, -np.inf), np.zeros(len(spots) + 1, np.int64)
    return Population(sites, owners, fitness, spots.x_m, spots.y_m, empty_farm(tables), order)
