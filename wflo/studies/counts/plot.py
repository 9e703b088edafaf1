"""A study of counts as a figure."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from wflo.report import plots
from wflo.report.summary import heading
from wflo.studies.counts.study import CountStudy


def counts_figure(study: CountStudy) -> Figure:
    """The objective with its bound, the energy and any capital, against the number of turbines."""
    rows, prices = study.rows(), study.problem.economics
    count, objective, bound, energy = (
        np.array([row[name] for row in rows], dtype=float)
        for name in ("count", "objective", "bound", "aep_gwh")
    )
    panels = {plots.label(heading(study.problem)): objective, "Energy (GWh a year)": energy}
    if prices:
        capital = np.array([(row["economics"] or {}).get("capital") for row in rows], dtype=float)
        panels[plots.label(f"Capital (million {prices.currency}".strip() + ")")] = capital / 1e6
    figure = plots.new_figure(7.0, 2.5 + 1.8 * len(panels))
    column = figure.subplots(len(panels), sharex=True, height_ratios=[2, 1, 1][: len(panels)])
    for axes, (name, values) in zip(column, panels.items(), strict=True):
        plots.tidy(axes).plot(
            count, values, "o-", color=plots.INK, markersize=4, label="Best layout"
        )
        axes.set_ylabel(name)
    top, beaten = column[0], np.array([row["proven_not_best"] for row in rows], dtype=bool)
    if np.isfinite(bound).any():
        top.plot(count, bound, ".--", color=plots.MUTED, label="Bound")
    if beaten.any():
        where = np.where(np.isfinite(objective), objective, bound)[beaten]
        top.plot(count[beaten], where, "x", color=plots.RED, markersize=9, label="Proven not best")
    top.set_title(plots.label(study.problem.name), color=plots.INK, size=10, loc="left")
    column[-1].set_xlabel("New turbines")
    column[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    plots.add_legend(figure)
    return figure
