"""The paper's swarm run (200 turbines, 100 particles, 200 iterations), with both repairs.

Run ``python -m benchmarks.swarm [--quick]``. The wind is scenario 2, on the paper's two squares.
Each run takes one thread, and runs share the cores. Hypervolumes are shares of the box between the
best and the worst power and cost of all fronts on a square, widened by a tenth on the worse side.
"""

import argparse
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from statistics import median

import numpy as np

import wflo
from benchmarks.machine import describe
from wflo.instances.builtin.kusiak import square_site
from wflo.solvers.free.mopso.front import hypervolume
from wflo.solvers.free.mopso.swarm import REPAIRS
from wflo.solvers.runtime.options import all_threads
from wflo.studies.pareto.study import ParetoFront, pareto_front


def fronts_of(problem: wflo.Problem, repair: str, seeds: int, iterations: int) -> list[ParetoFront]:
    """One run per seed."""

    def one(seed: int) -> ParetoFront:
        return pareto_front(
            problem, repair=repair, runs=1, iterations=iterations, time_limit=np.inf, seed=seed
        )

    with ThreadPoolExecutor(all_threads()) as pool:
        return list(pool.map(one, range(seeds)))


def columns(fronts: list[ParetoFront]) -> np.ndarray:
    """The power and the cost of every point."""
    return np.array([(p.power_kw, p.cost) for front in fronts for p in front.points]).T


def share(fronts: list[ParetoFront], everything: list[ParetoFront]) -> float:
    """The hypervolume of some fronts together, as a share of the box round `everything`."""
    power, cost = columns(everything)
    worst_power, worst_cost = power.min() - np.ptp(power) / 10, cost.max() + np.ptp(cost) / 10
    box = (power.max() - worst_power) * (worst_cost - cost.min())
    return hypervolume(*columns(fronts), worst_power, worst_cost) / box


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one square, one seed, 3 iterations")
    parser.add_argument("--seeds", type=int, default=5)
    given = parser.parse_args()
    sides, seeds, iterations = ([20], 1, 3) if given.quick else ([20, 10], given.seeds, 200)
    print(f"kusiak-2, {iterations} iterations, seeds: {seeds}. {describe()}\n")
    header = ["Square, km", "Repair", "Seconds per run", "Hypervolume, median (least to most)"]
    header += ["Hypervolume, merged", "Most power, MW"]
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for side in sides:
        problem = replace(wflo.load("kusiak-2"), site=square_site(1000.0 * side))
        found = {repair: fronts_of(problem, repair, seeds, iterations) for repair in REPAIRS}
        everything = [front for fronts in found.values() for front in fronts]
        for repair, fronts in found.items():
            shares = [share([front], everything) for front in fronts]
            cells = [str(side), repair, f"{median(front.seconds for front in fronts):.1f}"]
            cells.append(f"{median(shares):.3f} ({min(shares):.3f} to {max(shares):.3f})")
            cells += [f"{share(fronts, everything):.3f}", f"{columns(fronts)[0].max() / 1e3:.2f}"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
