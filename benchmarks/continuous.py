"""`continuous` on the IEA Wind Task 37 cases, and the speed of the evaluator for free positions.

Run ``python -m benchmarks.continuous [--quick] [--sites] [--seeds N] [--share S]``. Each seed gets
two threads, and 60 s for 16 turbines or 300 s for 36 and 64; `--share` scales these limits. A
layout is strictly feasible if it keeps the rim and the spacing with no tolerance at all.
"""

import argparse
import math
import time
from statistics import median

import numpy as np

import wflo
from benchmarks.machine import describe
from wflo.instances.builtin.iea37 import RADIUS_M
from wflo.models.economics.prices import HOURS_PER_YEAR
from wflo.solvers.free.farm import farm_of, rescore
from wflo.solvers.free.physics import physics_of
from wflo.solvers.free.placement import placement_of

GWH_PER_KW = HOURS_PER_YEAR / 1e6
_LIMIT_S = {16: 60, 36: 300, 64: 300}
_SITES_S = {
    "ridge-anywhere": 10,
    "hornsrev-outline": 60,
    "rowp740-anywhere": 60,
    "rowp740-lcoe": 180,
}
_PARTICIPANTS_GWH = {16: (418.924, 421.562), 36: (863.676, 882.383), 64: (1513.311, 1526.475)}


def warm_up() -> None:
    """Compile or load every kernel."""
    wflo.solve(wflo.load("iea37-16"), "continuous", max_evaluations=10_000)


def seconds_to(result: wflo.Result, gwh: float) -> float:
    """When a run reached an energy, or infinity."""
    reached = (seconds for seconds, kw, _ in result.history if (kw or 0) * GWH_PER_KW >= gwh)
    return min(reached, default=math.inf)


def _is_strict(layout: wflo.Layout, radius_m: float) -> bool:
    apart = layout.distances_m(layout.x_m, layout.y_m)[np.triu_indices(len(layout), 1)]
    return bool(apart.min() >= 260 and np.hypot(layout.x_m, layout.y_m).max() <= radius_m)


def _row(count: int, seeds: int, share: float) -> str:
    problem, limit = wflo.load(f"iea37-{count}"), share * _LIMIT_S[count]
    results = [
        wflo.solve(problem, "continuous", time_limit=limit, threads=2, seed=seed)
        for seed in range(seeds)
    ]
    gwh = [result.objective * GWH_PER_KW for result in results]
    strict = sum(_is_strict(result.layout, RADIUS_M[count]) for result in results)
    passed = [
        f"{mark:.3f} in {median(seconds_to(result, mark) for result in results):.2f} s"
        for mark in _PARTICIPANTS_GWH[count]
    ]
    spread = f"{median(gwh):.3f} | {min(gwh):.3f} to {max(gwh):.3f}"
    return f"| {count} | {limit:g} | {spread} | {strict} of {seeds} | {' | '.join(passed)} |"


def _scorings_per_minute(repeats: int) -> float:
    """200 turbines at random in 10 by 10 km, under 24 directions."""
    problem = wflo.load("kusiak-2")
    layout = wflo.Layout(*np.random.default_rng(0).uniform(0, 10_000, (2, 200)))
    physics = physics_of(problem)
    farm, times = farm_of(physics, placement_of(problem, layout)), []
    for _ in range(repeats):
        began = time.process_time()
        rescore(physics, farm)
        times.append(time.process_time() - began)
    return 60 / median(times)


def _site_row(name: str, seeds: int, share: float) -> str:
    problem, limit = wflo.load(name), share * _SITES_S[name]
    given = {"time_limit": limit, "threads": 2, "baseline": False}
    results = [wflo.solve(problem, "continuous", seed=seed, **given) for seed in range(seeds)]
    values, gwh = [r.objective for r in results], median(r.aep_gwh for r in results)
    spread = f"{median(values):.2f} | {min(values):.2f} to {max(values):.2f}"
    return f"| `{name}` | {limit:g} | {spread} | {gwh:.2f} |"


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one seed and a few seconds")
    parser.add_argument("--sites", action="store_true", help="the real sites instead")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--share", type=float, default=1.0, help="the share of each time limit")
    given = parser.parse_args()
    seeds, share = (1, 0.02) if given.quick else (given.seeds, given.share)
    warm_up()
    print(f"{describe()}\n")
    if given.sites:
        print("| Site | Limit s | Median objective | Range | Median GWh |\n|---|---|---|---|---|")
        for name in _SITES_S:
            print(_site_row(name, seeds, share), flush=True)
        return
    print(
        "| Turbines | Limit s | Median GWh | Range | Strictly feasible "
        "| Passes participant 4 | Passes participant 12 |\n|---|---|---|---|---|---|---|"
    )
    for count in RADIUS_M:
        print(_row(count, seeds, share), flush=True)
    rate = _scorings_per_minute(200)
    print(f"\n200 turbines and 24 directions are scored from scratch {rate:,.0f} times a minute.")


if __name__ == "__main__":
    main()
