"""A small case, and ways to run the command line on it."""

import json
import os
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

from wflo.cli import main

ROOT = Path(__file__).resolve().parents[1]
EXACT = ("--method", "bnb-classic", "--threads", 1)


def small_case(folder, name="case.json", turbine="T80", **changes):
    """Write a case of 4 turbines on 14 points, and return its path."""
    curve = {"speed_ms": [3, 8, 13, 25], "power_kw": [0, 700, 2000, 2000], "ct": 0.8}
    states = {
        "direction_deg": [0, 90, 180, 270],
        "speed_ms": [8, 7, 9, 11],
        "probability": [0.1, 0.2, 0.3, 0.4],
    }
    points = {"x_m": [130 * (i % 7) for i in range(14)], "y_m": [90 * (i // 7) for i in range(14)]}
    case = {
        "format": 1,
        "name": "small",
        "turbines": [{"name": turbine, "diameter_m": 80, "hub_height_m": 70, "curve": curve}],
        "wind": {"states": states},
        "wake": {"model": "jensen", "k": 0.075},
        "site": {"points": points},
        "constraints": {"count": 4, "min_spacing_m": 150},
    }
    path = folder / name
    path.write_text(json.dumps({k: v for k, v in (case | changes).items() if v is not None}))
    return path


def wflo(*arguments):
    """Run a command in this process. An exception that would be a traceback fails the test."""
    return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)


def strict_json(content):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(content, parse_constant=refuse)


def start(*arguments, python=(), **streams):
    """Start a command as a process of its own."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    command = [sys.executable, *python, "-m", "wflo", *map(str, arguments)]
    return subprocess.Popen(command, cwd=ROOT, env=os.environ, text=True, **streams)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
