"""The IEA Wind 740-10-MW reference offshore wind plant (Kainz et al. 2024)."""

from functools import partial

from wflo.instances.builtin import Instance, data_case

_SOURCE = (
    "Published (Kainz et al. 2024, The IEA Wind 740-10-MW Reference Offshore Wind Plants, "
    "Apache-2.0): turbine, wind, boundary, spacing, depth and substation."
)

INSTANCES = [
    Instance(
        "rowp740",
        f"74 turbines of 10 MW at Borssele. {_SOURCE} Chosen here: the 396 m grid.",
        partial(data_case, "rowp740", "rowp740"),
    ),
    Instance(
        "rowp740-anywhere",
        f"rowp740 with turbines anywhere inside the boundary. {_SOURCE}",
        partial(data_case, "rowp740", "rowp740-anywhere", anywhere=True),
    ),
    Instance(
        "rowp740-lcoe",
        f"rowp740-anywhere for the least levelised cost, with foundations and cables. {_SOURCE} "
        "Costs are from IEA Wind's 2200-22-MW plant, and monopiles from Sørensen and Larsen 2021. "
        "The price is made up.",
        partial(data_case, "rowp740-lcoe", "rowp740-lcoe"),
    ),
]
