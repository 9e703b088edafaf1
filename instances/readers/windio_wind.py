"""The wind resource of a windIO site, versions 1 and 2."""

from dataclasses import replace

import numpy as np

from wflo.instances.notes import Caution
from wflo.instances.readers.climate import Binning, normalised
from wflo.instances.readers.document import Node
from wflo.instances.readers.extent import Extent
from wflo.instances.readers.maps import MapRows, mapped_wind
from wflo.instances.readers.series import binned
from wflo.instances.readers.times import durations
from wflo.instances.readers.units import UNITS, spelling
from wflo.instances.readers.windio_farm import note_unused
from wflo.models.checks import Floats, same_length
from wflo.models.wind import MAX_TURBULENCE, Wind, even_width

_AXES = ("wind_direction", "wind_speed")
_WEIBULL = ("sector_probability", "weibull_a", "weibull_k")
_OVER_THE_SITE = ("x", "y", "height", "wind_turbine")
_QUANTITIES = dict.fromkeys(("x", "y", "height"), "length") | {"wind_direction": "angle"}
_QUANTITIES |= {"wind_speed": "speed", "weibull_a": "speed", "turbulence_intensity": "share"}
_EVERYWHERE = (-1e8, -1e8, 1e8, 1e8)


def resource_of(top: Node) -> Node:
    """The ``wind_resource`` of a plant, a site or an energy resource."""
    for key in ("site", "energy_resource"):
        top = top.get(key) or top
    return top["wind_resource"]


def windio_wind(node: Node, how: Binning, extent: Extent) -> Wind:
    """A resource given by probabilities, a time series, or Weibull sectors here or on a grid."""
    used = ["shear", "reference_height", "turbulence_intensity", *_AXES]
    if "weibull_a" in node:
        varies = any(name in _OVER_THE_SITE for key in _WEIBULL for name in _dim_names(node[key]))
        wind = _map(node, how, extent) if varies else _weibull(node, how)
        used += [*_WEIBULL, *_OVER_THE_SITE * varies]
    elif "probability" in node:
        wind = _rose(node, how.normalise)
        used += ["probability", "sector_probability"]
    elif "time" in node:
        direction, speed = (_series(node[key]) for key in _AXES)
        times = _data(node["time"]).value
        times = list(map(str, times)) if isinstance(times, list | np.ndarray) else []
        weight = durations(times, node.note) if len(times) == len(speed) else None
        wind = node.build(binned, direction, speed, how.step_deg, node.note, weight)
        used += ["time"]
    else:
        raise node.error("needs probability, weibull_a and weibull_k, or time")
    note_unused(node, *used)
    height, shear = wind.reference_height_m, 0.0
    if "reference_height" in node:
        height = node["reference_height"].number()
    if given := node.get("shear"):
        shear, height = given["alpha"].number(), height or given["h_ref"].number()
    fields = {"reference_height_m": height, "turbulence_intensity": turbulence(node)}
    return node.build(replace, wind, shear=shear, **fields)


def turbulence(resource: Node) -> float | None:
    """The mean ambient turbulence intensity, if one is given and can be a fraction."""
    if "turbulence_intensity" not in resource:
        return None
    values = _with_gaps(resource["turbulence_intensity"])
    values = values[np.isfinite(values)]
    mean = float(values.mean()) if values.size else 0.0
    if mean > MAX_TURBULENCE or mean < 0:
        resource.note(
            Caution(f"a turbulence intensity of {mean:g} is no fraction, and is not used")
        )
    elif values.size and np.ptp(values):
        resource.note(f"the turbulence intensity varies; its mean of {mean:.3g} is used")
    return mean if 0 < mean <= MAX_TURBULENCE else None


def _data(node: Node) -> Node:
    return node if "data" not in node else node["data"]  # noqa: SIM401


def _values(node: Node) -> Floats:
    return _data(node).array() * _factor(node)


def _factor(node: Node) -> float:
    """The factor from the unit that a variable names, if it names one."""
    quantity = _QUANTITIES.get(node.keys.split(".")[-1])
    if not quantity or "units" not in node or spelling(unit := node["units"].text()) in ("", "-"):
        return 1.0
    if spelling(unit) not in UNITS[quantity]:
        raise node.error(f"{unit!r} is no known unit of {quantity}")
    return UNITS[quantity][spelling(unit)]


def _with_gaps(node: Node) -> Floats:
    """Like `_values`, but NaN marks a gap."""
    data = _data(node)
    if isinstance(data.value, np.ndarray):
        return data.value if _factor(node) == 1 else data.value * _factor(node)
    try:
        cells = np.array(data.value, dtype=str, ndmin=1)
        return np.where(np.isin(cells, [".nan", ".NaN", "None"]), "nan", cells).astype(
            float
        ) * _factor(node)
    except (TypeError, ValueError):
        return data.array()


