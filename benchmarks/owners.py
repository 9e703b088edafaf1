"""The nine Chen instances: ``auto`` beside the paper's method, ``ga``, and the paper's figures.

Run ``python -m benchmarks.owners [--quick]``. Each cell is the median over the seeds. A second
table times the whole study of ``wflo owners``.
"""

import argparse
from statistics import median, median_low

import wflo
from benchmarks.machine import describe
from wflo.report import text
from wflo.studies.owners.study import study_owners

PAPER = {
    "chen-uni-4": (0.001740, 16),
    "chen-uni-5": (0.001671, 20),
    "chen-uni-6": (0.001599, 24),
    "chen-four-4": (0.001767, 16),
    "chen-four-5": (0.001714, 20),
    "chen-four-6": (0.001714, 20),
    "chen-rose-4": (0.000851, 37),
    "chen-rose-5": (0.000831, 39),
    "chen-rose-6": (0.000824, 40),
}
"""Cost of energy and count, from Table 1 of Chen and MacDonald."""


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def header(*names: str) -> None:
    row(*names)
    print(f"{'|---' * len(names)}|")


def middle(name: str, method: str, seeds: int, time_limit: float) -> tuple[wflo.Result, float]:
    """The run with the median objective, and the median of the seconds."""
    problem = wflo.load(name)
    runs = [wflo.solve(problem, method, time_limit=time_limit, seed=seed) for seed in range(seeds)]
    values = [result.objective or float("inf") for result in runs]
    return runs[values.index(median_low(values))], median(result.seconds for result in runs)


def compare(names: list[str], seeds: int, time_limit: float) -> None:
    ours = ["auto", "Turbines", "kW", "Gap", "Seconds"]
    header("Instance", "Paper (turbines)", "ga (turbines)", *ours, "ga / auto")
    for name in names:
        auto, seconds = middle(name, "auto", seeds, time_limit)
        ga = middle(name, "ga", seeds, time_limit)[0]
        row(
            name,
            "{:.6f} ({})".format(*PAPER[name]),
            f"{text.number(ga.objective, 8)} ({len(ga.turbines)})",
            *(text.number(auto.objective, 8), len(auto.turbines), text.number(auto.power_kw, 1)),
            *(text.gap(auto.gap), f"{seconds:.1f}"),
            text.number(text.ratio(ga.objective, auto.objective), 4),
        )


def studies(names: list[str], time_limit: float) -> None:
    header("Study", "Plans proven", "Owners decided", "Needed", "Equal sets", "Seconds")
    for name in names:
        study = study_owners(wflo.load(name), time_limit=time_limit)
        best, owners = study.best, study.owners
        row(
            name,
            f"{sum(plan.status == 'optimal' for plan in study.plans)} of {len(study.plans)}",
            f"{sum(owner.needed is not None for owner in owners)} of {len(owners)}",
            ", ".join(owner.name for owner in owners if owner.needed) or "-",
            f"{len(best.equal_sets)}{'' if best.equal_sets_complete else ' or more'}",
            f"{study.seconds:.1f}",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one instance, one seed, 3 s")
    parser.add_argument("--time-limit", type=float, default=30.0)
    parser.add_argument("--seeds", type=int, default=3)
    given = parser.parse_args()
    seeds, limit = (1, 3.0) if given.quick else (given.seeds, given.time_limit)
    wflo.solve(wflo.load("chen-uni-4"))  # Loads the kernels, which the first row would pay for.
    print(f"Cost of energy; {text.counted(seeds, 'seed')}, {limit:g} s each. {describe()}\n")
    compare(list(PAPER)[:1] if given.quick else list(PAPER), seeds, limit)
    print(f"\nwflo owners, {2 * limit:g} s\n")
    studies(list(PAPER)[: 1 if given.quick else None : 3], 2 * limit)


if __name__ == "__main__":
    main()
