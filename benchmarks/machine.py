"""The machine that a benchmark runs on."""

import platform
from pathlib import Path

from wflo.solvers.runtime.options import all_threads


def describe() -> str:
    """The processor, its usable cores and the Python version."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    processor = names[0] if names else platform.processor() or platform.machine()
    return f"{processor}, {all_threads()} cores, Python {platform.python_version()}"
