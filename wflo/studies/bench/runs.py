"""Running methods on built-in instances, and checking each run against what is known."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, NamedTuple

from wflo.models.economics.objective import GOALS
from wflo.models.errors import InputError
from wflo.models.problem import Problem
from wflo.solvers.methods import method_named
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.result import Result
from wflo.solvers.runtime.run import Progress
from wflo.solvers.solve import solved
from wflo.solvers.warm_start import leaves_candidates
from wflo.studies.bench.known import KNOWN, Key, Known
from wflo.studies.bench.sets import members, variant

if TYPE_CHECKING:
    from wflo.verify.folder import Verdict

FORMAT = 1
_ROUNDING = 1e-8
_COPIED = ("status", "stop_reason", "objective", "bound", "bound_covers", "gap", "nodes", "seconds")


class Trial(NamedTuple):
    """One run to make."""

    instance: str
    method: str
    seed: int


class Row(NamedTuple):
    """One run's figures. Where a method refused the instance, `refusal` says why.

    `changes` lists the flags that changed the instance. `verified` is None without a certificate.
    """

    instance: str
    method: str
    seed: int
    objective_kind: str
    status: str
    stop_reason: str | None = None
    turbines: int | None = None
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    certified_share: float | None = None
    nodes: int | None = None
    seconds: float | None = None
    known: float | None = None
    known_proven: bool | None = None
    contradiction: str | None = None
    refusal: str | None = None
    changes: str | None = None
    bound_covers: str | None = None
    off_candidates: bool = False
    verified: bool | None = None


class Terms(NamedTuple):
    """What all the runs of a benchmark share. `overrides` are keywords of `load`."""

    options: Options
    overrides: Mapping[str, Any] = {}
    certificate: bool = False


def plan(
    names: Iterable[str],
    methods: Iterable[str],
    seeds: Iterable[int],
    overrides: Mapping[str, Any] | None = None,
) -> list[Trial]:
    """Every combination, after checking each name."""
    names, methods = members(names), list(dict.fromkeys(methods))
    for name in names:
        variant(name, overrides)
    for method in methods:
        method_named(method)
    return [Trial(*job) for job in product(names, methods, seeds)]


def sweep(
    jobs: Sequence[Trial],
    terms: Terms,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Iterator[Row]:
    """Yield a row as each run ends."""
    if scheduler is None:
        return (run_job(job, terms, progress) for job in jobs)
    from wflo.solvers.runtime.cluster.use import map_on_cluster

    return map_on_cluster(scheduler, partial(run_job, terms=terms), jobs)


def run_job(job: Trial, terms: Terms, progress: Callable[[Progress], None] | None = None) -> Row:
    """Solve one instance. The solver is told nothing of the known value."""
    problem = variant(job.instance, terms.overrides)
    changes = ", ".join(f"{name} {value}" for name, value in terms.overrides.items()) or None
    row = Row(*job, problem.goal.name, "refused", changes=changes)
    try:
        result, verdict = _solved(problem, job, terms, progress)
    except InputError as error:
        return row._replace(refusal=str(error))
    count, known = problem.constraints.count, None
    # Known values belong to the instance's own physics and candidates.
    if terms.overrides.keys() <= {"count", "objective"} and not isinstance(count, tuple):
        known = KNOWN.get(Key(problem.name, problem.goal.name, count))
    same_free_power = isinstance(count, int) and not problem.wind.map
    off_grid = leaves_candidates(problem, job.method)
    fault = contradiction(result, known, off_grid) if known else None
    if verdict and not verdict.verified:
        fault = f"its certificate was not verified: {verdict.reason}"
    return row._replace(
        **{name: getattr(result, name) for name in _COPIED},
        turbines=len(result.turbines),
        certified_share=certified_share(result) if same_free_power else None,
        known=known.value if known else None,
        known_proven=known.proven if known else None,
        contradiction=fault,
        off_candidates=off_grid,
        verified=verdict.verified if verdict else None,
    )


def _solved(
    problem: Problem, job: Trial, terms: Terms, progress: Callable[[Progress], None] | None
) -> tuple[Result, "Verdict | None"]:
    run = partial(
        solved, problem, job.method, replace(terms.options, seed=job.seed), progress=progress
    )
    if not terms.certificate:
        return run()[1], None
    from wflo.verify.folder import verify_folder

    with TemporaryDirectory() as folder:
        result = run(checkpoint=folder, certificate=True)[1]
        claims = result.bound is not None or result.status == "infeasible"
        return result, verify_folder(Path(folder)) if claims else None


def certified_share(result: Result) -> float | None:
    """The share of the layout's wake loss that no layout of as many turbines can avoid."""
    free, power, bound = result.no_wake_power_kw, result.power_kw, result.bound
    if (
        not GOALS[result.objective_kind].is_power
        or not free
        or not power
        or bound is None
        or free <= power
    ):
        return None
    return max(free - bound, 0.0) / (free - power)


def contradiction(result: Result, known: Known, off_candidates: bool = False) -> str | None:
    """How a result and a known value cannot both be right, or None if they can."""
    sign = GOALS[result.objective_kind].sign
    value = f"{known.value:.{known.decimals}f}"
    if result.status == "infeasible":
        return f"it claims that no layout exists, but one reaches {value}"
    if result.bound is not None and sign * (known.value - result.bound) > known.precision:
        return f"its bound {result.bound:.10g} excludes a known layout, which reaches {value}"
    covered = known.proven and not off_candidates
    if covered and result.objective and sign * (result.objective - known.value) > known.precision:
        return f"its layout reaches {result.objective:.10g}, beyond the proven optimum {value}"
    return None


def with_row(rows: Sequence[Row], new: Row) -> list[Row]:
    """The rows and a new one, with a contradiction where a bound excludes another run's layout."""
    for row in rows:
        new = _against(new, row)
    return [*(_against(row, new) for row in rows), new]


def _against(row: Row, other: Row) -> Row:
    covered = row.off_candidates or not other.off_candidates
    if (
        row.contradiction
        or other.instance != row.instance
        or not covered
        or other.objective is None
    ):
        return row
    found = f"{other.method} with seed {other.seed} reached {other.objective:.10g}"
    if row.status == "infeasible":
        return row._replace(contradiction=f"it claims that no layout exists, but {found}")
    sign, slack = GOALS[row.objective_kind].sign, _ROUNDING * abs(other.objective)
    if row.bound is not None and sign * (other.objective - row.bound) > slack:
        return row._replace(contradiction=f"its bound is {row.bound:.10g}, but {found}")
    return row
