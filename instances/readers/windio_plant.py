"""A whole windIO wind energy system as a case."""

from typing import Any

from wflo.instances.draft import Draft
from wflo.instances.plausibility import check_turbine
from wflo.instances.readers.document import Node
from wflo.instances.readers.frame import Frame
from wflo.instances.readers.positions import layout_from
from wflo.instances.readers.text import quoted
from wflo.instances.readers.windio_farm import farm_turbines, layout_table, note_unused
from wflo.instances.readers.windio_site import resource_of, windio_shapes, windio_wind
from wflo.models.area import Area
from wflo.models.turbine import Turbine
from wflo.models.wind import DEFAULT_STEP_DEG


def read_plant(top: Node, step_deg: float | None) -> Draft:
    """The plant's land, wind and turbines. Its layout gives only the number of turbines."""
    site, farm, frame = top["site"], top["wind_farm"], Frame(top.notes)
    layout = layout_from(layout_table(farm), frame)
    boundaries = windio_shapes(site["boundaries"], frame)
    exclusions = windio_shapes(site["exclusions"], frame) if "exclusions" in site else []
    turbines = tuple(farm.build(Turbine, **fields) for fields in farm_turbines(farm))
    for turbine in turbines:
        farm.build(check_turbine, turbine, top.notes, True)
    if len(turbines) > 1:
        farm.note(f"any of the {len(turbines)} turbine types may stand at any position")
    land = {"area": site["boundaries"].build(Area, boundaries, exclusions)}
    site.build(frame.finish, land)
    note_unused(top, "site", "wind_farm", "attributes")
    note_unused(site, "boundaries", "exclusions", "energy_resource")
    note_unused(farm, "layouts", "turbines", "turbine_types")
    return Draft(
        name=top["name"].text() if "name" in top else top.files[0].stem,
        turbines=turbines,
        wind=windio_wind(resource_of(site), step_deg or DEFAULT_STEP_DEG),
        wake=_wake(top),
        site=land,
        constraints={"count": len(layout)},
        notes=top.notes,
        turn_deg=frame.turn_deg,
    )


def _wake(top: Node) -> dict[str, Any]:
    """The fields of a `Wake` that the plant's analysis settings give."""
    attributes = top.get("attributes")
    analysis = attributes and (attributes.get("analysis") or attributes.get("analyses"))
    if attributes:
        note_unused(attributes, "analysis", "analyses")
    if not analysis:
        return {}
    note_unused(analysis, "wind_deficit_model", "wake_model")
    model = analysis.get("wind_deficit_model") or analysis.get("wake_model")
    if not model or "name" not in model:
        return {}
    name = model["name"].text()
    wake: dict[str, Any]
    if any(word in name.lower() for word in ("jensen", "noj")):
        wake = {"model": "jensen", "rotor": "overlap"}
    elif "bastankhah" in name.lower() and "2016" not in name:
        wake = {"model": "gaussian"}
        top.note(f"the wake model {quoted(name)} is read as gaussian, its IEA Task 37 form")
    else:
        top.note(f"the wake model {quoted(name)} is not available")
        return {}
    note_unused(model, "wake_expansion_coefficient")
    if expansion := model.get("wake_expansion_coefficient"):
        wake |= _expansion(expansion, resource_of(top))
    return wake


def _expansion(node: Node, resource: Node) -> dict[str, float]:
    """``k = k_a + k_b * turbulence intensity``, with windIO's defaults."""
    given = node.numbers_at("k", "k_a", "k_b")
    k = given.get("k", given.get("k_a", 0.04))
    if given.get("k_b"):
        intensity = resource["turbulence_intensity"]["data"].array()
        if not intensity.size:
            raise resource["turbulence_intensity"].error("has no values")
        k += given["k_b"] * float(intensity.mean())
        node.note(f"wake k is {k:.4g}, at the mean ambient turbulence intensity")
    return {"k": k}
