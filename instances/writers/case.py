"""A commented case file that refers to the user's files."""

import json
import os
from pathlib import Path

from wflo.instances.casefile.case import FORMAT
from wflo.instances.casefile.wind import NOT_TABLES
from wflo.instances.overrides import direction_step
from wflo.instances.readers.climate import Binning, table_wind, wind_table
from wflo.instances.readers.document import read_document
from wflo.instances.readers.parts import Parts, Source
from wflo.instances.readers.text import suffix_of
from wflo.instances.readers.windio_farm import layout_table
from wflo.instances.readers.windio_wake import windio_wake
from wflo.instances.readers.wrg import MAP_SUFFIXES, read_wrg
from wflo.models.economics.objective import KINDS
from wflo.models.errors import InputError
from wflo.models.wakes import MODELS, USUAL
from wflo.models.wind import DEFAULT_STEP_DEG, even_width

_LAND = ("boundary", "parcels")
_SITE_PARTS = ("points", *_LAND, "exclusions", "built", "neighbours", "depth")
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
  weibull:                      # or file: a .tab, a .wrg, a rose, a time series or windIO
    direction_deg: [0, 90, 180, 270]
    probability: [0.15, 0.2, 0.25, 0.4]
    scale_ms: [7, 7.5, 8.5, 9.5]
    shape: 2.1"""
_ECONOMICS = """\
# For the objectives lcoe and npv. No price is assumed, so give your own. These examples are for
# 10 MW turbines at sea, from IEA Wind's 2200-22-MW reference plant. There, a turbine's cost with
# all but its foundation and cables is 4,060 per kW.
# economics:
#   currency: EUR
#   discount_rate: 0.0661
#   years: 25
#   upkeep_per_kw_year: 125
#   price_per_mwh: 130          # made up; npv needs it
#   other_losses: 0             # the fraction lost to anything but wakes
#   fixed_cost: 0
#   # foundation:               # needs site.depth; monopiles by Sorensen and Larsen 2021
#   #   depth_m: [15, 25, 35, 45]
#   #   cost: [4.3e6, 6.167e6, 8.3e6, 10.7e6]
#   # cables:                   # needs the extra wflo[cables]
#   #   substations: {substations}
#   #   types: {{turbines: [3, 5, 7], cost_per_m: [369, 429, 737]}}"""
Names = dict[str, list[str]]


def example_parts(parts: Parts) -> list[str]:
    """The sections for which there is no file, and which therefore get example values."""
    needs = {"turbines": {"turbines", "curve"}, "wind": {"wind"}, "site": {"points", *_LAND}}
    return [section for section, sources in needs.items() if not sources & set(parts)]


def case_text(parts: Parts, target: Path, count: int | None, sound_db: float | None) -> str:
    """The text of a case file at `target`, from which the files' paths are taken."""
    folder, examples = target.parent.resolve(), example_parts(parts)
    names = {part: [_name(source, folder) for source in found] for part, found in parts.items()}
    wind = parts["wind"][0].path if "wind" in parts else None
    substations = f"{{{names['substations'][0]}}}" if "substations" in names else "{x_m: 0, y_m: 0}"
    count = count or _farm_count(parts) or (6 * ("site" in examples))
    sections = [
        [
            f"format: {FORMAT}",
            f"name: {json.dumps(target.stem, ensure_ascii=False)}",
            "# Paths are relative to this file. Remove a # to set a value.",
        ],
        ["turbines:", *_turbines(names, sound_db)],
        ["wind:", *_wind(wind, names)],
        ["wake:", *_wake(parts)],
        ["site:", *(_example_land(wind) if "site" in examples else []), *_site(names)],
        ["constraints:", *_constraints(count), *_noise(names)],
        [_ECONOMICS.format(substations=substations)],
        [_remark(f"objective: {KINDS[0]}", f"or {', '.join(KINDS[1:])}")],
    ]
    return "\n\n".join("\n".join(section) for section in sections) + "\n"


def _name(source: Source, folder: Path) -> str:
    try:
        name = Path(os.path.relpath(source.path.resolve(), folder))
    except ValueError:  # on another drive
        name = source.path.resolve()
    given = {"file": name.as_posix(), "layer": source.layer}
    return ", ".join(f"{k}: {json.dumps(v, ensure_ascii=False)}" for k, v in given.items() if v)


def _remark(line: str, remark: str) -> str:
    return f"{line:<30}  # {remark}"


def _turbines(names: Names, sound_db: float | None) -> list[str]:
    types = [
        [f"  - {name}", _remark("    # hub_height_m: 100", "replaces the file's")]
        for name in names.get("turbines", [])
    ]
    for name in names.get("curve", []):
        sizes = [_remark(f"    {key}:", "needed") for key in ("diameter_m", "hub_height_m")]
        types.append([f"  - curve: {{{name}}}", *sizes])
    sound = "    sound_power_db:" if "receptors" in names else "    # sound_power_db: 105"
    more = [
        _remark(
            f"    sound_power_db: {sound_db:g}" if sound_db else sound,
            "needed for noise: dB(A), or eight octave bands",
        ),
        _remark("    # cost: 4e6", "for a budget, or for economics"),
    ]
    return [line for own in types or [[_TURBINE]] for line in (*own, *more)]


