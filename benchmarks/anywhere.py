"""`auto` with turbines anywhere on the land: its layout beside `continuous`, and its bound.

Run ``python -m benchmarks.anywhere [--time-limit S] [--threads N] [--alone] [INSTANCE ...]``.
"""

import argparse
from dataclasses import replace

import wflo
from benchmarks.machine import describe

PIECES = "pieces"
INSTANCES = ("square-km", "ridge-anywhere", "hornsrev-outline", "rowp740-anywhere", "rowp740-lcoe")


def load(name: str) -> wflo.Problem:
    """An instance, a case file, or 24 V80 on three separate plots under Gaussian wakes."""
    if name != PIECES:
        return wflo.load(name, anywhere=True)
    plots = (
        wflo.Polygon([0, 1500, 1400, 0], [0, 0, 900, 1200]),
        wflo.Polygon([2500, 3800, 3300], [200, 500, 1900]),
        wflo.Circle(1000, 2600, 550),
    )
    site = wflo.Site.grid(wflo.Area(plots), 160, anywhere=True)
    problem = replace(wflo.load("hornsrev-outline"), site=site, wake=wflo.Wake("bastankhah"))
    return problem.with_constraints(count=24, min_spacing_m=240)


def row(name: str, seconds: float, threads: int, alone: bool) -> str:
    """A line of the table."""
    problem = load(name)
    auto = wflo.solve(problem, time_limit=seconds, threads=threads, baseline=True)
    if auto.layout is None or auto.bound is None or auto.objective is None:
        raise SystemExit(f"{name}: no layout or no bound in {seconds:g} s")
    unwaked, share, beside = wflo.evaluate(problem, auto.layout).no_wake_power_kw, "", ""
    if problem.goal.is_power and not problem.wind.map:
        share = f"{(unwaked - auto.bound) / (unwaked - auto.objective):.1%}"
    if not alone:
        free = wflo.solve(problem, "continuous", time_limit=seconds, threads=threads).objective
        if free is None or problem.goal.sign * (free - auto.bound) > 0:
            raise SystemExit(f"{name}: continuous gives {free}, against a bound of {auto.bound}")
        beside = f"{problem.goal.sign * (auto.objective / free - 1):+.3%}"
    array = f"{auto.baseline['objective']:.6g}" if auto.baseline else ""
    figures = f"{auto.objective:.6g} | {beside} | {auto.bound:.6g} | {auto.gap:.2%}"
    return f"| {name} | {array} | {figures} | {share} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", default=[*INSTANCES, PIECES])
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--alone", action="store_true", help="do not run continuous")
    given = parser.parse_args()
    print(f"{given.time_limit:g} s on {given.threads} threads. {describe()}\n")
    print("| Site | Array | `auto` | Against `continuous` | Bound | Gap | Wake loss certified |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name in given.instances:
        print(row(name, given.time_limit, given.threads, given.alone), flush=True)


if __name__ == "__main__":
    main()
