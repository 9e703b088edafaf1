"""The land of a windIO site, versions 1 and 2."""

from wflo.instances.readers.document import Node
from wflo.instances.readers.frame import Frame
from wflo.models.checks import Floats, same_length
from wflo.models.shapes import Circle, Polygon, Shape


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