def _wind(path: Path | None, names: Names) -> list[str]:
    lines = [f"  {names['wind'][0]}" if path else _WIND]
    if path and suffix_of(path) not in NOT_TABLES:
        lines += ["  # columns: {speed_ms: NAME, direction_deg: NAME}"]
        if _is_coarse_rose(path):
            step = f"  direction_step_deg: {direction_step('points' not in names):g}"
            lines += [_remark(step, "spreads each direction over its sector")]
    needing = " and ".join(name for name, model in MODELS.items() if model.needs_turbulence)
    return [
        *lines,
        _remark("  # shear: 0.14", "power-law exponent; none unless given"),
        _remark("  # reference_height_m: 100", "the height of the speeds"),
        _remark("  # turbulence_intensity: 0.08", f"ambient, as a fraction; for {needing}"),
    ]


def _is_coarse_rose(path: Path) -> bool:
    try:
        wind = table_wind(wind_table(path, []), Binning(DEFAULT_STEP_DEG, True))
    except InputError:
        return False  # Loading the new case reports the cause.
    width = even_width(wind.direction_deg) or 0
    return wind.sector_width_deg is None and DEFAULT_STEP_DEG <= width <= 90


def _wake(parts: Parts) -> list[str]:
    wake = windio_wake(read_document(parts["plant"][0].path, [])) if "plant" in parts else {}
    if wake:
        return [f"  {key}: {value}" for key, value in wake.items()]
    usual = MODELS[USUAL["model"]]
    return [
        _remark(f"  model: {usual.name}", f"or {', '.join(n for n in MODELS if n != usual.name)}"),
        _remark(f"  k: {usual.k:g}", f"for {usual.name} on land; 0.04 to 0.05 at sea"),
        _remark(f"  rotor: {USUAL['rotor']}", "or centre. For another model, remove k and rotor"),
        _remark("  # superposition: rss", "or linear"),
        _remark("  # thrust: free", "or local, at the waked speed"),
    ]


def _example_land(wind: Path | None) -> list[str]:
    """A rectangle: the whole of a wind map, if there is one."""
    west, south, east, north = 0.0, 0.0, 1200.0, 960.0
    if wind and suffix_of(wind) in MAP_SUFFIXES:
        rows = read_wrg(wind, [])
        west, south, east, north = rows.x_m.min(), rows.y_m.min(), rows.x_m.max(), rows.y_m.max()
    x, y = (
        ", ".join(f"{v:.10g}" for v in corners)
        for corners in ((west, east, east, west), (south, south, north, north))
    )
    return [f"  {_EXAMPLE}", f"  boundary: {{x_m: [{x}], y_m: [{y}]}}"]


def _site(names: Names) -> list[str]:
    lines = []
    for part in _SITE_PARTS:
        entries = [f"{{{name}}}" for name in names.get(part, [])]
        if len(entries) == 1:
            lines += [f"  {part}: {entries[0]}"]
        elif entries:
            lines += [f"  {part}:", *(f"    - {entry}" for entry in entries)]
    if "points" not in names:
        lines += [
            _remark("  positions: anywhere", "or candidates: only the points of a grid"),
            _remark("  # grid: {step_m: 120}", "for candidates; angle_deg turns it"),
        ]
    if "depth" not in names:
        lines += [_remark("  # depth: {file: depth.tif}", "a table, a raster or a windIO site")]
    return [*lines, _remark("  # crs: EPSG:25832", "the system of any x_m and y_m")]


def _farm_count(parts: Parts) -> int | None:
    for source in parts.get("plant", []) + parts.get("farm", []):
        top = read_document(source.path, [])
        return len(layout_table(top.get("wind_farm") or top).texts("x_m"))
    return None


def _constraints(count: int) -> list[str]:
    return [
        _remark(f"  count: {count}" if count else "  # count: 10", "or {min: 8, max: 12}"),
        _remark("  # min_spacing_m: 360", "or min_spacing_d; default on land: 2 rotor diameters"),
        "  # ellipse: {along_d: 5, across_d: 3, direction_deg: 270}",
        _remark("  # budget: 5e7", "site costs plus turbine costs"),
    ]


def _noise(names: Names) -> list[str]:
    if "receptors" not in names:
        return [
            "  # noise:",
            "  #   receptors: {name: [farm], x_m: [0], y_m: [-400], limit_db: 42}",
        ]
    return [
        "  noise:",
        f"    receptors: {{{names['receptors'][0]}}}",
        _remark("    # limit_db: 42", "for receptors that have none in the file"),
        _remark("    # ground: 0.5", "from 0, hard, to 1, porous"),
    ]
