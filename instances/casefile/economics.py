"""The ``economics`` and the ``site.depth`` of a case file."""

import numpy as np

from wflo.instances.casefile.sources import file_of, part_of, table_of
from wflo.instances.notes import noter
from wflo.instances.readers import depth, positions
from wflo.instances.readers.document import DOCUMENT_SUFFIXES, Node, read_document
from wflo.instances.readers.extent import Extent
from wflo.instances.readers.frame import Frame
from wflo.instances.readers.netcdf import read_netcdf
from wflo.instances.readers.rasters import DRIVERS, netcdf_raster, read_raster
from wflo.models.economics.depth import Depth
from wflo.models.economics.prices import Cables, Economics, Foundation
from wflo.models.errors import located

_NEEDED = ("discount_rate", "years", "upkeep_per_kw_year")
_OPTIONAL = ("price_per_mwh", "fixed_cost", "other_losses")
_DEPTH_KEYS = ("x_m", "y_m", "depth_m", "longitude", "latitude")


def read_economics(node: Node, frame: Frame) -> Economics:
    """The prices. None is assumed."""
    node.only(*_NEEDED, *_OPTIONAL, "currency", "foundation", "cables")
    fields = {key: node[key].number() for key in _NEEDED} | node.numbers_at(*_OPTIONAL)
    return node.build(
        Economics,
        currency=node["currency"].text() if "currency" in node else "",
        foundation=_foundation(node["foundation"]) if "foundation" in node else None,
        cables=_cables(node["cables"], frame) if "cables" in node else None,
        **fields,
    )


def _foundation(node: Node) -> Foundation:
    table = table_of(node, ("depth_m", "cost"))
    depth_m, cost = table.numbers("depth_m"), table.numbers("cost")
    table.report()
    if depth_m.max() <= 0:
        table.note("the depths are negative, and are read as heights")
        depth_m = 0.0 - depth_m
    order = np.argsort(depth_m)
    return node.build(Foundation, depth_m[order], cost[order])


def _cables(node: Node, frame: Frame) -> Cables:
    node.only("substations", "types")
    keys = ("x_m", "y_m", "name", "longitude", "latitude")
    places = table_of(node["substations"], keys, positions.position_table)
    x, y = positions.coordinates(places, frame)
    types = table_of(node["types"], ("turbines", "cost_per_m", "name"))
    carried, cost = types.numbers("turbines"), types.numbers("cost_per_m")
    places.report()
    types.report()
    return node.build(Cables, x, y, carried, cost)


def read_depth(node: Node, extent: Extent) -> Depth:
    """Depth from a table, a raster or a windIO site."""
    positive = node["positive"].choice("direction", ("down", "up")) if "positive" in node else None
    flip_y = "flip_y" in node and node["flip_y"].flag()
    source = node.without("positive", "flip_y") if isinstance(node.value, dict) else node
    path = file_of(node)
    suffix, note = (
        path.suffix.lower() if path else "",
        noter(path.name if path else node.keys, node.notes),
    )
    if path and suffix in (*DOCUMENT_SUFFIXES, *DRIVERS, ".nc") and isinstance(node.value, dict):
        source.only("file", *["layer"] * (suffix == ".nc"))
    if path and suffix in DOCUMENT_SUFFIXES:
        soundings = depth.windio_depth(node.build(read_document, path, node.notes), extent, flip_y)
    elif path and suffix in (*DRIVERS, ".nc"):
        with located(node):
            data = read_netcdf(path) if suffix == ".nc" else read_raster(path, extent)
            with located(path):
                raster = netcdf_raster(data, part_of(node)) if isinstance(data, dict) else data
                soundings = depth.raster_soundings(raster, extent, flip_y, note)
    elif flip_y:
        raise node.error("flip_y turns a raster over, and this is a table")
    else:
        listed, crs = depth.table_soundings(table_of(source, _DEPTH_KEYS, depth.depth_table))
        soundings = node.build(depth.placed, listed, crs, extent, note)
    return node.build(depth.downward, soundings, positive, note)