def _dim_names(node: Node) -> list[str]:
    return [entry.text() for entry in node["dims"].entries()] if "dims" in node else []


def _dims(node: Node, allowed: tuple[str, ...]) -> list[str]:
    dims = _dim_names(node)
    for name in dims:
        if name in _OVER_THE_SITE and "weibull" not in node.keys and name not in allowed:
            raise node.error(
                f"varies with {name}, but only Weibull sectors may vary over the site; give "
                "weibull_a, weibull_k and sector_probability, or the wind at one point"
            )
        if name not in allowed or dims.count(name) > 1:
            raise node.error(f"may vary only with {' and '.join(allowed)}, once each, not {name}")
    return dims


def _series(node: Node) -> Floats:
    values = _with_gaps(node).astype(float)
    if values.ndim > 1:
        raise node.error("varies with height or over the site, which only Weibull sectors may")
    _dims(node, ("time",))
    return values


def _field(node: Node, axes: dict[str, Floats], values: Floats | None = None) -> Floats:
    """The data with one dimension per axis, in the axes' order whatever that of ``dims``."""
    dims, values = _dims(node, tuple(axes)), _values(node) if values is None else values
    if "dims" not in node and values.size > 1:
        dims = (list(axes)[-1:] if len(axes) > 2 else list(axes))[: values.ndim]
    expected = tuple(len(axes[name]) for name in dims)
    if values.shape != (expected or (1,)):
        raise node.error(f"the data have shape {values.shape}, but dims {dims} have {expected}")
    ordered = values.reshape(expected).transpose([dims.index(n) for n in axes if n in dims])
    shaped = ordered.reshape([len(axes[name]) if name in dims else 1 for name in axes])
    return np.broadcast_to(shaped, [len(axis) for axis in axes.values()])


def _axis(node: Node, name: str, most: int = 3600) -> Floats:
    values = _values(node[name]).ravel()
    if not 0 < len(values) <= most:
        raise node[name].error(f"needs 1 to {most:,} values, got {len(values):,}")
    return values


def _weibull(node: Node, how: Binning) -> Wind:
    axes = {"wind_direction": _axis(node, "wind_direction")}
    share, a, k = (_field(node[name], axes) for name in _WEIBULL)
    share = node["sector_probability"].build(normalised, share, how.normalise, node.note)
    return node.build(how.weibull, axes["wind_direction"], share, a, k)


def _map(node: Node, how: Binning, extent: Extent) -> Wind:
    """Sectors over x and y, or at a list of points, and perhaps by height."""
    dims = {name for key in _WEIBULL for name in _dim_names(node[key])}
    axes = {"height": _axis(node, "height") if "height" in dims else np.zeros(1)}
    if "wind_turbine" in dims:
        x, y = _axis(node, "x", 10**6), _axis(node, "y", 10**6)
        node.build(same_length, x=x, y=y)
        axes["wind_turbine"] = x
    else:
        box = np.array(extent.box or _EVERYWHERE) + np.array([-1, -1, 1, 1])
        for name, ends in (("y", box[1::2]), ("x", box[::2])):
            axes[name] = _axis(node, name, 10**5) if name in dims else ends
        x, y = (grid.ravel() for grid in np.meshgrid(axes["x"], axes["y"]))
    axes["wind_direction"] = direction = _axis(node, "wind_direction")
    if len(x) * len(axes["height"]) * len(direction) > 10**8:
        raise node.error("the grid has more than 100 million values")
    share, a, k = (
        _field(node[n], axes, _with_gaps(node[n])).reshape(-1, len(direction)) for n in _WEIBULL
    )
    heights, levels = np.repeat(axes["height"], len(x)), len(axes["height"])
    if "height" not in dims and "height" in node:
        if np.ptp(stated := _axis(node, "height", 10**6)):
            raise node["height"].error("the points differ in height; give one, or add it to dims")
        heights += stated[0]
    rows = MapRows(np.tile(x, levels), np.tile(y, levels), heights, direction, (share, a, k))
    return node.build(mapped_wind, rows, extent, how.normalise, node.note)


def _rose(node: Node, normalise: bool | None) -> Wind:
    _dims(node["probability"], _AXES)
    axes = {name: _axis(node, name) for name in _AXES}
    probability = _field(node["probability"], axes)
    if "sector_probability" in node:
        probability = probability * _field(node["sector_probability"], axes)
    probability = node["probability"].build(normalised, probability.ravel(), normalise, node.note)
    direction, speed = (grid.ravel() for grid in np.meshgrid(*axes.values(), indexing="ij"))
    width = even_width(direction) if len(axes["wind_direction"]) >= 4 else None
    return node.build(Wind, direction, speed, probability, sector_width_deg=width)
