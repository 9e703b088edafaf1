"""The wind rose, the course of a run, and layouts side by side."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from wflo.models.evaluation import Evaluation
from wflo.models.problem import Problem
from wflo.models.wind import Wind
from wflo.report import maps, plots, summary
from wflo.report.sectors import by_direction, sectors_of
from wflo.solvers.runtime.result import Result

_SPEED_BANDS_MS = (0, 4, 8, 12, 16, 20, math.inf)


def wind_rose(wind: Wind) -> Figure:
    """How often the wind comes from each direction, stacked by speed."""
    figure = plots.new_figure(4.6, 4.9)
    axes: Any = figure.add_subplot(projection="polar")
    sectors = sectors_of(wind, 36, 36)
    angle, width = np.radians(sectors.centre_deg), 0.92 * math.radians(min(sectors.width_deg, 30))
    colours = colormaps["YlGnBu"](np.linspace(0.15, 0.95, len(_SPEED_BANDS_MS) - 1))
    below = np.zeros(len(angle))
    for (low, high), colour in zip(pairwise(_SPEED_BANDS_MS), colours, strict=True):
        inside = (wind.speed_ms >= low) & (wind.speed_ms < high)
        share = 100 * sectors.shares @ by_direction(wind, wind.probability * inside)
        if share.any():
            name = f"{low} to {high} m/s" if high < math.inf else f"{low} m/s or more"
            axes.bar(angle, share, width, below, color=colour, label=name, zorder=2)
            below = below + share
    axes.set(
        theta_zero_location="N", theta_direction=-1, axisbelow=True, ylim=(0, 1.05 * below.max())
    )
    axes.set_thetagrids(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    axes.yaxis.set_major_locator(MaxNLocator(4, prune="lower"))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g} %"))
    axes.set_rlabel_position((sectors.centre_deg[below.argmax()] + 157.5) % 360)
    axes.tick_params(labelcolor=plots.MUTED, labelsize=8.5)
    axes.grid(color=plots.RULE, linewidth=0.6)
    axes.spines["polar"].set_color(plots.RULE)
    plots.add_legend(figure, columns=3)
    return figure


def history_chart(problem: Problem, result: Result) -> Figure | None:
    """The best layout and the bound over time, or None if the run had neither."""
    rows = np.array(result.history, dtype=float).reshape(-1, 3)
    rows = rows[np.isfinite(rows[:, 1:]).any(axis=1)]
    if not len(rows):
        return None
    seconds, best, bound = np.maximum(rows[:, 0], 1e-3), rows[:, 1], rows[:, 2]
    figure = plots.new_figure(8.5, 3.3)
    axes = plots.tidy(figure.add_subplot())
    covers = result.bound_covers or "candidates"
    lines = (bound, plots.ORANGE, f"Bound on the {covers}"), (best, plots.BLUE, "Best layout")
    for values, colour, name in lines:
        if np.isfinite(values).any():
            axes.step(seconds, values, where="post", color=colour, label=name)
            axes.plot(seconds[-1], values[-1], "o", color=colour, markersize=4)
    axes.fill_between(seconds, best, bound, step="post", color=plots.ORANGE, alpha=0.08, lw=0)
    if seconds[-1] > 30 * seconds[0]:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_xlim(left=0)
    axes.set(xlabel="Time (s)", ylabel=summary.heading(problem))
    axes.ticklabel_format(axis="y", style="plain", useOffset=False)
    axes.grid(axis="y", color=plots.RULE, linewidth=0.5)
    plots.add_legend(figure)
    return figure


def side_by_side(problem: Problem, panels: Sequence[tuple[str, Evaluation | None]]) -> Figure:
    """A titled map for each layout, all to one scale of distance and of wake loss."""
    found = [evaluation for _, evaluation in panels if evaluation]
    layouts = [evaluation.layout for evaluation in found]
    losses = 100 * np.concatenate([np.empty(0), *(maps.wake_loss(e) for e in found)])
    loss_range = (losses.min(), losses.max()) if len(losses) else None
    shape = maps.map_shape(problem, *layouts)
    rows = math.ceil(len(panels) / (4 if shape > 0.95 else 2 if len(panels) <= 4 else 3))
    columns = math.ceil(len(panels) / rows)
    width = min(3.8, 10.4 / columns)
    figure = plots.new_figure(width * columns + 1.2, rows * (width * shape + 0.45) + 0.8)
    drawn = None
    for index, (title, evaluation) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, index + 1)
        maps.draw_site(axes, problem, *layouts)
        axes.set_title(title, color=plots.INK, size=9.5, loc="left")
        axes.label_outer()
        if evaluation:
            drawn = maps.draw_turbines(axes, problem, evaluation, loss_range, width / 7) or drawn
    if drawn:
        plots.add_colour_bar(figure, drawn, figure.axes, "Wake loss (%)")
    plots.add_legend(figure)
    return figure
