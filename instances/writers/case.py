"""A commented case file that refers to the user's files."""

import json
import os
from pathlib import Path

from wflo.instances.casefile.case import FORMAT, read_case
from wflo.instances.overrides import Overrides
from wflo.instances.readers.climate import Binning, table_wind, wind_table
from wflo.instances.readers.document import DOCUMENT_SUFFIXES, read_document
from wflo.instances.readers.windio_farm import layout_table
from wflo.models.errors import InputError
from wflo.models.wind import DEFAULT_STEP_DEG, even_width

Parts = dict[str, list[Path]]
_SITE_PARTS = ("points", "boundary", "parcels", "exclusions", "built", "neighbours")
_EXAMPLE = "# Example values: replace them with your own."
_TURBINE = f"""\
  {_EXAMPLE}
  - name: example 3 MW          # or {{file: ...}}: .wtg, FLORIS or windIO
    diameter_m: 120
    hub_height_m: 100
    curve:
      speed_ms: [3, 5, 7, 9, 11, 12, 16, 25]
      power_kw: [0, 350, 1050, 2200, 2950, 3000, 3000, 3000]
      ct: [0.85, 0.82, 0.8, 0.74, 0.5, 0.37, 0.15, 0.05]"""
_WIND = f"""\
  {_EXAMPLE}
  weibull:                      # or file: a .tab, a rose, a time series or windIO
    direction_deg: [0, 90, 180, 270]
    probability: [0.15, 0.2, 0.25, 0.4]
    scale_ms: [7, 7.5, 8.5, 9.5]
    shape: 2.1"""
_BOUNDARY = f"""\
  {_EXAMPLE}
  boundary: {{x_m: [0, 1200, 1200, 0], y_m: [0, 0, 960, 960]}}"""


def example_parts(parts: Parts) -> list[str]:
    """The sections for which there is no file, and which therefore get example values."""
    needs = {"turbines": {"turbines", "curve"}, "wind": {"wind"}, "site": set(_SITE_PARTS[:3])}
    return [section for section, sources in needs.items() if not sources & set(parts)]


def case_text(parts: Parts, target: Path, count: int | None) -> str:
    """The text of a case file at `target`, from which the files' paths are taken."""
    folder, examples = target.parent.resolve(), example_parts(parts)
    names = {part: [_name(path, folder) for path in paths] for part, paths in parts.items()}
    sections = [
        [
            f"format: {FORMAT}",
            f"name: {json.dumps(target.stem, ensure_ascii=False)}",
            "# Paths are relative to this file. Remove a # to set a value.",
        ],
        ["turbines:", *([_TURBINE] if "turbines" in examples else _turbines(names))],
        ["wind:", *([_WIND] if "wind" in examples else _wind(parts["wind"][0], names["wind"][0]))],
        _wake(parts),
        ["site:", *([_BOUNDARY] if "site" in examples else []), *_site(names)],
        ["constraints:", *_constraints(count or _farm_count(parts) or (6 * ("site" in examples)))],
        [_remark("objective: energy", "or cost_of_energy, or profit")],
    ]
    return "\n\n".join("\n".join(section) for section in sections) + "\n"


def _name(path: Path, folder: Path) -> str:
    try:
        name = Path(os.path.relpath(path.resolve(), folder))
    except ValueError:  # on another drive
        name = path.resolve()
    return json.dumps(name.as_posix(), ensure_ascii=False)


def _remark(line: str, remark: str) -> str:
    return f"{line:<30}  # {remark}"


def _turbines(names: dict[str, list[str]]) -> list[str]:
    lines = []
    for name in names.get("turbines", []):
        lines += [f"  - file: {name}", _remark("    # hub_height_m: 100", "replaces the file's")]
    for name in names.get("curve", []):
        lines += [f"  - curve: {{file: {name}}}"]
        lines += [_remark(f"    {key}:", "needed") for key in ("diameter_m", "hub_height_m")]
    return lines


def _wind(path: Path, name: str) -> list[str]:
    lines = [f"  file: {name}"]
    if path.suffix.lower() not in (".tab", *DOCUMENT_SUFFIXES):
        lines += ["  # columns: {speed_ms: NAME, direction_deg: NAME}"]
        if _is_coarse_rose(path):
            step = f"  direction_step_deg: {DEFAULT_STEP_DEG:g}"
            lines += [_remark(step, "spreads each direction over its sector")]
    return [
        *lines,
        _remark("  # shear: 0.14", "power-law exponent; none unless given"),
        _remark("  # reference_height_m: 100", "the height of the speeds"),
    ]


def _is_coarse_rose(path: Path) -> bool:
    try:
        wind = table_wind(wind_table(path, []), Binning(DEFAULT_STEP_DEG, True))
    except InputError:
        return False  # Loading the new case reports the cause.
    width = even_width(wind.direction_deg) or 0
    return wind.sector_width_deg is None and DEFAULT_STEP_DEG < width <= 90


def _wake(parts: Parts) -> list[str]:
    wake = read_case(parts["plant"][0], Overrides()).wake if "plant" in parts else {}
    if wake:
        return ["wake:", *(f"  {key}: {value}" for key, value in wake.items())]
    return [
        "wake:",
        _remark("  model: jensen", "or gaussian, or riso"),
        _remark("  k: 0.075", "usual on land; 0.04 to 0.05 at sea"),
        _remark("  rotor: overlap", "or centre; for jensen only"),
    ]


def _site(names: dict[str, list[str]]) -> list[str]:
    lines = []
    for part in _SITE_PARTS:
        entries = [f"{{file: {name}}}" for name in names.get(part, [])]
        if len(entries) == 1:
            lines += [f"  {part}: {entries[0]}"]
        elif entries:
            lines += [f"  {part}:", *(f"    - {entry}" for entry in entries)]
    if "points" not in names:
        lines += [_remark("  # grid: {step_m: 120}", "default: about 300 candidates")]
    return [*lines, _remark("  # crs: EPSG:25832", "the system of any x_m and y_m")]


def _farm_count(parts: Parts) -> int | None:
    for path in parts.get("plant", []) + parts.get("farm", []):
        top = read_document(path, [])
        return len(layout_table(top.get("wind_farm") or top).texts("x_m"))
    return None


def _constraints(count: int) -> list[str]:
    return [
        _remark(f"  count: {count}" if count else "  # count: 10", "or {min: 8, max: 12}"),
        _remark("  # min_spacing_m: 360", "default on a grid: 2 rotor diameters"),
        _remark("  # budget: 5e7", "site costs plus turbine costs"),
    ]
