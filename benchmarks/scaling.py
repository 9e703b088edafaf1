"""Time and memory from 1,000 to 10,000 candidates, with 150 turbines and 72 directions.

Run ``python -m benchmarks.scaling [--quick]``. The turbine, the wind and the wake model are those
of the Horns Rev instances, on a square of 8 km with an ever finer grid. ``hornsrev-1073`` comes
last. Each case runs in a process of its own, so that its peak memory is its own.
"""

import argparse
import json
import math
import resource
import subprocess
import sys
import time
from dataclasses import replace

import numpy as np

import wflo
from benchmarks.machine import describe
from wflo.solvers.execute import execute
from wflo.solvers.runtime.options import Options
from wflo.solvers.runtime.run import Run
from wflo.studies.bench.runs import certified_share

_SIDE_M, _TURBINES = 8000.0, 150


def square_farm(candidates: int) -> wflo.Problem:
    """The first `candidates` points of the coarsest grid on the square that has so many."""
    line = np.linspace(0, _SIDE_M, math.ceil(math.sqrt(candidates)))
    x, y = (axis.ravel()[:candidates] for axis in np.meshgrid(line, line))
    problem = wflo.load("hornsrev-285").with_constraints(count=_TURBINES)
    return replace(problem, site=wflo.Site(x, y), name=f"square-{candidates}")


def measure(case: str, time_limit: float) -> dict[str, float | None]:
    """Solve a case, given by its name or its number of candidates, in this process."""
    problem = square_farm(int(case)) if case.isdecimal() else wflo.load(case)
    started = time.monotonic()
    run = Run(problem, Options(time_limit))
    result = execute(run, "auto")
    wall = time.monotonic() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    first = run.tables.wakes.weights.first if len(run.ceiling) else None
    return {
        "pairs": None if first is None else int(np.count_nonzero(first[1:] != first[:-1])),
        "first": next((row[0] for row in result.history if row[1] is not None), None),
        "bytes": peak * (1 if sys.platform == "darwin" else 1024),
        "power": result.power_kw,
        "bound": result.bound,
        "gap": result.gap,
        "certified": certified_share(result),
        "wall": wall,
    }


def in_own_process(case: str, time_limit: float) -> dict[str, float | None]:
    command = [sys.executable, "-m", "benchmarks.scaling", "--one", case]
    return json.loads(subprocess.check_output([*command, "--time-limit", str(time_limit)]))


def line(case: str, found: dict[str, float | None]) -> str:
    """A row of the table, with a dash for what the run did not reach."""

    def cell(key: str, style: str, unit: float | None = 1.0) -> str:
        value = found[key]
        return "-" if value is None or not unit else format(value / unit, style)

    pairs = found["pairs"]
    cells = [case, cell("pairs", ".2f", 1e6), cell("first", ".1f")]
    cells += [cell("first", ".2f", pairs and pairs / 1e6), cell("bytes", ".2f", 1e9)]
    cells += [cell("bytes", ".0f", pairs), cell("power", ".0f"), cell("bound", ".0f")]
    cells += [cell("gap", ".2%"), cell("certified", ".0%"), cell("wall", ".1f")]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two small sizes, 5 s each")
    parser.add_argument("--time-limit", type=float, default=60.0)
    parser.add_argument("--one", metavar="CASE", help="measure one case here and print JSON")
    given = parser.parse_args()
    if given.one:
        print(json.dumps(measure(given.one, given.time_limit)))
        return
    cases, limit = ["1000", "2000", "5000", "10000", "hornsrev-1073"], given.time_limit
    if given.quick:
        cases, limit = ["500", "1000"], 5.0
    in_own_process(cases[0], 5.0)  # Compiling would add to the time and to the memory.
    print(f"auto, time limit {limit:g} s. {describe()}\n")
    header = ["Candidates", "Interacting pairs, millions", "First layout, s", "s per million pairs"]
    header += ["Peak memory, GB", "Bytes per pair", "Layout, kW", "Bound, kW", "Gap"]
    header += ["Wake loss certified", "Wall time, s"]
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for case in cases:
        print(line(case, in_own_process(case, limit)), flush=True)


if __name__ == "__main__":
    main()
