"""`load` and `load_layout`: problems and layouts from names and files."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from wflo.instances.builtin import instances
from wflo.instances.casefile.case import read_case
from wflo.instances.overrides import Overrides
from wflo.instances.plausibility.places import far_from_site, layout_warnings
from wflo.instances.readers.frame import LON_LAT, Frame, transform
from wflo.instances.readers.positions import layout_from, position_table
from wflo.models.checks import typed
from wflo.models.errors import InputError, located, unknown
from wflo.models.layout import Layout
from wflo.models.problem import Problem


def load(
    case: str | Path,
    *,
    count: int | tuple[int, int | None] | None = None,
    objective: str | None = None,
    min_spacing_m: float | None = None,
    grid_step_m: float | None = None,
    wake_k: float | None = None,
    wake_model: str | None = None,
    direction_step_deg: float | None = None,
    anywhere: bool | None = None,
    superposition: str | None = None,
    thrust: str | None = None,
    turbulence_intensity: float | None = None,
) -> Problem:
    """A built-in instance by name, a case file, or a windIO wind energy system.

    The keywords replace what the case says. Each default taken is listed in `Problem.notes`, and
    what may make the answer wrong also in `Problem.warnings`.
    """
    typed("case", case, str, os.PathLike)
    settings = (
        count,
        objective,
        min_spacing_m,
        grid_step_m,
        wake_k,
        wake_model,
        direction_step_deg,
    )
    given = Overrides(*settings, anywhere, superposition, thrust, turbulence_intensity)
    path = Path(case)
    is_word = isinstance(case, str) and not path.suffix and path.name == case
    if is_word and case in instances():
        return given.applied(instances()[str(case)].build())
    if is_word and not os.path.isfile(path):
        raise unknown("instance or file", case, instances())
    draft = read_case(path, given)
    with located(path):
        return draft.finish(given)


def load_layout(
    path: str | Path, problem: Problem | None = None, *, notes: list[str] | None = None
) -> Layout:
    """A layout from CSV, xlsx, a map file, a windIO wind farm or a ``result.json``.

    With a `problem`, map positions are brought into its coordinate system and the turbine types
    are checked. The assumptions made are appended to `notes`.
    """
    typed("path", path, str, os.PathLike)
    typed("problem", problem, Problem, None)
    frame = Frame([] if notes is None else notes)
    if problem and problem.site:
        frame.crs, frame.has_plain = problem.site.crs, True
    layout = layout_from(position_table(Path(path), frame.notes), frame)
    if problem and problem.site:
        layout = _from_source_system(layout, problem, Path(path).name, frame.notes)
    frame.notes += layout_warnings(Path(path).name, layout, problem)
    if problem:
        with located(path):
            problem.turbines_of(layout)
    return layout


def _from_source_system(layout: Layout, problem: Problem, name: str, notes: list[str]) -> Layout:
    """Metres that lie on the site only in the system of the site's own files are in that one."""
    site = problem.require_site()
    if site.crs and site.source_crs and site.source_crs != LON_LAT:
        with suppress(InputError):
            x, y = transform(layout.x_m, layout.y_m, site.source_crs, site.crs)
            was_far = any(far_from_site(name, layout.x_m, layout.y_m, problem))
            if was_far and not any(far_from_site(name, x, y, problem)):
                notes.append(f"{name}: the positions are taken to be in {site.source_crs}")
                return replace(layout, x_m=x, y_m=y)
    return layout
