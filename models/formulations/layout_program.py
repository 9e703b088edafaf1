"""Whole programs: the rules with a first cut per candidate, or with the pairwise approximation."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.errors import InputError
from wflo.models.formulations.clusters import cluster_cuts
from wflo.models.formulations.coefficients import pair_losses
from wflo.models.formulations.cuts import chain_cuts, share_rows, tidy
from wflo.models.formulations.families import owners_used, rules_program
from wflo.models.formulations.program import Columns, Program, stacked
from wflo.models.problem import Problem
from wflo.models.tables.build import Tables, build_tables

MAX_CONFLICTS = 2_000_000
MAX_PAIRWISE_CANDIDATES = 3_000

_FIRST_CUT_TERMS = 150_000
_BLOCK_PAIRS = 100_000


def tables_for_model(problem: Problem) -> Tables:
    """The tables of a problem that a user wants as a model."""
    tables = build_tables(problem)
    if len(tables.candidates) == tables.candidates.fixed:
        raise InputError(f"{problem.name}: no turbine may stand on any of the site's points")
    check_fits(tables, "a linear model")
    return tables


def fits(tables: Tables) -> bool:
    """Whether the spacing rule is small enough to be written as rows."""
    return int(np.count_nonzero(tables.rules.conflict)) <= 2 * MAX_CONFLICTS


def check_fits(tables: Tables, what: str) -> None:
    """Refuse a problem whose rows would be too many, naming `what` was asked for."""
    if not fits(tables):
        raise InputError(
            f"{what} cannot hold the {np.count_nonzero(tables.rules.conflict) // 2:,} pairs of "
            f"candidates that are too close together (the limit is {MAX_CONFLICTS:,}); "
            "enlarge the grid step, or use method auto"
        )


def bare_program(tables: Tables) -> Program:
    """The rules and a loss column per candidate, with no cut yet."""
    program = rules_program(tables.rules, tables.cliques, tables.wakes.gain)
    return with_losses(program, tables.wakes.response.top[tables.wakes.kind])


def with_losses(program: Program, most: Floats) -> Program:
    """Add the columns `loss_kw`, each from 0 to its `most`."""
    size = len(most)
    return program.extended([Columns("loss_kw", np.zeros(size), most, False, np.full(size, -1.0))])


def relaxed_program(tables: Tables, checkpoint: Callable[[], None] = lambda: None) -> Program:
    """The rules, cluster cuts and a chain cut per candidate. Its optimum is a bound."""
    size, cuts = len(tables.candidates), []
    for targets in _blocks(size):
        checkpoint()
        cuts.append(chain_cuts(tables, targets, np.zeros(size), _FIRST_CUT_TERMS // size))
    rows = [cluster_cuts(tables, checkpoint), stacked("chain_cuts", cuts)]
    return bare_program(tables).extended(rows=rows)


def pairwise_program(tables: Tables) -> Program:
    """An approximation, which adds up the losses that each pair of turbines would cause alone.

    Wakes do not combine so: it may overstate or understate a loss, and its optimum bounds nothing.
    A wake that would gain power counts as no loss.
    """
    size, wakes = len(tables.candidates), tables.wakes
    if size > MAX_PAIRWISE_CANDIDATES:
        raise InputError(
            f"the pairwise model takes at most {MAX_PAIRWISE_CANDIDATES:,} candidates, and there "
            f"are {size:,}; enlarge the grid step"
        )
    alone, most, rows = np.zeros(size), np.zeros(size), []
    for targets in _blocks(size):
        alone[targets], taken = pair_losses(wakes, targets[:0], np.arange(size), targets)
        shares = tidy(tables, targets, taken)
        most[targets] = shares.sum(axis=1)
        rows.append(share_rows("", tables.rules, tables.clique_of, targets, shares))
    program = with_losses(rules_program(tables.rules, tables.cliques, alone - wakes.charge), most)
    return program.extended(rows=[stacked("pairwise_losses", rows)])


def values_of(tables: Tables, chosen: Ints, loss_kw: Floats) -> Floats:
    """The columns `x`, `owner_used` and `loss_kw` for a layout and its turbines' losses."""
    x, loss = np.zeros((2, len(tables.candidates)))
    x[chosen], loss[chosen] = 1, loss_kw
    return np.concatenate([x, owners_used(tables.rules, chosen), loss])


def standing_apart(program: Program, tables: Tables) -> Program:
    """The same columns, with built and neighbouring turbines moved from `x` to `standing`."""
    x, new = program.columns[0], len(tables.candidates) - tables.candidates.fixed
    parts = (
        Columns(name, x.lower[part], x.upper[part], True, x.score[part])
        for name, part in (("x", slice(new)), ("standing", slice(new, None)))
    )
    return replace(program, columns=(*parts, *program.columns[1:]))


def describe_objective(problem: Problem, pairwise: bool) -> str:
    """What a program's objective is, and what its optimum says about the problem's."""
    text = f"The objective, to be maximised, is {problem.goal.describe_score()}"
    if problem.require_site().anywhere:
        text += ". It covers a grid of candidates only, although turbines may stand anywhere"
    if pairwise:
        return (
            f"{text}. This is the pairwise APPROXIMATION: it adds up the losses of pairs of "
            "turbines. Its optimum is no bound, and its layouts must be scored again."
        )
    return (
        f"{text}. This is a RELAXATION: cuts bound each turbine's wake loss from below, so its "
        "optimum is an upper bound on the true one, and its layouts must be scored again."
    )


def _blocks(size: int) -> Iterator[Ints]:
    step = max(1, min(_BLOCK_PAIRS // max(size, 1), 64))
    return (np.arange(start, min(start + step, size)) for start in range(0, size, step))
