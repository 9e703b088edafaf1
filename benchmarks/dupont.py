"""DuPont and Cagan's eight experiments beside their tables, the exact way, and the time of `eps`.

The experiments run to their end, so their figures depend on the seed alone.
Run: python -m benchmarks.dupont [--quick]
"""

import argparse
import time
from statistics import median

import wflo
from benchmarks.machine import describe
from wflo.report import text
from wflo.solvers.free.eps.method import RUNS
from wflo.studies.stages.plan import plan_stages
from wflo.studies.stages.result import Staging

ENDLESS = float("inf")
QUICK_EVALUATIONS = 2000
EXACT_SECONDS = 60

Row = tuple[float | None, float | None, float, float]

# Tables 1 to 8 of the 2016 paper, from 10 turbines up to 40: profit in millions (its objective
# with the sign turned), power in MW, mean hub height and mean rotor radius in metres.
PAPER: dict[tuple[str, str], list[Row]] = {
    ("square-uni", "full-farm"): [
        (44.2, 55.9, 134.77, 66.35),
        (79.4, 109, 134.77, 65.85),
        (111, 139, 126.69, 59.85),
        (123, 150, 111.31, 52.46),
    ],
    ("rect-uni", "full-farm"): [
        (32.0, 55, 134.84, 66.91),
        (69.3, 110, 134.84, 66.91),
        (94.1, 163, 134.47, 66.51),
        (104, 175, 117.62, 58.20),
    ],
    ("square-uni", "weighted"): [
        (None, 36.7, 107.91, 51.75),
        (None, 82.0, 112.98, 55.17),
        (None, 113, 109.30, 52.09),
        (91.5, 146, 106.60, 50.68),
    ],
    ("rect-uni", "weighted"): [
        (None, 45.1, 121.91, 58.91),
        (None, 90.3, 119.02, 57.48),
        (None, 133, 120.27, 58.62),
        (63.1, 167, 117.83, 57.69),
    ],
    ("square-multi", "full-farm"): [
        (43.2, 40.9, 107.98, 53.82),
        (75.9, 77.5, 105.63, 52.61),
        (79.1, 105, 101.61, 50.54),
        (154, 126, 100.32, 49.91),
    ],
    ("rect-multi", "full-farm"): [
        (42.6, 45.2, 113.82, 56.80),
        (69.9, 82.8, 109.74, 54.67),
        (111, 127, 109.81, 54.74),
        (184, 161, 111.55, 55.62),
    ],
    ("square-multi", "weighted"): [*[(None, None, 134.84, 66.91)] * 3, (878, 217.83, 134.81, 66.9)],
    ("rect-multi", "weighted"): [*[(None, None, 134.84, 66.91)] * 3, (908, 224.34, 134.84, 66.91)],
}


def header(*names: str) -> None:
    """Start a Markdown table."""
    print(f"\n| {' | '.join(names)} |\n|---|{'--:|' * (len(names) - 1)}")


def row(*cells: object) -> None:
    """Print one row of a Markdown table."""
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def experiments(seed: int, most: int | None) -> dict[str, Staging]:
    """Print our figures, with the paper's in brackets. Returns the studies of the full-farm way."""
    header("Experiment", "Turbines", "Profit (M$)", "Power (MW)", "Hub (m)", "Radius (m)")
    full_farms = {}
    for table, ((name, way), published) in enumerate(PAPER.items(), 1):
        problem = wflo.load(f"dupont-{name}")
        staging = plan_stages(problem, way, time_limit=ENDLESS, seed=seed, max_evaluations=most)
        for stage, theirs in zip(staging.stages, published, strict=True):
            profit = None if stage.objective is None else stage.objective / 1e6
            ours = (profit, stage.power_kw / 1e3, stage.mean_hub_height_m, stage.mean_radius_m)
            pairs = zip(ours, theirs, strict=True)
            cells = [text.number(a, 1) + ("" if b is None else f" ({b:.4g})") for a, b in pairs]
            row(f"{table}: `{name}`, {way}" if stage.stage == 1 else "", stage.count, *cells)
        if way == "full-farm":
            full_farms[name] = staging
    return full_farms


def exact_way(full_farms: dict[str, Staging], seed: int, seconds: float) -> None:
    """Print the exact choice of each sub-farm beside the micro-GA's, on the same full farms."""
    header("Case", "Turbines", "Micro-GA (M$)", "Exact (M$)", "Gap", "Seconds, all stages")
    for name, found in full_farms.items():
        problem = wflo.load(f"dupont-{name}")
        staging = plan_stages(problem, layout=found.layout(), time_limit=seconds, seed=seed)
        for stage in staging.stages[:-1]:
            values = [text.number(v and v / 1e6, 3) for v in (stage.ga_objective, stage.objective)]
            case, took = (f"`{name}`", f"{staging.seconds:.1f}") if stage.stage == 1 else ("", "")
            row(case, stage.count, *values, text.gap(stage.gap), took)


def eps_time(seeds: range, most: int | None) -> None:
    """Print the median time of the whole of `eps` on 40 turbines and the 36 by 3 rose."""
    header(f"`eps`, best of {RUNS} runs", "Seeds", "Seconds", "Processor seconds", "Evaluations")
    for name in ("dupont-square-multi", "dupont-rect-multi"):
        problem, samples = wflo.load(name), []
        for seed in seeds:
            before = time.process_time()
            result = wflo.solve(problem, "eps", time_limit=ENDLESS, seed=seed, max_evaluations=most)
            samples.append((result.seconds, time.process_time() - before, result.evaluations))
        seconds, used, evaluations = (median(column) for column in zip(*samples, strict=True))
        row(f"`{name}`", len(seeds), f"{seconds:.1f}", f"{used:.1f}", f"{evaluations:,.0f}")


def main() -> None:
    """Print the three tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="cut every search short")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    most = QUICK_EVALUATIONS if given.quick else None
    print(describe())
    full_farms = experiments(given.seed, most)
    exact_way(full_farms, given.seed, 2 if given.quick else EXACT_SECONDS)
    eps_time(range(given.seed, given.seed + (1 if given.quick else 3)), most)


if __name__ == "__main__":
    main()
