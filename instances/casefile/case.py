"""The top level of a case file."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from wflo.instances.casefile.site import read_constraints, read_grid, read_site
from wflo.instances.casefile.turbines import read_turbines
from wflo.instances.casefile.wind import read_wind
from wflo.instances.draft import Draft
from wflo.instances.readers.document import Node, read_document
from wflo.instances.readers.frame import Frame
from wflo.instances.readers.kinds import document_kind, suffix_kind
from wflo.instances.readers.windio_plant import read_plant
from wflo.models.checks import number
from wflo.models.economics.objective import Objective
from wflo.models.errors import InputError
from wflo.models.wakes.wake import Wake
from wflo.models.wind import DEFAULT_STEP_DEG

FORMAT = 1
_KEYS = ("turbines", "other_turbines", "wind", "wake", "site", "constraints", "objective")
_PRICES = ("price_per_kwh", "years", "capacity_factor", "upkeep_share")


def read_case(path: Path, step_deg: float | None = None) -> Draft:
    """A case file or a windIO plant. `step_deg` replaces its direction step."""
    kind = suffix_kind(path)
    if kind is None:
        top = read_document(path, [])
        kind = document_kind(top)
        if kind == "windIO plant":
            return read_plant(top, step_deg)
        if kind is None:
            return _read(top, step_deg)
    raise InputError(
        f"{path}: is a {kind}, not a whole case; `wflo init` writes a case file from the files "
        "of a site, a wind climate and a turbine"
    )


def _read(top: Node, step_deg: float | None) -> Draft:
    if "format" in top and top["format"].number() != FORMAT:
        raise top["format"].error(f"this version of wflo reads format {FORMAT} only")
    top.only("format", "name", *_KEYS)
    if step_deg is None and "direction_step_deg" in top["wind"]:
        step = top["wind"]["direction_step_deg"]
        step_deg = step.build(number, "the step", step.number(), 0.1, 360)
    frame = Frame(top.notes)
    turbines = read_turbines(top["turbines"])
    if not turbines:
        raise top["turbines"].error("needs at least one type")
    site = read_site(top["site"], frame) if "site" in top else None
    hubs, area = [turbine.hub_height_m for turbine in turbines], site["area"] if site else None
    draft = Draft(
        name=top["name"].text() if "name" in top else top.files[0].stem,
        turbines=turbines,
        other_turbines=read_turbines(top["other_turbines"]) if "other_turbines" in top else (),
        wind=read_wind(top["wind"], step_deg or DEFAULT_STEP_DEG, hubs),
        direction_step_deg=step_deg,
        wake=_wake(top["wake"]) if "wake" in top else {},
        site=site,
        grid=read_grid(top.get("site")),
        constraints=read_constraints(top["constraints"], frame, area)
        if "constraints" in top
        else {},
        objective=_objective(top["objective"]) if "objective" in top else Objective(),
        notes=top.notes,
    )
    if site is not None:
        top["site"].build(frame.finish, site)
    return replace(draft, turn_deg=frame.turn_deg)


def _wake(node: Node) -> dict[str, Any]:
    if isinstance(node.value, str):
        return {"model": node.text().lower()}
    node.only(*(field.name for field in fields(Wake)))
    wake = node.numbers_at("k", "max_angle_deg", "k_height_exponent")
    wake |= {key: node[key].text().lower() for key in ("model", "rotor", "thrust") if key in node}
    if wake.get("rotor") == "center":
        wake["rotor"] = "centre"
    if "expanded_radius" in node:
        wake["expanded_radius"] = node["expanded_radius"].flag()
    checked = node.build(Wake, **({"model": "jensen", "k": 0.0} | wake))
    if "max_angle_deg" in wake and checked.model != "riso":
        raise node.error(f"max_angle_deg belongs to riso, not to {checked.model}")
    return wake


def _objective(node: Node) -> Objective:
    if isinstance(node.value, str):
        kind, given = node.text(), {}
    else:
        given = node.only("kind", *_PRICES).numbers_at(*_PRICES)
        kind = node["kind"].text()
    return node.build(Objective, kind.lower(), **given)
