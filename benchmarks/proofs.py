"""`auto` beside the poster's search, and a proof on two threads beside one.

Run ``python -m benchmarks.proofs [--quick]``. The poster's search starts from the optimum, and is
stopped once it has taken 25 times as long as `auto`, or a minute if that is more.
"""

import argparse
import statistics

import wflo
from benchmarks.machine import describe


def median_proof(name: str, threads: int, repeats: int) -> wflo.Result:
    """The proof by `auto` that took the median time."""
    problem = wflo.load(name)
    results = [
        wflo.solve(problem, time_limit=1800, threads=threads, seed=s) for s in range(repeats)
    ]
    if any(result.status != "optimal" for result in results):
        raise SystemExit(f"{name} was not proven")
    middle = statistics.median_low(result.seconds for result in results)
    return next(result for result in results if result.seconds == middle)


def row(name: str, way: str, result: wflo.Result, reference: wflo.Result) -> str:
    """A line of the table."""
    return (
        f"| {name} | {way} | {result.gap:.2%} | {result.nodes:,} | {result.seconds:.1f} "
        f"| {result.seconds / reference.seconds:.2f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the smallest grid, once")
    quick = parser.parse_args().quick
    repeats, scaled = (1, "n80-11x11") if quick else (3, "n80-13x21")
    median_proof("n80-11x11", 2, 1)  # Loads the kernels.
    print(f"`auto`: median of {repeats}. {describe()}\n")
    print("| Instance | Method | Gap | Nodes | Seconds | Time against `auto` on two threads |")
    print("|---|---|---|---|---|---|")
    for name in ("n80-11x11", "n80-13x13")[: 1 if quick else 2]:
        auto = median_proof(name, 2, repeats)
        limit = 2 if quick else max(25 * auto.seconds, 60)
        classic = wflo.solve(
            wflo.load(name), "bnb-classic", time_limit=limit, threads=2, warm_start=auto.layout
        )
        print(row(name, "`auto`", auto, auto))
        print(row(name, "`bnb-classic`", classic, auto), flush=True)
    two, one = (median_proof(scaled, threads, repeats) for threads in (2, 1))
    print(row(scaled, "`auto`", two, two))
    print(row(scaled, "`auto`, one thread", one, two))


if __name__ == "__main__":
    main()
