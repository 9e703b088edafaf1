"""Folders with certificates, and ways to change what they hold."""

import itertools
import json
from contextlib import closing
from functools import cache

import numpy as np

import wflo
from tests.cases import best_scores, random_turbine, tables_of
from wflo.solvers.exact.bounds.components.decompose import decompose
from wflo.solvers.exact.bounds.sdp.cells import bound_by_cells
from wflo.solvers.exact.certificate.keeping import CERTIFICATE_FILE, certify, write_certificate
from wflo.solvers.exact.narrowing import bound_by_tolls, narrowed_roots
from wflo.solvers.exact.tree.branchings import branching_named
from wflo.solvers.exact.tree.driver import Tree
from wflo.solvers.exact.tree.semidefinite import Semidefinite
from wflo.solvers.runtime.checkpoint.format import problem_text
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Run
from wflo.verify.archive import Archive
from wflo.verify.choices import Choices
from wflo.verify.folder import verify_folder
from wflo.verify.losses import OwnLosses
from wflo.verify.trees import Trees


def written(run, folder):
    """A folder with the problem and the certificate of a run that has a witness."""
    write_certificate(run, folder)
    (folder / "problem.json").write_text(problem_text(run.problem))
    return folder


def assert_verifies(run, folder):
    verdict = verify_folder(written(run, folder))
    assert verdict.verified, verdict
    assert verdict.infeasible == run.infeasible
    if not run.infeasible:
        assert np.isclose(verdict.verified_bound, run.progress().bound, rtol=2e-7, atol=0)
    return verdict


def arrays_in(folder):
    """The certificate's arrays, with the header as a dictionary."""
    with np.load(folder / CERTIFICATE_FILE) as file:
        return {**file, "header": json.loads(file["header"].item())}


def rewrite(folder, arrays):
    np.savez(folder / CERTIFICATE_FILE, **{**arrays, "header": json.dumps(arrays["header"])})
    return folder


def certified_run(tables, **options):
    """A run with a witness."""
    run = Run(tables.problem, Options(**{"threads": 1, **options}))
    run.adopt(tables)
    certify(run)
    return run


def checker_for(tables, folder, **changes):
    """The checker's `OwnLosses` for the classes of some tables."""
    rewrite(written(certified_run(tables), folder), arrays_in(folder) | changes)
    with closing(Archive(folder / CERTIFICATE_FILE)) as archive:
        return OwnLosses(Choices(tables.problem, archive), archive)


def bounded_by(bound, problem, rounds=60):
    """A run of one bound alone, without heuristics, for some rounds of its work."""
    run, asked = certified_run(tables_of(problem), time_limit=600), itertools.count()

    def stop():
        return run.should_stop() or next(asked) > rounds

    if run.infeasible:
        return run
    if bound == "parts":
        decompose(run, stop)
    elif bound == "tolls":
        bound_by_tolls(run, stop)
        if run.open_counts():
            nodes = narrowed_roots(run)
            Tree(run, Semidefinite(run.tables, few_layouts=1), nodes, new=True).search(stop, 1)
    elif bound == "cells":
        bound_by_cells(run, stop)
    elif bound == "semidefinite":
        Tree(run, Semidefinite(run.tables, few_layouts=1)).search(stop, 1)
    else:
        Tree(run, branching_named(bound, run.tables)).search(stop, 1)
    return run


def assert_never_below_the_best(problem, folder):
    """Asked for less than each count's best score, the checker gives no less than that."""
    with closing(Archive(folder / CERTIFICATE_FILE)) as archive:
        losses = OwnLosses(Choices(problem, archive), archive)
        for count, best in best_scores(problem).items():
            for threshold in (best - 1e-6 * abs(best) - 1e-9, -np.inf):
                assert Trees(losses, archive).bound(count, threshold) >= best - 1e-9


@cache
def symmetric_case(seed):
    """A square grid under an even rose, which has the eight symmetries of a square."""
    rng = np.random.default_rng([3, seed])
    x, y = (150.0 * v for v in np.divmod(np.arange(16), 4))
    wind = wflo.Wind(np.arange(0, 360, 30), np.full(12, 9.0), np.full(12, 1 / 12))
    rules = wflo.Constraints([3, (3, 4)][seed % 2], min_spacing_m=[0, 160][seed % 3 == 2])
    wake = wflo.Wake("jensen", rng.uniform(0.1, 0.3), thrust=["free", "local"][seed % 4 == 3])
    return wflo.Problem([random_turbine(rng, "A")], wind, wake, wflo.Site(x, y), rules)
