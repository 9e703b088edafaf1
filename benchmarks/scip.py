"""SCIP on direct nonlinear models of ``mosetti-b`` with 39 turbines, beside `auto`.

Run ``python -m benchmarks.scip [--quick]`` with pyscipopt installed. Every solver gets one thread
and the same time limit. SCIP keeps its default settings, its time excludes building the model, and
its layout is scored again by the plain evaluator.

With binary `x`, the deficit at site `j` in direction `d` is ``v = sqrt(sum_i w[i, j, d] x[i])``,
and the site yields at most ``P x[j]`` and at most ``P mean_d (1 - v)^3``. The ``root`` model says
just that. The ``cone`` model writes ``v^2 >= sum_i w x[i]^2``, which is the same for binaries and
is convex. Each deficit's variable has the tightest upper limit that the count allows.
"""

import argparse
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import quicksum

import wflo
from benchmarks.machine import describe
from wflo.models.tables.build import Tables, build_tables
from wflo.studies.bench.sets import variant

_COUNT = 39


def dense_weights(tables: Tables) -> np.ndarray:
    """The squared deficits, by target, direction and source."""
    weights = tables.wakes.weights
    pair = np.repeat(np.arange(weights.size**2), np.diff(weights.first))
    source, target = np.divmod(pair, weights.size)
    dense = np.zeros((weights.size, len(tables.classes.ct), weights.size))
    dense[target, weights.flow[: len(pair)], source] = weights.weight[: len(pair)]
    return dense


def build_model(tables: Tables, form: str, free_kw: float) -> tuple[pyscipopt.Model, list[Any]]:
    """The model and its binaries. No two of this instance's sites are too close together."""
    model, dense = pyscipopt.Model(), dense_weights(tables)
    x = [model.addVar(vtype="B") for _ in dense]
    model.addCons(quicksum(x) == _COUNT)
    shares = [model.addVar(ub=1) for _ in dense]
    for j, by_direction in enumerate(dense):
        left = quicksum((1 - _deficit(model, form, x, w)) ** 3 for w in by_direction)
        model.addCons(shares[j] <= left / len(by_direction))
        model.addCons(shares[j] <= x[j])
    model.setObjective(free_kw * quicksum(shares), "maximize")
    return model, x


def _deficit(model: pyscipopt.Model, form: str, x: list[Any], weight: np.ndarray) -> Any:
    sources, most = np.flatnonzero(weight), float(np.sort(weight)[-_COUNT:].sum())
    if not len(sources):
        return 0.0
    if form == "root":
        q = model.addVar(ub=most)
        model.addCons(q == quicksum(weight[i] * x[i] for i in sources))
        return pyscipopt.sqrt(q)
    v = model.addVar(ub=most**0.5)
    model.addCons(quicksum(weight[i] * x[i] * x[i] for i in sources) <= v * v)
    return v


def run_scip(
    tables: Tables, form: str, free_kw: float, time_limit: float
) -> tuple[float | None, float, int, float]:
    """The layout's power, the bound, the nodes and the seconds."""
    model, x = build_model(tables, form, free_kw)
    model.hideOutput()
    model.setParam("limits/time", time_limit)
    model.optimize()
    power = None
    if model.getNSols():
        chosen = np.flatnonzero([model.getVal(taken) > 0.5 for taken in x])
        power = wflo.evaluate(tables.problem, tables.candidates.layout(chosen)).power_kw
        if model.getObjVal() > power * (1 + 1e-2):
            raise SystemExit(f"the {form} model gives {model.getObjVal()} kW for {power} kW")
    return power, model.getDualbound(), model.getNNodes(), model.getSolvingTime()


def line(name: str, power: float | None, bound: float, nodes: int, seconds: float) -> str:
    cells = [name, f"{power:.1f}" if power else "-", f"{bound:.1f}" if bound < 1e19 else "-"]
    cells += [f"{bound / power - 1:.2%}" if power and bound < 1e19 else "-"]
    return f"| {' | '.join(cells)} | {nodes:,} | {seconds:.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="5 s each")
    parser.add_argument("--time-limit", type=float, default=60.0)
    given = parser.parse_args()
    limit = 5.0 if given.quick else given.time_limit
    problem = variant(f"mosetti-b:energy:{_COUNT}")
    tables = build_tables(problem)
    free_kw = wflo.evaluate(problem, tables.candidates.layout(np.arange(1))).power_kw
    print(f"Without wakes: {_COUNT * free_kw:.1f} kW. Time limit {limit:g} s. {describe()}\n")
    print("| Solver | Layout, kW | Bound, kW | Gap | Nodes | Seconds |\n|---|---|---|---|---|---|")
    ours = wflo.solve(problem, time_limit=limit, threads=1)
    print(line("wflo auto", ours.power_kw, ours.bound, ours.nodes, ours.seconds), flush=True)
    for form in ("root", "cone"):
        name = f"SCIP {pyscipopt.Model().version()}, {form}"
        print(line(name, *run_scip(tables, form, free_kw, limit)), flush=True)


if __name__ == "__main__":
    main()
