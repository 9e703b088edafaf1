"""FLORIS turbine files, versions 3 and 4."""

from typing import Any

from wflo.instances.readers.curves import AIR_DENSITY_KGM3, capped, power_from_cp, without_standby
from wflo.instances.readers.document import Node
from wflo.models.curve import Curve


def floris_turbine(top: Node) -> dict[str, Any]:
    """The fields of a `Turbine`. The key ``power`` is kW in version 4 and Cp in version 3."""
    table, diameter = top["power_thrust_table"], top["rotor_diameter"].number()
    by_sea_state = "multi_dimensional_cp_ct" in top and top["multi_dimensional_cp_ct"].flag()
    if by_sea_state:
        raise top.error("curves that depend on the sea state are not modelled; give one table")
    speed, power = (
        table["wind_speed"].numbers(),
        without_standby(table["power"].numbers(), top.note),
    )
    if "thrust" in table:
        given = top.numbers_at("ref_density_cp_ct", "generator_efficiency")
        density = given.get("ref_density_cp_ct", AIR_DENSITY_KGM3)
        power = table["power"].build(power_from_cp, speed, power, diameter, density)
        power *= given.get("generator_efficiency", 1.0)
        top.note(f"FLORIS 3 gives power as Cp, which is converted at {density:g} kg/m3")
    thrust = table["thrust" if "thrust" in table else "thrust_coefficient"]
    ct = thrust.build(capped, thrust.numbers(), top.note)
    top.note("only the sizes and curves are used; yaw, tilt and control are not modelled")
    return {
        "name": top["turbine_type"].text() if "turbine_type" in top else top.files[-1].stem,
        "diameter_m": diameter,
        "hub_height_m": top["hub_height"].number(),
        "curve": table.build(Curve.table, speed, power, ct),
    }
