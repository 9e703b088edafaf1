"""A proof on two one-thread Dask workers, on one, and on one thread without Dask.

Run ``python -m benchmarks.cluster [--quick]``. The cluster is started on loopback.
"""

import argparse
import statistics
import tempfile
from pathlib import Path

import wflo
from benchmarks.local_cluster import LocalCluster
from benchmarks.machine import describe

_LABELS = {0: "one thread, no Dask", 1: "one worker", 2: "two workers"}


def prove(instance: str, method: str, cluster: LocalCluster, workers: int) -> wflo.Result:
    """One proof, after a short run that has the workers load their kernels."""
    cluster.scale(workers)
    scheduler = cluster.address if workers else None
    problem = wflo.load(instance)
    wflo.solve(problem, method, time_limit=4, threads=1, scheduler=scheduler)
    result = wflo.solve(problem, method, time_limit=3600, threads=1, scheduler=scheduler)
    if result.status != "optimal":
        raise SystemExit(f"{_LABELS[workers]} ended at a gap of {result.gap}")
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="n80-11x11, once")
    parser.add_argument("--instance", default="n80-13x15")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    instance, repeats = ("n80-11x11", 1) if given.quick else (given.instance, given.repeats)
    results: dict[int, list[wflo.Result]] = {workers: [] for workers in _LABELS}
    with tempfile.TemporaryDirectory() as folder, LocalCluster(Path(folder)) as cluster:
        for _ in range(repeats):
            for workers, found in results.items():
                found.append(prove(instance, given.method, cluster, workers))
    seconds = {n: statistics.median(r.seconds for r in found) for n, found in results.items()}
    print(f"{instance}, {given.method}, median of {repeats}. {describe()}\n")
    print("| Searched by | Optimum, kW | Nodes | Seconds | Speed against one worker |")
    print("|---|---|---|---|---|")
    for workers, found in results.items():
        nodes = statistics.median(result.nodes for result in found)
        print(
            f"| {_LABELS[workers]} | {found[0].power_kw:.3f} | {nodes:,.0f} "
            f"| {seconds[workers]:.1f} | {seconds[1] / seconds[workers]:.2f} |"
        )


if __name__ == "__main__":
    main()
