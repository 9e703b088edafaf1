"""The land and the wind of a windIO site, versions 1 and 2."""

from dataclasses import replace

import numpy as np

from wflo.instances.readers.climate import normalised
from wflo.instances.readers.document import Node
from wflo.instances.readers.frame import Frame
from wflo.instances.readers.series import binned
from wflo.instances.readers.windio_farm import note_unused
from wflo.models.area import Circle, Polygon, Shape
from wflo.models.checks import Floats, same_length
from wflo.models.wind import Wind, even_width

_AXES = ("wind_direction", "wind_speed")
_OVER_THE_SITE = {"x", "y", "wind_turbine", "i", "west_east", "south_north"}


def windio_shapes(node: Node, frame: Frame) -> list[Shape]:
    """The polygons or the circle under ``boundaries`` or ``exclusions``."""
    shapes: list[Shape] = []
    for polygon in node["polygons"].entries() if "polygons" in node else []:
        shapes.append(polygon.build(Polygon, *_placed(polygon, frame)))
    if circle := node.only("polygons", "circle").get("circle"):
        x, y = _placed(circle["center"], frame)
        shapes.append(circle.build(Circle, x[0], y[0], circle["radius"].number()))
    return shapes


def _placed(node: Node, frame: Frame) -> tuple[Floats, Floats]:
    x, y = node["x"].numbers(), node["y"].numbers()
    node.build(same_length, x=x, y=y)
    if not len(x):
        raise node.error("has no coordinates")
    return node.build(frame.place, x, y, node["crs"].text() if "crs" in node else None)


def resource_of(top: Node) -> Node:
    """The ``wind_resource`` of a plant, a site or an energy resource."""
    for key in ("site", "energy_resource"):
        top = top.get(key) or top
    return top["wind_resource"]


def windio_wind(node: Node, step_deg: float, normalise: bool | None = None) -> Wind:
    """A resource given by probabilities, Weibull sectors or a time series."""
    used = ["shear", "reference_height", *_AXES]
    if "weibull_a" in node:
        wind = _weibull(node, normalise)
        used += ["weibull_a", "weibull_k", "sector_probability"]
    elif "probability" in node:
        wind = _rose(node, normalise)
        used += ["probability", "sector_probability"]
    elif "time" in node:
        direction, speed = (_series(node[key]) for key in _AXES)
        wind = node.build(binned, direction, speed, step_deg, node.note)
        used += ["time"]
    else:
        raise node.error("needs probability, weibull_a and weibull_k, or time")
    note_unused(node, *used)
    height, shear = node.numbers_at("reference_height").get("reference_height"), 0.0
    if given := node.get("shear"):
        shear, height = given["alpha"].number(), height or given["h_ref"].number()
    return node.build(replace, wind, shear=shear, reference_height_m=height)


def _values(node: Node) -> Floats:
    return node["data"].array() if "data" in node else node.array()


def _dims(node: Node, allowed: tuple[str, ...]) -> list[str]:
    dims = [entry.text() for entry in node["dims"].entries()] if "dims" in node else []
    for name in dims:
        if name in _OVER_THE_SITE:
            raise node.error(
                f"varies with {name}, but a resource that varies over the site is not modelled; "
                "give the wind at one point"
            )
        if name not in allowed or dims.count(name) > 1:
            raise node.error(f"may vary only with {' and '.join(allowed)}, once each, not {name}")
    return dims


def _series(node: Node) -> Floats:
    values = _values(node)
    if values.ndim > 1:
        raise node.error("varies with height or over the site, which is not modelled")
    _dims(node, ("time",))
    return values


def _field(node: Node, axes: dict[str, Floats]) -> Floats:
    """The data with one dimension per axis, in the axes' order whatever that of ``dims``."""
    dims, values = _dims(node, tuple(axes)), _values(node)
    if "dims" not in node and values.size > 1:
        dims = list(axes)[: values.ndim]
    expected = tuple(len(axes[name]) for name in dims)
    if values.shape != (expected or (1,)):
        raise node.error(f"the data have shape {values.shape}, but dims {dims} have {expected}")
    ordered = values.reshape(expected).transpose([dims.index(n) for n in axes if n in dims])
    shaped = ordered.reshape([len(axes[name]) if name in dims else 1 for name in axes])
    return np.broadcast_to(shaped, [len(axis) for axis in axes.values()])


def _axis(node: Node, name: str) -> Floats:
    values = _values(node[name]).ravel()
    if not 0 < len(values) <= 3600:
        raise node[name].error(f"needs 1 to 3,600 values, got {len(values):,}")
    return values


def _weibull(node: Node, normalise: bool | None) -> Wind:
    axes = {"wind_direction": _axis(node, "wind_direction")}
    a, k, share = (_field(node[n], axes) for n in ("weibull_a", "weibull_k", "sector_probability"))
    share = node["sector_probability"].build(normalised, share, normalise, node.note)
    return node.build(Wind.weibull, axes["wind_direction"], share, a, k, step_deg=360)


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
