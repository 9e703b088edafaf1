"""WAsP's turbines (.wtg)."""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from wflo.instances.notes import Caution, Note, noter
from wflo.instances.readers.curves import AIR_DENSITY_KGM3, capped, without_standby
from wflo.instances.readers.numerals import to_number
from wflo.instances.readers.text import MAX_DOCUMENT_MB, quoted, read_bytes
from wflo.instances.readers.xml import parse_xml
from wflo.models.checks import number
from wflo.models.curve import Curve
from wflo.models.errors import InputError, located

_DENSITY_TOLERANCE = 0.03


def read_wtg(
    path: Path, notes: list[str], density: float | None = None, mode: str | None = None
) -> dict[str, Any]:
    """The fields of a `Turbine`, from the mode's table nearest to the air density."""
    root, note = parse_xml(read_bytes(path, MAX_DOCUMENT_MB), path, notes), noter(path.name, notes)
    with located(path):
        tables = root.findall(".//{*}PerformanceTable")
        if not tables:
            raise InputError("is not a WAsP turbine: it has no PerformanceTable")
        table = _wtg_table(tables, AIR_DENSITY_KGM3 if density is None else density, mode, note)
        name = root.get("Description", "").strip() or path.stem
        fields = {
            "name": name if mode is None else f"{name} ({_mode_name(table) or f'mode {mode}'})",
            "diameter_m": _attribute(root, "RotorDiameter"),
            "curve": _wtg_curve(table, note),
        }
        for height in root.findall(".//{*}SuggestedHeights/{*}Height")[:1]:
            fields["hub_height_m"] = _value("Height", height.text)
        return fields


def _wtg_table(tables: list[Element], wanted: float, mode: str | None, note: Note) -> Element:
    """A mode is named by words of its comment, or else by its place among those of one density."""
    named = [] if mode is None else _named(tables, mode)
    density = min((_density(table) for table in named or tables), key=lambda d: abs(d - wanted))
    modes = [table for table in named or tables if _density(table) == density]
    names = ", ".join(f"{n} {quoted(_mode_name(table))}" for n, table in enumerate(modes, 1))
    if mode is None and len(modes) > 1:
        note(Caution(f"of the modes {names}, the first is taken; the key mode picks another"))
    elif mode is not None and len(named and modes) != 1:
        if named or mode not in map(str, range(1, len(modes) + 1)):
            raise InputError(f"mode {quoted(mode)} is not one of {names}")
        modes = [modes[int(mode) - 1]]
    level = Caution if abs(density - wanted) > _DENSITY_TOLERANCE else str
    taken = f"the table for {density:g} kg/m3 is taken ({len(tables)} in the file)"
    note(level(f"{taken}; air_density_kgm3 picks the nearest"))
    return modes[0]


def _named(tables: list[Element], mode: str) -> list[Element]:
    word = re.escape(mode)
    part = (
        rf"(?i).*\b(mode|level)\W*{word}(?![\w.]).*" if mode.isdigit() else rf"(?i).*{word}(?!\w).*"
    )
    for pattern in (rf"(?i){word}", part):
        if found := [table for table in tables if re.fullmatch(pattern, _mode_name(table))]:
            return found
    return []


def _mode_name(table: Element) -> str:
    given = [table.get(key) for key in ("Name", "Mode", "Description", "Comments")]
    return " ".join(next(filter(None, [*given, table.findtext("{*}Comments")]), "").split())


def _density(table: Element) -> float:
    return _attribute(table, "AirDensity")


def _wtg_curve(table: Element, note: Note) -> Curve:
    names = ("WindSpeed", "PowerOutput", "ThrustCoEfficient")
    points = [[_attribute(p, name) for name in names] for p in table.findall(".//{*}DataPoint")]
    if not points:
        raise InputError("the PerformanceTable has no DataPoint")
    speed, watts, ct = np.array(sorted(points)).T
    curve = Curve.table(speed, without_standby(watts, note) / 1000, capped(ct, note))
    for limits in table.findall("{*}StartStopStrategy[@LowSpeedCutIn][@HighSpeedCutOut]")[:1]:
        low, high = _attribute(limits, "LowSpeedCutIn"), _attribute(limits, "HighSpeedCutOut")
        if low < high:
            speed = np.unique(np.clip(speed, low, high))
    return Curve.table(speed, np.maximum(curve.power_kw(speed), 0), curve.thrust(speed))


def _attribute(element: Element, name: str) -> float:
    given = {key.lower(): value for key, value in element.attrib.items()}
    return _value(f"{name} of {element.tag}", given.get(name.lower()))


def _value(name: str, text: str | None) -> float:
    if text is None:
        raise InputError(f"{name} is missing")
    value = to_number(text, "," if "," in text else ".")
    return number(name, text if value is None else value)
