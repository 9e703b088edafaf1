"""A result in plain words and rounded figures, the same on the terminal and in the report."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import shapely

from wflo.models.economics.prices import HOURS_PER_YEAR
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.report import text
from wflo.solvers.runtime.result import Result, layout_of

Rows: TypeAlias = list[tuple[str, str]]
Figures: TypeAlias = dict[str, Any]
"""The fields of `figures_of`, which describe one layout."""

BASELINES = {"array": "the best regular array", "checkerboard": "a checkerboard"}


def unit(problem: Problem) -> str:
    """The objective's unit. A sum of money gets the case's currency."""
    return problem.goal.unit_in(_currency(problem)) or _currency(problem) or "currency units"


def heading(problem: Problem) -> str:
    """The objective with its unit, for an axis or a column."""
    return f"{problem.goal.label} ({unit(problem)})"


def _currency(problem: Problem) -> str:
    return problem.economics.currency if problem.economics else ""


def money(problem: Problem, value: float | None) -> str:
    """A sum of money, such as ``3,612,000 EUR``."""
    return text.amount(value, _currency(problem) or "currency units")


def value_text(problem: Problem, value: float | None, way: Callable[[float], int] = round) -> str:
    """A value of the objective. Power is given as the year's energy."""
    if problem.goal.is_power and value is not None:
        return text.amount(energy_gwh(value), "GWh", way)
    return text.amount(value, unit(problem), way)


def coverage(problem: Problem, result: Result) -> str:
    """Where the turbines of the layouts that a result's proof covers may stand."""
    site = problem.require_site()
    if site.anywhere and result.bound_covers != "candidates":
        return "anywhere on the land"
    points = text.counted(len(site.x_m), "point")
    if len(site.x_m) < 2:
        return f"on {points}"
    spots = shapely.points(site.x_m, site.y_m)
    apart = shapely.STRtree(spots).query_nearest(spots, exclusive=True, return_distance=True)[1]
    least = "" if np.median(apart) <= 1.001 * apart.min() else "at least "
    return f"on {points} {least}{math.floor(10 * apart.min() + 1e-3) / 10:,g} m apart"


def verdict(problem: Problem, result: Result) -> str:
    """What was found, what it gains on the baseline, and what is proven."""
    if result.status == "infeasible":
        return f"No layout {coverage(problem, result)} keeps all the rules."
    if result.power_kw is None:
        return "No layout was found, but it is not proven that there is none."
    if result.status == "optimal":
        proof = f"It is proven the best {coverage(problem, result)}."
    elif result.gap is None:
        proof = "How far it is from the best is not known."
    else:
        margin = f"{text.gap(result.gap)} {_better(problem)}"
        proof = f"The best layout {coverage(problem, result)} gives at most {margin}."
    found = _gives(problem, vars(result)) + _gains(problem, vars(result), result.baseline)
    return f"{found} {proof}"


def layout_verdict(
    problem: Problem, figures: Figures, feasible: bool, baseline: Figures | None = None
) -> str:
    """What a given layout yields, and whether it keeps the rules."""
    rules = "keeps every rule" if feasible else "breaks the rules"
    return f"{_gives(problem, figures)}{_gains(problem, figures, baseline)} It {rules} of the case."


def _gives(problem: Problem, figures: Figures) -> str:
    energy = text.amount(figures["aep_gwh"], "GWh")
    gives = f"This layout of {turbines_text(figures)} gives {energy} a year"
    if problem.goal.is_power or figures["objective"] is None:
        return f"{gives}."
    return f"{gives} {problem.goal.phrase} {value_text(problem, figures['objective'])}."


def _gains(problem: Problem, figures: Figures, baseline: Figures | None) -> str:
    if baseline is None or (share := gain(problem, figures, baseline)) is None:
        return ""
    name = BASELINES[baseline["method"]]
    if abs(share) < 5e-5:
        return f" That is as good as {name}."
    margin = _better(problem) if share > 0 else "worse"
    return f" That is {text.percent(abs(share))} {margin} than {name}."


def _better(problem: Problem) -> str:
    return "more energy" if problem.goal.is_power else problem.goal.better


def gain(problem: Problem, figures: Figures, base: Figures) -> float | None:
    """The share by which one layout's objective beats another's."""
    return text.improvement(figures["objective"], base["objective"], problem.goal.sign)


def turbines_text(figures: Figures) -> str:
    """How many turbines a layout has."""
    built = sum(bool(row.get("built")) for row in figures["turbines"])
    new = len(figures["turbines"]) - built
    if built:
        return f"{text.counted(new, 'new turbine')} and {built} built"
    return text.counted(new, "turbine")


def rated_kw(problem: Problem, layout: Layout) -> float | None:
    """The rated power of new and built turbines, or None if a curve has no cap."""
    rated = [t.curve.rated_kw for g in (layout, problem.built) for t in problem.turbines_of(g)]
    return None if None in rated else sum(power or 0.0 for power in rated)


def wake_loss(figures: Figures) -> float | None:
    """The share of a farm's or a turbine's power that wakes take."""
    kept = text.ratio(figures["power_kw"], figures.get("no_wake_power_kw"))
    return None if kept is None else 1 - kept


def energy_gwh(power_kw: float) -> float:
    """A year's energy at this mean power."""
    return power_kw * HOURS_PER_YEAR / 1e6


def key_rows(problem: Problem, figures: Figures) -> Rows:
    """The figures by which a layout is judged."""
    rows = [("Annual energy", text.amount(figures["aep_gwh"], "GWh"))]
    if not problem.goal.is_power:
        rows.insert(0, (problem.goal.label, value_text(problem, figures["objective"])))
    if rated := rated_kw(problem, layout_of(figures["turbines"])):
        rows.append(("Installed", f"{rated / 1000:,.5g} MW"))
        rows.append(("Capacity factor", text.percent(figures["power_kw"] / rated, 1)))
    return [*rows, ("Wake loss", text.percent(wake_loss(figures), 1))]


def limit_row(problem: Problem, result: Result) -> tuple[str, str]:
    """The bound, rounded away from the layout so that it never claims too much."""
    side, outward = ("at most", math.ceil) if result.sense == "max" else ("at least", math.floor)
    shown = f"{side} {value_text(problem, result.bound, outward)}"
    if result.status == "optimal":
        shown = value_text(problem, result.objective)
    return f"Best possible {coverage(problem, result)}", shown
