"""What all figures share. Importing this module imports Matplotlib, but no window system."""

import io
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline

from wflo.models.files import write_atomically
from wflo.report.text import printable

INK, MUTED, RULE = "#1c2733", "#5b6875", "#c9d1d9"
BLUE, ORANGE, RED, LAND = "#1f6fb2", "#d9730d", "#b3372f", "#f1f5ee"
LOSS_COLOURS = ListedColormap(colormaps["YlOrRd"](np.linspace(0.05, 0.95, 256)))

_DPI = 150


def label(name: object, longest: int = 48) -> str:
    """A user's name as Matplotlib must get it to show it as text: ``$`` would start a formula."""
    shown = printable(name)
    if len(shown) > longest:
        shown = shown[: longest - 1] + "…"
    # A legend leaves out labels that start with an underscore.
    return (" " if shown.startswith("_") else "") + shown.replace("$", r"\$")


def new_figure(width_in: float = 7.0, height_in: float = 5.0) -> Figure:
    """An empty figure that arranges its own parts."""
    return Figure(figsize=(width_in, height_in), layout="constrained")


def tidy(axes: Axes) -> Axes:
    """Give axes the look that all our charts share."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(RULE)
    axes.tick_params(colors=RULE, labelcolor=MUTED, labelsize=8)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set(color=MUTED, size=9)
    return axes


def figure_bytes(figure: Figure, kind: str = "png") -> bytes:
    """A figure as the content of a ``png``, ``svg`` or ``pdf`` file."""
    content = io.BytesIO()
    with warnings.catch_warnings(), rc_context({"svg.hashsalt": "wflo"}):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        undated = {"Date": None} if kind == "svg" else None
        figure.savefig(content, format=kind, dpi=_DPI, bbox_inches="tight", metadata=undated)
    return content.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure in the format that the suffix names, or raise `InputError`."""
    write_atomically(path, figure_bytes(figure, path.suffix[1:].lower() or "png"))


def add_colour_bar(figure: Any, drawn: Any, axes: Any, title: str) -> None:
    """Put a slim colour bar beside some axes."""
    bar = figure.colorbar(drawn, ax=axes, shrink=0.7, aspect=26, pad=0.02)
    bar.set_label(title, color=MUTED, size=9)
    bar.ax.tick_params(colors=RULE, labelcolor=MUTED, labelsize=8)
    bar.ax.spines[:].set_visible(False)


def add_legend(figure: Figure, columns: int = 4) -> None:
    """List under a figure everything that its axes have named, each name once."""
    named: dict[str, Any] = {}
    for axes in figure.axes:
        handles, names = axes.get_legend_handles_labels()
        named |= dict(zip(names, handles, strict=True))
    if not named:
        return
    style: dict[str, Any] = {"frameon": False, "fontsize": 8.5, "labelcolor": INK}
    legend = figure.legend(
        list(named.values()), list(named), loc="outside lower center", ncols=columns, **style
    )
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes([np.clip(handle.get_sizes()[0], 6, 50)])
            if handle.get_array() is not None:
                handle.set(array=None, facecolor=LOSS_COLOURS(0.4))


def draw_shapes(axes: Axes, shapes: Iterable[Any], name: str | None, **style: Any) -> None:
    """Draw polygons and circles, with their holes, under one name in the legend."""
    for shape in shapes:
        rings = shapely.get_rings(shapely.orient_polygons(shape.geometry))
        outlines = [Outline(shapely.get_coordinates(ring), closed=True) for ring in rings]
        patch = PathPatch(Outline.make_compound_path(*outlines), label=name, linewidth=0.9, **style)
        axes.add_patch(patch)
        name = None
