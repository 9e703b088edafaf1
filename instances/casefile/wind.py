"""The ``wind`` of a case file."""

from dataclasses import replace

from wflo.instances.casefile.sources import FILE_KEYS, file_of, table_of
from wflo.instances.notes import Caution, noter
from wflo.instances.plausibility.physics import unsheared
from wflo.instances.readers import climate
from wflo.instances.readers.climate import Binning
from wflo.instances.readers.document import DOCUMENT_SUFFIXES, Node, read_document
from wflo.instances.readers.extent import Extent
from wflo.instances.readers.headers import parse_header
from wflo.instances.readers.maps import is_map, mapped_wind, table_map
from wflo.instances.readers.netcdf import read_netcdf
from wflo.instances.readers.tab import read_tab
from wflo.instances.readers.table import Table
from wflo.instances.readers.text import suffix_of
from wflo.instances.readers.windio_wind import resource_of, windio_wind
from wflo.instances.readers.wrg import MAP_SUFFIXES, read_wrg
from wflo.models.errors import located
from wflo.models.wind import Wind

_FORMS = ("states", "weibull", "series", "grid", "file")
_FIELDS = ("shear", "reference_height_m", "sector_width_deg", "turbulence_intensity")
_OPTIONS = (*_FIELDS, "direction_step_deg", "normalise", "smooth")
_STATE_KEYS = ("direction_deg", "speed_ms", "probability")
_WEIBULL_KEYS = ("direction_deg", "probability", "scale_ms", "shape")
_GRID_KEYS = ("x_m", "y_m", *_WEIBULL_KEYS, "height_m", "longitude", "latitude")
NOT_TABLES = (".tab", ".nc", *MAP_SUFFIXES, *DOCUMENT_SUFFIXES)


def read_wind(node: Node, step_deg: float, extent: Extent) -> Wind:
    """The climate, with sectors not yet split. A time series is binned by `step_deg`."""
    if isinstance(node.value, str):
        node = replace(node, value={"file": node.value})
    node.only(*_FORMS, *_OPTIONS, *(FILE_KEYS if "file" in node else ()))
    forms = [form for form in _FORMS if form in node]
    if len(forms) != 1:
        raise node.error(f"needs exactly one of {', '.join(_FORMS)}")
    flags = {key: node[key].flag() for key in ("normalise", "smooth") if key in node}
    fields = node.numbers_at(*_FIELDS)
    how = Binning(
        step_deg, flags.get("normalise"), flags.get("smooth", False), fields.get("sector_width_deg")
    )
    source = node.without(*_OPTIONS) if "file" in node else node[forms[0]]
    path = file_of(source)
    if forms[0] in ("file", "grid") and path and suffix_of(path) in NOT_TABLES:
        wind = _from_file(
            source.only("file") if isinstance(source.value, dict) else source, how, extent
        )
        stated, table = wind.reference_height_m, None
    else:
        table = table_of(source, _keys(forms[0], source), climate.wind_table)
        wind = _from_table(forms[0], table, how, extent)
        stated = wind.reference_height_m if wind.map else climate.table_height(table)
    given = fields.get("reference_height_m")
    if stated and given and abs(stated - given) > 0.5:
        node.note(Caution(f"the wind is said to be at {stated:g} m, but is used as at {given:g} m"))
    elif table and stated and not given and not wind.map:
        if fields.get("shear"):
            fields["reference_height_m"] = stated
            table.note(f"the speeds are at {stated:g} m")
        else:
            node.notes.extend(unsheared(stated, extent.hubs_m))
    if wind.map and (
        "sector_width_deg" in fields or (fields.get("shear") and not (stated or given))
    ):
        raise node.error(
            "a wind map takes no sector_width_deg, and shear only if it has one height"
        )
    if how.smooth:
        # Weibull sectors come back in steps already, and a time series has no sectors.
        fields.pop("sector_width_deg", None)
        node.notes.append("the wind is interpolated linearly between the centres of its sectors")
        wind = replace(wind, sector_width_deg=wind.sector_width_deg or how.width_deg)
        if wind.map or (wind.sector_width_deg or 360) > step_deg + 1e-9:
            wind = node.build(climate.smoothed, wind, step_deg)
    return node.build(replace, wind, **fields)


def _keys(form: str, node: Node) -> tuple[str, ...] | None:
    """An inline table's keys. Weibull sectors may have their usual other names, such as A and k."""
    if form != "weibull":
        return {"states": _STATE_KEYS, "series": _STATE_KEYS[:2], "grid": _GRID_KEYS}.get(form)
    given = [key for row in node.entries() if isinstance(row.value, dict) for key in row.value]
    others = [key for key in given if any(map(parse_header(key).fits, _WEIBULL_KEYS))]
    return tuple(dict.fromkeys([*_WEIBULL_KEYS, *others]))


def _from_table(form: str, table: Table, how: Binning, extent: Extent) -> Wind:
    if form == "states":
        return climate.table_states(table, bool(how.normalise))
    if form == "weibull":
        return climate.table_weibull(table, how)
    if form == "series":
        return climate.table_records(table, how.step_deg)
    if form == "file" and not is_map(table):
        return climate.table_wind(table, how)
    rows = table_map(table)
    with located(table.place):
        return mapped_wind(rows, extent, how.normalise, table.note)


def _from_file(node: Node, how: Binning, extent: Extent) -> Wind:
    path = file_of(node)
    assert path
    if suffix_of(path) == ".tab":
        return node.build(read_tab, path, node.notes, how.normalise)
    if suffix_of(path) in MAP_SUFFIXES:
        rows = node.build(read_wrg, path, node.notes)
        with located(node), located(path):
            return mapped_wind(rows, extent, how.normalise, noter(path.name, node.notes))
    if suffix_of(path) == ".nc":
        return windio_wind(Node(node.build(read_netcdf, path), (path,), node.notes), how, extent)
    return windio_wind(resource_of(node.build(read_document, path, node.notes)), how, extent)
