"""The tasks that workers run. A worker keeps nothing but the tables of its latest problems."""

import json
import threading
import zlib
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import wflo
from wflo.models.checks import Floats, Ints
from wflo.models.errors import InputError
from wflo.models.serial import problem_from_data, problem_to_data
from wflo.models.tables.build import Tables, build_tables, table_scores
from wflo.solvers.exact.tree.branchings import branching_named
from wflo.solvers.exact.tree.driver import next_limit
from wflo.solvers.exact.tree.nodes import Branching, Expansion, Nodes, pick
from wflo.solvers.runtime import clock
from wflo.solvers.runtime.checkpoint.format import candidates_digest
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Run

_MOST_LEAVES = 64
_building = threading.Lock()


class Packed(NamedTuple):
    """A problem as compressed JSON. It goes with every task, so any worker can take any task.

    The other fields let a worker check that it builds the same tables, or its prunes would be void.
    """

    data: bytes
    digest: str
    release: str
    sums: tuple[float, ...]


class Loan(NamedTuple):
    """Nodes to search for about `seconds`, and what `Branching.save` gave for them."""

    branching: str
    nodes: Nodes
    cutoff: Floats
    seconds: float
    warm: dict[str, np.ndarray]


def pack(tables: Tables) -> Packed:
    """What a worker needs to build these tables for itself."""
    data = zlib.compress(json.dumps(problem_to_data(tables.problem)).encode())
    return Packed(data, candidates_digest(tables.candidates), wflo.__version__, _sums(tables))


def expand(packed: Packed, loan: Loan) -> tuple[Expansion, dict[str, np.ndarray]]:
    """Search a loan, and give the warm starts of what is left of it.

    The cutoff is never raised here, so all that is discarded is covered by the client's own
    layout. Instead the search returns as soon as it meets a layout that looks better.
    """
    name, nodes, cutoff, seconds, warm = loan
    with _building:
        wakes, branching = _tables(packed).wakes, _branching(packed, name)
        if branching.slow_nodes:  # Each task has one thread, and so must its linear algebra.
            threadpool_limits(1, "blas")
    branching.load(warm)
    leaves: list[Ints] = []
    visited, limit, end = 0, 1, clock.now() + seconds
    while len(nodes.bound) and len(leaves) < _MOST_LEAVES:
        started = clock.now()
        if branching.slow_nodes:  # There are few, and the best one holds the gap.
            nodes = pick(nodes, np.argsort(nodes.bound, kind="stable"))
        nodes, found, steps = branching.expand(nodes, cutoff, limit)
        leaves, visited, now = leaves + found, visited + steps, clock.now()
        if now >= end or any(table_scores(wakes, leaf)[0] > cutoff[len(leaf)] for leaf in found):
            break
        limit = next_limit(limit, steps, now - started)
    return Expansion(nodes, leaves, visited), branching.save(nodes, np.inf)


def start(
    packed: Packed, chosen: Ints | None, seed: int, stream: int, seconds: float
) -> tuple[Ints | None, int]:
    """One start of the grid heuristic: its best candidates and its number of evaluations."""
    from wflo.solvers.grid.search import improve

    end = clock.now() + seconds
    with _building:
        tables = _tables(packed)
    run = Run(tables.problem, Options(max(end - clock.now(), 0), threads=1, seed=seed))
    run.adopt(tables)
    if chosen is not None:
        run.offer(chosen)
    if not run.should_stop():
        improve(run, run.remaining, 1, stream)
    return run.chosen, run.evaluations


@lru_cache(maxsize=2)
def _tables(packed: Packed) -> Tables:
    if packed.release != wflo.__version__:
        raise InputError(f"a worker has wflo {wflo.__version__}, but needs {packed.release}")
    tables = build_tables(problem_from_data(json.loads(zlib.decompress(packed.data))))
    if candidates_digest(tables.candidates) != packed.digest:
        raise InputError("a worker lists other candidates for the same problem")
    if not np.allclose(_sums(tables), packed.sums, rtol=1e-9, atol=0):
        raise InputError("a worker finds other scores or rules for the same problem")
    return tables


def _sums(tables: Tables) -> tuple[float, ...]:
    wakes, rules = tables.wakes, tables.rules
    parts = (wakes.response.top, wakes.charge, rules.forced, rules.conflict, rules.rows)
    return tuple(float(part.sum()) for part in parts)


@lru_cache(maxsize=2)
def _branching(packed: Packed, name: str) -> Branching:
    return branching_named(name, _tables(packed))
