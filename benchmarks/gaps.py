"""The gaps of `auto` on whole farms, under each wake model and on the ridge, against time.

Run ``python -m benchmarks.gaps [NAME ...] [--share S]``. `--share` scales every time limit. The two
proofs with a free count take up to two hours each, and run only when they are named.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import wflo
from benchmarks.machine import describe
from wflo.studies.bench.runs import certified_share


def louder_ridge() -> wflo.Problem:
    """16 turbines, which fit only once the limits are raised to 45 dB."""
    problem = wflo.load("ridge", count=16)
    noise = problem.constraints.noise
    assert noise is not None
    return problem.with_constraints(noise=replace(noise, limit_db=0 * noise.limit_db + 45))


_horns_rev = partial(wflo.load, "hornsrev-285")
CASES: dict[str, tuple[Callable[[], wflo.Problem], float]] = {
    "mosetti-b-39": (partial(wflo.load, "mosetti-b", count=39, objective="energy"), 600),
    **{
        name: (partial(wflo.load, name), 60)
        for name in (
            "chen-rose-5",
            "hornsrev-285",
            "hornsrev-1073",
            "iea37-16",
            "ridge",
            "ridge-50m",
        )
    },
    "ridge-16": (louder_ridge, 60),
    "local": (partial(_horns_rev, thrust="local"), 60),
    "linear": (partial(_horns_rev, superposition="linear"), 60),
    "bastankhah": (partial(_horns_rev, wake_model="bastankhah"), 60),
    "bastankhah-linear": (partial(_horns_rev, wake_model="bastankhah", superposition="linear"), 60),
    "turbopark": (partial(_horns_rev, wake_model="turbopark", turbulence_intensity=0.075), 60),
    "park2": (partial(_horns_rev, wake_model="park2"), 60),
}
LONG = {name: (partial(wflo.load, name), 7200.0) for name in ("mosetti-b", "mosetti-c")}


def gap_at(result: wflo.Result, seconds: float) -> str:
    """The gap that the run had reached by then."""
    rows = [row for row in result.history if None not in row and (row[0] or 0) <= seconds]
    _, objective, bound = rows[-1] if rows else (None, None, None)
    return f"{abs(bound / objective - 1):.3%}" if objective and bound else "-"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(CASES | LONG))
    parser.add_argument("--share", type=float, default=1.0)
    given = parser.parse_args()
    if unknown := set(given.names) - set(CASES | LONG):
        parser.error(f"unknown: {', '.join(sorted(unknown))}")
    print(f"{describe()}\n")
    print(
        "| Case | Layout | Gap at a tenth | At a third | At the end | Certified | Nodes | Seconds |"
    )
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for name in given.names or CASES:
        build, seconds = (CASES | LONG)[name]
        seconds *= given.share
        result = wflo.solve(build(), time_limit=seconds)
        gaps = " | ".join(gap_at(result, at) for at in (seconds / 10, seconds / 3, result.seconds))
        share = certified_share(result)
        print(
            f"| {name} | {result.objective or 0:.7g} | {gaps} | {share or 0:.1%} "
            f"| {result.nodes:,} | {result.seconds:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
