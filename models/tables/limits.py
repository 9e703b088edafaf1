"""Size limits, checked before anything large is allocated."""

from wflo.models.errors import InputError
from wflo.models.problem import Problem

MAX_CANDIDATES = 20_000
MAX_DIRECTIONS = 720
MAX_TYPES = 64
MAX_FLOW_CLASSES = 20_000
MAX_TABLE_BYTES = 8e9


def check_size(problem: Problem) -> None:
    """Refuse a problem with too many types, directions or candidates."""
    types, points = len(problem.turbines), len(problem.require_site().x_m)
    directions = len(set(problem.wind.direction_deg.tolist()))
    if types > MAX_TYPES:
        raise InputError(f"{types} turbine types exceed the limit of {MAX_TYPES}; offer fewer")
    if directions > MAX_DIRECTIONS:
        raise InputError(
            f"{directions:,} wind directions exceed the limit of {MAX_DIRECTIONS}; "
            "bin them in steps of 1 degree or more"
        )
    if points * types > MAX_CANDIDATES:
        raise InputError(
            f"{points * types:,} candidates ({points:,} points times {types} types) exceed the "
            f"limit of {MAX_CANDIDATES:,}; enlarge the grid step or offer fewer types"
        )


def check_memory(candidates: int, kinds: int, classes: int, steps: int, entries: int) -> float:
    """The bytes that the tables will take. Refuses more than the limit."""
    if classes > MAX_FLOW_CLASSES:
        raise InputError(
            f"directions and speeds give {classes:,} distinct wake shapes, above the limit of "
            f"{MAX_FLOW_CLASSES:,}; use wider direction steps or speed bins"
        )
    needed = 5.0 * candidates**2 + 6.0 * entries + 3 * 8.0 * kinds * classes * (steps + 1)
    if needed > MAX_TABLE_BYTES:
        raise InputError(
            f"the wake tables of {candidates:,} candidates and {classes:,} wake shapes would take "
            f"{needed / 1e9:.1f} GB, above the limit of {MAX_TABLE_BYTES / 1e9:g} GB; enlarge the "
            "grid step, or use fewer directions or types"
        )
    return needed
