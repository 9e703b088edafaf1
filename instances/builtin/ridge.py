"""An onshore site with a wind map, noise limits and elliptical spacing."""

from dataclasses import replace
from functools import partial

from wflo.instances.builtin import Instance, data_case
from wflo.models.constraints import Constraints
from wflo.models.problem import Problem

_SOURCE = (
    "The wind map is DTU's Parque Ficticio as PyWake ships it, at 70 m. Made up: the dwellings, "
    "their limits, the sound spectrum and the spacing."
)


def _free() -> Problem:
    problem = data_case("ridge", "ridge-free", anywhere=True)
    notes = tuple(note for note in problem.notes if not note.startswith("noise"))
    return replace(problem, constraints=Constraints(12, min_spacing_m=320), notes=notes)


INSTANCES = [
    Instance(name, f"{text} {_SOURCE}", partial(data_case, "ridge", name, **settings))
    for name, text, settings in (
        ("ridge", "12 V80 on a 100 m grid in hills, with three dwellings and an ellipse.", {}),
        ("ridge-50m", "ridge on a 50 m grid.", {"grid_step_m": 50}),
        ("ridge-anywhere", "8 turbines anywhere on ridge.", {"count": 8, "anywhere": True}),
    )
] + [
    Instance(
        "ridge-free", f"12 turbines anywhere on ridge, 320 m apart, no noise. {_SOURCE}", _free
    )
]
