"""One unbroken run against three resumed parts: ``python -m benchmarks.resuming``.

The first two parts each get a third of the unbroken run's time, and the last as long as it needs.
Times are by the wall, and include writing and reading the checkpoints.
"""

import argparse
import tempfile
import time

import wflo
from benchmarks.machine import describe


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instance", default="mosetti-b")
    parser.add_argument("--count", type=int, default=39)
    parser.add_argument("--gap", type=float, default=0.0)
    parser.add_argument("--threads", type=int)
    given = parser.parse_args()
    problem = wflo.load(given.instance).with_objective("energy").with_constraints(count=given.count)
    options = {"gap": given.gap, "threads": given.threads}
    wflo.solve(problem, time_limit=2, **options)  # Loads the kernels.
    print(f"{given.instance}, {given.count} turbines, to a gap of {given.gap:g}. {describe()}\n")
    print("| Run | Gap | Nodes | Seconds | Against unbroken |\n|---|--:|--:|--:|--:|")
    unbroken = 0.0
    for name in ("unbroken", "three parts"):
        with tempfile.TemporaryDirectory() as folder:
            started, part = time.monotonic(), unbroken / 3 or 86400
            result = wflo.solve(problem, time_limit=part, checkpoint=folder, **options)
            for limit in (part, 86400) if unbroken else ():
                result = wflo.resume(folder, time_limit=limit)
            seconds = time.monotonic() - started
        unbroken = unbroken or seconds
        figures = f"{result.gap:.4%} | {result.nodes:,} | {seconds:.1f} | {seconds / unbroken:.2f}"
        print(f"| {name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
