"""The top level of a case file."""

from dataclasses import fields
from pathlib import Path
from typing import Any, cast

from wflo.instances.casefile.constraints import read_constraints
from wflo.instances.casefile.economics import read_depth, read_economics
from wflo.instances.casefile.site import read_anywhere, read_grid, read_site
from wflo.instances.casefile.turbines import read_turbines
from wflo.instances.casefile.wind import read_wind
from wflo.instances.draft import Draft
from wflo.instances.notes import Caution
from wflo.instances.overrides import Overrides, direction_step
from wflo.instances.readers.document import Node, read_document
from wflo.instances.readers.extent import extent_of
from wflo.instances.readers.frame import Frame
from wflo.instances.readers.kinds import document_kind, suffix_kind
from wflo.instances.readers.windio_plant import read_plant
from wflo.models.checks import number
from wflo.models.economics.objective import GOALS, Objective
from wflo.models.errors import InputError
from wflo.models.layout import EMPTY
from wflo.models.wakes import MODELS, USUAL
from wflo.models.wakes.wake import Wake

FORMAT = 1
_KEYS = (
    "turbines",
    "other_turbines",
    "wind",
    "wake",
    "site",
    "constraints",
    "economics",
    "objective",
)
_PRICES = ("price_per_kwh", "years", "capacity_factor", "upkeep_share")


def read_case(path: Path, given: Overrides) -> Draft:
    """A case file or a windIO plant. The overrides decide how finely its wind is binned."""
    kind = suffix_kind(path)
    if kind is None:
        top = read_document(path, [])
        kind = document_kind(top)
        if kind == "windIO plant":
            return read_plant(top, given)
        if kind is None:
            return _read(top, given)
    raise InputError(
        f"{path}: is a {kind}, not a whole case; `wflo init` writes a case file from the files "
        "of a site, a wind climate and a turbine"
    )


def _read(top: Node, given: Overrides) -> Draft:
    if "format" in top and top["format"].number() != FORMAT:
        raise top["format"].error(f"this version of wflo reads format {FORMAT} only")
    top.only("format", "name", *_KEYS)
    turbines, frame = read_turbines(top["turbines"]), Frame(top.notes)
    if not turbines:
        raise top["turbines"].error("needs at least one type")
    others = read_turbines(top["other_turbines"]) if "other_turbines" in top else ()
    site = read_site(top["site"], frame) if "site" in top else None
    area, anywhere = site["area"] if site else None, read_anywhere(top.get("site"))
    rules = read_constraints(top["constraints"], frame, area) if "constraints" in top else {}
    economics = read_economics(top["economics"], frame) if "economics" in top else None
    built = (site or {}).get("built") or EMPTY
    extent = extent_of(
        frame, site, [*turbines, *(t for t in others if t.name in (built.type or ()))]
    )
    if site is not None:
        top["site"].build(frame.finish, site)
        if "depth" in top["site"]:
            site["depth"] = read_depth(top["site"]["depth"], extent)
    step_deg = given.direction_step_deg
    if step_deg is None and "direction_step_deg" in top["wind"]:
        step = top["wind"]["direction_step_deg"]
        step_deg = step.build(number, "the step", step.number(), 0.1, 360)
    usual_deg = direction_step(anywhere if given.anywhere is None else given.anywhere)
    return Draft(
        name=top["name"].text() if "name" in top else top.files[0].stem,
        turbines=turbines,
        other_turbines=others,
        wind=read_wind(top["wind"], step_deg or usual_deg, extent),
        direction_step_deg=step_deg,
        wake=_wake(top["wake"]) if "wake" in top else {},
        site=site,
        grid=read_grid(top.get("site")),
        anywhere=anywhere,
        constraints=rules,
        economics=economics,
        objective=_objective(top["objective"]) if "objective" in top else Objective(),
        notes=top.notes,
        turn_deg=frame.turn_deg,
    )


def _wake(node: Node) -> dict[str, Any]:
    if isinstance(node.value, str):
        return {"model": node.choice("model", MODELS)}
    node.only(*(field.name for field in fields(Wake)))
    wake: dict[str, Any] = {}
    for field in fields(Wake):
        if value := node.get(field.name):
            read = {str: value.text, bool: value.flag, float: value.number}[cast(type, field.type)]
            wake[field.name] = given.lower() if isinstance(given := read(), str) else given
    if wake.get("rotor") == "center":
        wake["rotor"] = "centre"
    model = node.build(Wake, **({"model": USUAL["model"]} | wake)).formula
    for key in wake:
        owners = [other.name for other in MODELS.values() if key in other.options]
        if owners and model.name not in owners and isinstance(wake[key], float):
            raise node.error(f"{key} belongs to {' and '.join(owners)}, not to {model.name}")
    return wake


def _objective(node: Node) -> Objective:
    if isinstance(node.value, str):
        kind, given = node.text(), {}
    else:
        given = node.only("kind", *_PRICES).numbers_at(*_PRICES)
        kind = node["kind"].text()
        if given and kind.lower() in GOALS and not GOALS[kind.lower()].parameters:
            node.note(Caution(f"the objective {kind} does not use {', '.join(given)}"))
    return node.build(Objective, kind.lower(), **given)
