"""How many seeds of `search` reach the best known values, and how soon.

    python -m benchmarks.search [--quick] [--seeds N] [--threads N] [--large] [INSTANCE ...]

A run ends when it reaches the known value, except on Horns Rev, where it can go well past it.
`--large` instead follows one run on 10,000 candidates, which takes about 2.5 GB.
"""

import argparse
import math
import statistics
from dataclasses import replace

import numpy as np

import wflo
from benchmarks.machine import describe
from wflo.models.tables.build import Tables, build_tables
from wflo.solvers.grid.search import search
from wflo.solvers.runtime.options import Options, all_threads
from wflo.solvers.runtime.run import Progress, Run
from wflo.solvers.runtime.supervise import supervise
from wflo.studies.bench.known import KNOWN, Key

SECONDS = {"n80": 10, "mosetti": 20, "chen": 20, "hornsrev-285": 10, "hornsrev-1073": 60}
TOLERANCE = 2e-7
"""Known values come from other programs, which agree with the evaluator to about this share."""


def problem_of(key: Key) -> wflo.Problem:
    """The instance under the key's objective and count."""
    problem = wflo.load(key.instance).with_objective(key.objective)
    return problem if key.turbines is None else problem.with_constraints(count=key.turbines)


def reaches(key: Key, objective: float | None) -> bool:
    """Whether a value is as good as the known one, as far as its digits tell."""
    known, sign = KNOWN[key], wflo.Objective(key.objective).sign
    margin = max(known.precision / 2, TOLERANCE * known.value)
    return objective is not None and sign * (objective - known.value) >= -margin


def searched(tables: Tables, options: Options, goal: Key | None = None) -> Run:
    """A run of `search` on tables that are built already, which ends early at the `goal`."""
    run = Run(tables.problem, options)
    run.adopt(tables)

    def watch(state: Progress) -> None:
        if goal and reaches(goal, state.objective):
            run.stop("finished")

    supervise(run, lambda: search(run), watch)
    return run


def row(key: Key, seconds: float, seeds: int, threads: int) -> str:
    """One line of the table."""
    tables = build_tables(problem_of(key), threads)
    goal = None if key.instance.startswith("hornsrev") else key
    runs = [searched(tables, Options(seconds, 0, threads, seed), goal) for seed in range(seeds)]
    times = [
        next((past.seconds for past in run.history if reaches(key, past.objective)), math.inf)
        for run in runs
    ]
    values = [run.best.objective for run in runs]
    best = max(values, key=lambda value: tables.problem.objective.sign * value)
    cells = [
        *(key.instance, key.turbines or "free", f"{seconds:g}"),
        f"{sum(time < math.inf for time in times)} of {seeds}",
        *(f"{t:.2f}" if t < math.inf else "-" for t in (statistics.median(times), max(times))),
        *(
            f"{v:.{KNOWN[key].decimals}f}"
            for v in (KNOWN[key].value, statistics.median(values), best)
        ),
    ]
    return f"| {' | '.join(map(str, cells))} |"


def large(side: int, seconds: float, threads: int) -> None:
    """Follow one run for 150 turbines on a square of 7 km, in the wind of Horns Rev."""
    x, y = (v.ravel() for v in np.meshgrid(*[np.linspace(0, 7000, side)] * 2))
    problem = replace(wflo.load("hornsrev-285"), site=wflo.Site(x, y)).with_constraints(count=150)
    run = searched(build_tables(problem, threads), Options(seconds, threads=threads))
    found = [past for past in run.history if past.objective is not None]
    print(f"{side**2:,} candidates, {run.evaluations:,} evaluations\n")
    print("| Seconds after the tables are built | kW |\n|--:|--:|")
    for moment in [found[0].seconds, *(seconds * share for share in (0.03, 0.1, 0.3, 1))]:
        so_far = [past.objective for past in found if past.seconds <= moment or moment == seconds]
        if so_far:
            print(f"| {moment:.1f} | {so_far[-1]:,.1f} |")


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", help="only names that start like these")
    parser.add_argument("--quick", action="store_true", help="one seed, a twentieth of the time")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--threads", type=int, default=min(all_threads(), 2))
    parser.add_argument("--large", action="store_true")
    args = parser.parse_args()
    share, seeds = (0.05, 1) if args.quick else (1, args.seeds)
    print(f"{describe()}, {args.threads} threads\n")
    if args.large:
        large(40 if args.quick else 100, 60 * share, args.threads)
        return
    print("| Instance | Count | Limit s | Seeds | Median s | Slowest s | Known | Median | Best |")
    print("|---" + "|--:" * 8 + "|")
    for key in KNOWN:
        limits = [limit for family, limit in SECONDS.items() if key.instance.startswith(family)]
        if limits and key.instance.startswith(tuple(args.instances or [""])):
            print(row(key, limits[0] * share, seeds, args.threads), flush=True)


if __name__ == "__main__":
    main()
