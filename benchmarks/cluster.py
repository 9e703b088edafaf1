"""A proof on two one-thread Dask workers, on one, and on one thread without Dask.

Run ``python -m benchmarks.cluster [--quick]``. The cluster is started on loopback. For the
semidefinite tree, add ``--instance mosetti-b --count 39 --gap 0.001``.
"""

import argparse
import statistics
import tempfile
from collections import defaultdict
from itertools import product
from pathlib import Path

import wflo
from benchmarks.local_cluster import LocalCluster
from benchmarks.machine import describe

_WAYS = ("auto", "bnb from the optimum")
_LABELS = {0: "one thread, no Dask", 1: "one worker", 2: "two workers"}


def prove(
    problem: wflo.Problem,
    cluster: LocalCluster,
    workers: int,
    start: wflo.Layout | None,
    gap: float,
) -> wflo.Result:
    """One proof: by `auto` or, from a `start`, by the tree alone."""
    result = wflo.solve(
        problem,
        "auto" if start is None else "bnb",
        time_limit=3600,
        gap=gap,
        threads=1,
        warm_start=start,
        scheduler=cluster.address if workers else None,
    )
    if result.stop_reason not in ("optimal", "gap") or any(
        cluster.address in note for note in result.notes
    ):
        raise SystemExit(f"{_LABELS[workers]} ended at a gap of {result.gap}: {result.notes}")
    return result


def measure(
    problem: wflo.Problem, repeats: int, gap: float
) -> dict[tuple[str, int], list[wflo.Result]]:
    """The results of each way of proving, by the number of workers."""
    results = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder, LocalCluster(Path(folder)) as cluster:
        best = prove(problem, cluster, 0, None, gap).layout
        for _, workers in product(range(repeats), _LABELS):
            cluster.scale(workers)
            if workers:  # A new worker has yet to load its kernels.
                prove(problem, cluster, workers, best, gap and 0.02)
            for way, start in zip(_WAYS, (None, best), strict=True):
                results[way, workers].append(prove(problem, cluster, workers, start, gap))
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="n80-13x13, once")
    parser.add_argument("--instance", default="n80-13x15")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--count", type=int, help="so many turbines, for the most energy")
    parser.add_argument("--gap", type=float, default=0.0)
    given = parser.parse_args()
    instance, repeats = ("n80-13x13", 1) if given.quick else (given.instance, given.repeats)
    problem = wflo.load(instance)
    if given.count:
        problem = problem.with_objective("energy").with_constraints(count=given.count)
    results = measure(problem, repeats, given.gap)
    seconds = {key: statistics.median(r.seconds for r in found) for key, found in results.items()}
    print(f"{instance}, median of {repeats}. {describe()}\n")
    print("| Method | Searched by | Optimum, kW | Nodes | Seconds | Speed against one worker |")
    print("|---|---|---|---|---|---|")
    for way, workers in product(_WAYS, _LABELS):
        found, taken = results[way, workers], seconds[way, workers]
        nodes = statistics.median(result.nodes for result in found)
        print(
            f"| {way} | {_LABELS[workers]} | {found[0].power_kw:.3f} | {nodes:,.0f} "
            f"| {taken:.1f} | {seconds[way, 1] / taken:.2f} |"
        )


if __name__ == "__main__":
    main()
