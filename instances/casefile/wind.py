"""The ``wind`` of a case file."""

from dataclasses import replace

from wflo.instances.casefile.sources import FILE_KEYS, file_of, table_of
from wflo.instances.readers import climate
from wflo.instances.readers.document import DOCUMENT_SUFFIXES, Node, read_document
from wflo.instances.readers.headers import parse_header
from wflo.instances.readers.wasp import read_tab
from wflo.instances.readers.windio_site import resource_of, windio_wind
from wflo.models.wind import Wind

_FORMS = ("states", "weibull", "series", "file")
_FIELDS = ("shear", "reference_height_m", "sector_width_deg")
_OPTIONS = (*_FIELDS, "direction_step_deg", "normalise")
_STATE_KEYS = ("direction_deg", "speed_ms", "probability")
_WEIBULL_KEYS = ("direction_deg", "probability", "scale_ms", "shape")


def read_wind(node: Node, step_deg: float) -> Wind:
    """The climate, with sectors not yet split. A time series is binned by `step_deg`."""
    if isinstance(node.value, str):
        return _from_file(node, step_deg, None)
    node.only(*_FORMS, *_OPTIONS, *(FILE_KEYS if "file" in node else ()))
    forms = [form for form in _FORMS if form in node]
    if len(forms) != 1:
        raise node.error(f"needs exactly one of {', '.join(_FORMS)}")
    normalise = node["normalise"].flag() if "normalise" in node else None
    fields = node.numbers_at(*_FIELDS)
    if "states" in node:
        wind = climate.table_states(table_of(node["states"], _STATE_KEYS), bool(normalise))
    elif "weibull" in node:
        table = table_of(node["weibull"], _weibull_keys(node["weibull"]))
        wind = climate.table_weibull(table, normalise, fields.get("sector_width_deg"))
    elif "series" in node:
        wind = climate.table_series(table_of(node["series"], _STATE_KEYS[:2]), step_deg)
    else:
        wind = _from_file(node.without(*_OPTIONS), step_deg, normalise)
    return node.build(replace, wind, **fields)


def _weibull_keys(node: Node) -> tuple[str, ...]:
    """Our keys, and those of the usual other names (A, k, frequency) that are present."""
    given = [key for row in node.entries() if isinstance(row.value, dict) for key in row.value]
    others = [key for key in given if any(map(parse_header(key).fits, _WEIBULL_KEYS))]
    return tuple(dict.fromkeys([*_WEIBULL_KEYS, *others]))


def _from_file(node: Node, step_deg: float, normalise: bool | None) -> Wind:
    path = file_of(node)
    if path and path.suffix.lower() == ".tab":
        return node.build(read_tab, path, node.notes, normalise)
    if path and path.suffix.lower() in DOCUMENT_SUFFIXES:
        resource = resource_of(node.build(read_document, path, node.notes))
        return windio_wind(resource, step_deg, normalise)
    return climate.table_wind(table_of(node, None), step_deg, normalise)
