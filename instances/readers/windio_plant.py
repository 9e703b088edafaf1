"""A whole windIO wind energy system as a case."""

from wflo.instances.draft import Draft
from wflo.instances.overrides import Overrides, direction_step
from wflo.instances.plausibility.physics import check_turbine
from wflo.instances.plausibility.places import check_exclusion
from wflo.instances.readers.climate import Binning
from wflo.instances.readers.document import Node
from wflo.instances.readers.extent import extent_of
from wflo.instances.readers.frame import Frame
from wflo.instances.readers.positions import layout_from
from wflo.instances.readers.windio_farm import farm_turbines, layout_table, note_unused
from wflo.instances.readers.windio_site import windio_shapes
from wflo.instances.readers.windio_wake import windio_wake
from wflo.instances.readers.windio_wind import resource_of, windio_wind
from wflo.models.area import Area
from wflo.models.turbine import Turbine


def read_plant(top: Node, given: Overrides) -> Draft:
    """The plant's land, wind and turbines. Its layout gives only the number of turbines."""
    site, farm, frame = top["site"], top["wind_farm"], Frame(top.notes)
    layout = layout_from(layout_table(farm), frame)
    boundaries = windio_shapes(site["boundaries"], frame)
    exclusions = windio_shapes(site["exclusions"], frame) if "exclusions" in site else []
    site.build(check_exclusion, "site.exclusions", exclusions, boundaries, top.notes, True)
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
    how = Binning(given.direction_step_deg or direction_step(given.anywhere))
    return Draft(
        name=top["name"].text() if "name" in top else top.files[0].stem,
        turbines=turbines,
        wind=windio_wind(resource_of(site), how, extent_of(frame, land, turbines)),
        wake=windio_wake(top),
        site=land,
        constraints={"count": len(layout)},
        notes=top.notes,
        turn_deg=frame.turn_deg,
    )
