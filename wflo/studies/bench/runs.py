"""Running methods on built-in instances, and checking each run against what is known."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

from wflo.models.errors import InputError
from wflo.models.objective import Objective
from wflo.solvers.methods import method_named
from wflo.solvers.runtime.options import Options, all_threads
from wflo.solvers.runtime.result import Result
from wflo.solvers.solve import solve
from wflo.studies.bench.known import KNOWN, Key, Known
from wflo.studies.bench.sets import members, variant

FORMAT = 1
_ROUNDING = 1e-8


class Job(NamedTuple):
    """One run to make."""

    instance: str
    method: str
    seed: int


class Row(NamedTuple):
    """One run's figures. Where a method refused the instance, `refusal` says why."""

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


def plan(names: Iterable[str], methods: Iterable[str], seeds: Iterable[int]) -> list[Job]:
    """Every combination, after checking each name."""
    names, methods = members(names), list(dict.fromkeys(methods))
    for name in names:
        variant(name)
    for method in methods:
        method_named(method)
    return [Job(*job) for job in product(names, methods, seeds)]


def sweep(
    jobs: Sequence[Job],
    time_limit: float = 60.0,
    gap: float = 0.0,
    threads: int | None = None,
    scheduler: str | None = None,
) -> Iterator[Row]:
    """Yield a row as each run ends. On a cluster, a run takes one thread unless told otherwise."""
    if threads is None:
        threads = all_threads() if scheduler is None else 1
    run = partial(run_job, options=Options(time_limit, gap, threads))
    if scheduler is None:
        return map(run, jobs)
    from wflo.solvers.runtime.cluster.use import map_on_cluster

    return map_on_cluster(scheduler, run, jobs)


def run_job(job: Job, options: Options) -> Row:
    """Solve one instance. The solver is told nothing of the known value."""
    problem = variant(job.instance)
    kind = problem.objective.kind
    try:
        result = solve(
            problem,
            job.method,
            time_limit=options.time_limit,
            gap=options.gap,
            threads=options.threads,
            seed=job.seed,
        )
    except InputError as error:
        return Row(*job, kind, "refused", refusal=str(error))
    count = problem.constraints.count
    known = None if isinstance(count, tuple) else KNOWN.get(Key(problem.name, kind, count))
    return Row(
        *job,
        objective_kind=kind,
        status=result.status,
        stop_reason=result.stop_reason,
        turbines=len(result.turbines),
        objective=result.objective,
        bound=result.bound,
        gap=result.gap,
        certified_share=certified_share(result) if isinstance(count, int) else None,
        nodes=result.nodes,
        seconds=result.seconds,
        known=known.value if known else None,
        known_proven=known.proven if known else None,
        contradiction=contradiction(result, known) if known else None,
    )


def certified_share(result: Result) -> float | None:
    """The share of the layout's wake loss that no layout of as many turbines can avoid."""
    free, power, bound = result.no_wake_power_kw, result.power_kw, result.bound
    if result.objective_kind != "energy" or not free or not power or bound is None or free <= power:
        return None
    return max(free - bound, 0.0) / (free - power)


def contradiction(result: Result, known: Known) -> str | None:
    """How a result and a known value cannot both be right, or None if they can."""
    sign = Objective(result.objective_kind).sign
    value = f"{known.value:.{known.decimals}f}"
    if result.status == "infeasible":
        return f"it claims that no layout exists, but one reaches {value}"
    if result.bound is not None and sign * (known.value - result.bound) > known.precision:
        return f"its bound {result.bound:.10g} excludes a known layout, which reaches {value}"
    covered = known.proven and method_named(result.method).kind != "free"
    if covered and result.objective and sign * (result.objective - known.value) > known.precision:
        return f"its layout reaches {result.objective:.10g}, beyond the proven optimum {value}"
    return None


def with_row(rows: Sequence[Row], new: Row) -> list[Row]:
    """The rows and a new one, with a contradiction where a bound excludes another run's layout."""
    for row in rows:
        new = _against(new, row)
    return [*(_against(row, new) for row in rows), new]


def _against(row: Row, other: Row) -> Row:
    comparable = other.instance == row.instance and method_named(other.method).kind != "free"
    if row.contradiction or not comparable or other.objective is None:
        return row
    found = f"{other.method} with seed {other.seed} reached {other.objective:.10g}"
    if row.status == "infeasible":
        return row._replace(contradiction=f"it claims that no layout exists, but {found}")
    sign, slack = Objective(row.objective_kind).sign, _ROUNDING * abs(other.objective)
    if row.bound is not None and sign * (other.objective - row.bound) > slack:
        return row._replace(contradiction=f"its bound is {row.bound:.10g}, but {found}")
    return row
