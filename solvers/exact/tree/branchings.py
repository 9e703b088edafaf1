"""The branching rules by name. Each is imported only when it is used."""

from importlib import import_module

from wflo.models.errors import unknown
from wflo.models.tables.build import Tables
from wflo.solvers.exact.tree.nodes import Branching

_RULES = {
    "classic": ("classic", "Classic"),
    "regions": ("regions.search", "Regions"),
    "semidefinite": ("semidefinite", "Semidefinite"),
}


def branching_named(name: str, tables: Tables) -> Branching:
    """Build the rule whose `Branching.name` this is."""
    if name not in _RULES:
        raise unknown("branching rule", name, _RULES)
    module, rule = _RULES[name]
    return getattr(import_module(f"wflo.solvers.exact.tree.{module}"), rule)(tables)
