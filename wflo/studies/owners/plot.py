"""A study of the landowners as a figure."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wflo.models.problem import Problem
from wflo.report import maps, plots, summary, text
from wflo.studies.owners.result import OwnerStudy

_MOST_BARS = 25
_VERDICTS = {
    True: ("Needed", plots.RED),
    None: ("Undecided", plots.ORANGE),
    False: ("Not needed", plots.BLUE),
}


def owners_figure(problem: Problem, study: OwnerStudy) -> Figure:
    """The best plan on the owners' land, the objective by number of owners, and their worth."""
    figure = plots.new_figure(11.5, 6.5)
    axes = figure.subplot_mosaic([["map", "plans"], ["map", "worth"]], width_ratios=[1.2, 1])
    _draw_map(axes["map"], problem, study)
    _draw_plans(plots.tidy(axes["plans"]), problem, study)
    _draw_worth(plots.tidy(axes["worth"]), study)
    plots.add_legend(figure, 7)
    return figure


def _draw_map(axes: Axes, problem: Problem, study: OwnerStudy) -> None:
    site, layout, best = problem.require_site(), study.best.layout, study.best
    maps.draw_site(axes, problem)
    for owner in study.owners:
        mine, colour = np.array(site.owner) == owner.name, _VERDICTS[owner.needed][1]
        parcels = site.area.parcels if site.area else ()
        if owner.name in best.owners:
            shapes = [parcel.shape for parcel in parcels if parcel.owner == owner.name]
            plots.draw_shapes(axes, shapes, None, facecolor=colour, alpha=0.15)
        if mine.any():
            centre = site.x_m[mine].mean(), site.y_m[mine].mean()
            axes.annotate(plots.label(owner.name), centre, color=colour, ha="center", va="center")
    size = maps.marker_area(len(best.turbines)) / 3
    for group, marker, name in ((layout, "o", "Turbine"), (problem.built, "s", "Built")):
        if group:
            axes.scatter(group.x_m, group.y_m, size, plots.INK, marker=marker, label=name, zorder=4)
    title = f"{plots.label(study.case)}: at most {text.counted(best.max_owners, 'owner')}"
    axes.set_title(title, color=plots.INK, size=10, loc="left")


def _draw_plans(axes: Axes, problem: Problem, study: OwnerStudy) -> None:
    rows = [(plan.max_owners, plan.objective, plan.bound) for plan in study.plans]
    limit, objective, bound = np.array(rows, dtype=float).reshape(-1, 3).T
    axes.plot(limit, objective, "o-", color=plots.INK, markersize=4, label="Best plan")
    if np.isfinite(bound).any():
        axes.plot(limit, bound, "--", color=plots.MUTED, label="Bound")
    axes.set(xlabel="Owners, at most", ylabel=summary.heading(problem))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_worth(axes: Axes, study: OwnerStudy) -> None:
    owners, scale = study.owners[:_MOST_BARS], 100 / abs(study.best.objective or 100)
    for row, owner in enumerate(owners):
        name, colour = _VERDICTS[owner.needed]
        ends = [scale * loss for loss in (owner.loss_min, owner.loss_max) if loss is not None]
        axes.plot(ends, [row] * len(ends), "o-", color=colour, markersize=4, label=name)
        if owner.loss_max is None:
            words = "no layout without" if owner.feasible_without is False else "no upper limit"
            where = axes.get_yaxis_transform()
            axes.text(1, row, words, color=colour, size=8, ha="right", va="center", transform=where)
    axes.set_yticks(range(len(owners)), [plots.label(owner.name) for owner in owners])
    axes.set_ylim(len(owners) - 0.5, -0.5)
    # Proofs hold to 1e-6, and a scale that showed such widths would mislead.
    axes.set_xlim(min(axes.get_xlim()[0], -0.005), max(axes.get_xlim()[1], 0.1))
    axes.set_xlabel("Loss without the owner" + (" (%)" if study.best.objective else ""))
