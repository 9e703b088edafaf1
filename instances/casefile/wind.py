"""The ``wind`` of a case file."""

from collections.abc import Sequence
from dataclasses import replace

from wflo.instances.casefile.sources import FILE_KEYS, file_of, table_of
from wflo.instances.notes import Caution
from wflo.instances.plausibility import unsheared
from wflo.instances.readers import climate
from wflo.instances.readers.document import DOCUMENT_SUFFIXES, Node, read_document
from wflo.instances.readers.headers import parse_header
from wflo.instances.readers.tab import read_tab
from wflo.instances.readers.text import suffix_of
from wflo.instances.readers.windio_site import resource_of, windio_wind
from wflo.models.wind import Wind

_FORMS = ("states", "weibull", "series", "file")
_FIELDS = ("shear", "reference_height_m", "sector_width_deg")
_OPTIONS = (*_FIELDS, "direction_step_deg", "normalise")
_STATE_KEYS = ("direction_deg", "speed_ms", "probability")
_WEIBULL_KEYS = ("direction_deg", "probability", "scale_ms", "shape")


def read_wind(node: Node, step_deg: float, hubs_m: Sequence[float]) -> Wind:
    """The climate, with sectors not yet split. A time series is binned by `step_deg`."""
    if isinstance(node.value, str):
        node = replace(node, value={"file": node.value})
    node.only(*_FORMS, *_OPTIONS, *(FILE_KEYS if "file" in node else ()))
    forms = [form for form in _FORMS if form in node]
    if len(forms) != 1:
        raise node.error(f"needs exactly one of {', '.join(_FORMS)}")
    normalise = node["normalise"].flag() if "normalise" in node else None
    fields, path, table = node.numbers_at(*_FIELDS), file_of(node), None
    if "states" in node:
        table = table_of(node["states"], _STATE_KEYS, climate.wind_table)
        wind = climate.table_states(table, bool(normalise))
    elif "weibull" in node:
        table = table_of(node["weibull"], _weibull_keys(node["weibull"]))
        wind = climate.table_weibull(table, normalise, fields.get("sector_width_deg"))
    elif "series" in node:
        table = table_of(node["series"], _STATE_KEYS[:2])
        wind = climate.table_records(table, step_deg)
    elif path and suffix_of(path) == ".tab":
        wind = node.build(read_tab, path, node.notes, normalise)
    elif path and suffix_of(path) in DOCUMENT_SUFFIXES:
        resource = resource_of(node.build(read_document, path, node.notes))
        wind = windio_wind(resource, step_deg, normalise)
    else:
        table = table_of(node.without(*_OPTIONS), None, climate.wind_table)
        wind = climate.table_wind(table, step_deg, normalise)
    stated = climate.table_height(table) if table else wind.reference_height_m
    given = fields.get("reference_height_m")
    if stated and given and abs(stated - given) > 0.5:
        node.note(Caution(f"the wind is said to be at {stated:g} m, but is used as at {given:g} m"))
    elif table and stated and not given:
        if fields.get("shear"):
            fields["reference_height_m"] = stated
            table.note(f"the speeds are at {stated:g} m")
        else:
            node.notes.extend(unsheared(stated, hubs_m))
    return node.build(replace, wind, **fields)


def _weibull_keys(node: Node) -> tuple[str, ...]:
    """Our keys, and those of the usual other names (A, k, frequency) that are present."""
    given = [key for row in node.entries() if isinstance(row.value, dict) for key in row.value]
    others = [key for key in given if any(map(parse_header(key).fits, _WEIBULL_KEYS))]
    return tuple(dict.fromkeys([*_WEIBULL_KEYS, *others]))
