"""Scoring Horns Rev 1 with the kernels and with PyWake, under each wake model and the same wind.

    python -m benchmarks.evaluation [--quick] [--store FILE]

It needs `py_wake`. It also compares the two turbine by turbine, with thrust at the waked speed, and
`--store` writes PyWake's values under the first model for the tests.
"""

import argparse
import statistics
import timeit
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
from numba import njit

import wflo
from benchmarks.machine import describe
from wflo.models.checks import Floats, Ints
from wflo.models.flow_kernel import FastFlow
from wflo.models.tables.build import Tables, Wakes, build_tables
from wflo.models.tables.rules import Rules
from wflo.solvers.grid.farm import Farm, add, empty_farm, load, remove
from wflo.solvers.grid.snap import snap

TURBULENCE = 0.075
WAKES = (
    wflo.Wake("jensen", 0.04, "overlap", thrust="local"),
    wflo.Wake("bastankhah", thrust="local"),
    wflo.Wake("turbopark", thrust="local"),
    wflo.Wake("park2", 0.06),
)


class Peer:
    """PyWake's twin of a problem's wake model, for the V80 and on the problem's wind."""

    def __init__(self, problem: wflo.Problem) -> None:
        from py_wake.deficit_models import BastankhahGaussianDeficit, NOJDeficit, NOJLocalDeficit
        from py_wake.deficit_models.gaussian import TurboGaussianDeficit
        from py_wake.deficit_models.utils import ct2a_mom1d
        from py_wake.examples.data.hornsrev1 import V80, wt_x, wt_y
        from py_wake.ground_models import Mirror
        from py_wake.rotor_avg_models import GaussianOverlapAvgModel
        from py_wake.site import UniformSite
        from py_wake.superposition_models import LinearSum, SquaredSum
        from py_wake.wind_farm_models import PropagateDownwind

        wake, given = problem.wake, {"ct2a": ct2a_mom1d}
        deficit = {
            "jensen": lambda: NOJDeficit(k=wake.k, **given),
            "bastankhah": lambda: BastankhahGaussianDeficit(k=wake.k, **given),
            "turbopark": lambda: TurboGaussianDeficit(
                ctlim=0.96, groundModel=Mirror(), rotorAvgModel=GaussianOverlapAvgModel(), **given
            ),
            "park2": lambda: NOJLocalDeficit(a=[0, wake.k], use_effective_ti=False, **given),
        }[wake.model]()
        total = SquaredSum() if wake.squares else LinearSum()
        self.layout = wflo.Layout(wt_x, wt_y)
        self._model = PropagateDownwind(UniformSite(ti=TURBULENCE), V80(), deficit, total)
        self._directions, row = np.unique(problem.wind.direction_deg, return_inverse=True)
        self._speeds, column = np.unique(problem.wind.speed_ms, return_inverse=True)
        self._probability = np.zeros((len(self._directions), len(self._speeds)))
        np.add.at(self._probability, (row, column), problem.wind.probability)

    def power_kw(self) -> Floats:
        """Each turbine's mean power, by PyWake's path that builds no xarray result."""
        x, y = self.layout.x_m, self.layout.y_m
        flow = self._model(
            x, y, wd=self._directions, ws=self._speeds, return_simulationResult=False
        )
        return (flow[2] * self._probability).sum(axis=(1, 2)) / 1000


@njit
def _make_moves(wakes: Wakes, rules: Rules, farm: Farm, moves: Ints) -> None:
    for index in range(len(moves)):
        remove(wakes, rules, farm, moves[index, 0])
        add(wakes, rules, farm, moves[index, 1])


def random_moves(tables: Tables, chosen: Ints, count: int) -> Ints:
    """Rows of a member and a free candidate, to be applied in turn. The last restores the set."""
    rng, farm, moves = np.random.default_rng(0), empty_farm(tables), []
    load(tables.wakes, tables.rules, farm, chosen)
    for _ in range(count // 2):
        source = rng.choice(farm.members[: len(chosen)])
        remove(tables.wakes, tables.rules, farm, source)
        moves.append((source, rng.choice(np.flatnonzero(farm.blocked == 0))))
        add(tables.wakes, tables.rules, farm, moves[-1][1])
    return np.array([*moves, *(move[::-1] for move in moves[::-1])])


def timings(problem: wflo.Problem, peer: Peer, repeats: int) -> dict[str, float]:
    """Median seconds for each way of scoring. The ways take turns, so that all meet one load."""
    tables = build_tables(problem)
    wakes, rules, farm = tables.wakes, tables.rules, empty_farm(tables)
    chosen = snap(tables, peer.layout)[0]
    moves = random_moves(tables, chosen, 2000)
    flow = FastFlow(problem)
    ways = {
        "PyWake": (peer.power_kw, 1, 1),
        "Plain evaluator": (lambda: wflo.evaluate(problem, peer.layout), 1, 1),
        "Compiled true model": (lambda: flow.layout_kw(peer.layout), 1, 1),
        "Tables": (lambda: load(wakes, rules, farm, chosen), 50, 50),
        "Tables, one move": (lambda: _make_moves(wakes, rules, farm, moves), 1, len(moves)),
    }
    rounds = [
        [timeit.timeit(job, number=calls) / scored for job, calls, scored in ways.values()]
        for _ in range(repeats + 1)
    ]
    return dict(zip(ways, map(statistics.median, zip(*rounds[1:], strict=True)), strict=True))


def store(path: Path, peer: Peer) -> None:
    """Write PyWake's power of each turbine."""
    header = (
        f"# Horns Rev 1 under the wind of hornsrev-285, by PyWake {version('py_wake')} (DTU): "
        "NOJ, k = 0.04, ct2a_mom1d.\nx_m,y_m,power_kw"
    )
    rows = np.column_stack([peer.layout.x_m, peer.layout.y_m, peer.power_kw()])
    np.savetxt(path, rows, "%.12g", ",", header=header, comments="")


def main() -> None:
    """Print the timings and the agreement. Fails if a turbine differs by 0.1 %."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="three repeats instead of 11")
    parser.add_argument("--store", type=Path, help="write PyWake's values to this CSV file")
    args = parser.parse_args()
    farm = wflo.load("hornsrev-285", turbulence_intensity=TURBULENCE)
    print(f"{describe()}, PyWake {version('py_wake')}, {len(farm.wind.speed_ms):,} wind states")
    print("Milliseconds, and in brackets how many times as fast as PyWake\n")
    for wake in WAKES:
        problem = replace(farm, wake=wake)
        peer = Peer(problem)
        seconds = timings(problem, peer, 3 if args.quick else 11)
        if wake is WAKES[0]:
            print(f"| Model | {' | '.join(seconds)} | Greatest difference |\n|---|{'--:|' * 6}")
            if args.store:
                store(args.store, peer)
        ours = wflo.evaluate(problem, peer.layout).turbine_power_kw
        difference = np.abs(ours / peer.power_kw() - 1).max()
        cells = [f"{1e3 * s:.3g} ({seconds['PyWake'] / s:,.0f})" for s in seconds.values()]
        print(f"| `{wake.model}` | {' | '.join(cells)} | {difference:.0e} |", flush=True)
        if difference > 1e-3:
            raise SystemExit(f"{wake.model} differs from PyWake")


if __name__ == "__main__":
    main()
