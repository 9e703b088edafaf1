"""The methods by name. Each is a function of a `Run`, imported when it is used."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

from wflo.models.errors import unknown


class Method(NamedTuple):
    """`kind` is ``exact`` (gives a bound), ``grid`` (heuristic) or ``free`` (leaves the grid)."""

    kind: str
    module: str
    function: str

    def load(self) -> Callable[[Any], None]:
        """The function that runs the method."""
        return getattr(import_module(f"wflo.solvers.{self.module}"), self.function)


METHODS = {
    "auto": Method("exact", "exact.auto", "auto"),
    "bnb": Method("exact", "exact.auto", "bnb"),
    "bnb-classic": Method("exact", "exact.auto", "bnb_classic"),
    "bnb-cuts": Method("exact", "exact.milp.bnb_cuts", "bnb_cuts"),
    "highs": Method("exact", "exact.milp.rounds", "highs"),
    "cpsat": Method("exact", "exact.milp.rounds", "cpsat"),
    "search": Method("grid", "grid.search", "search"),
    "greedy": Method("grid", "grid.greedy", "greedy"),
    "random": Method("grid", "grid.random_layouts", "random_layouts"),
    "checkerboard": Method("grid", "grid.checkerboard", "checkerboard"),
    "ga": Method("grid", "grid.ga", "ga"),
    "eps": Method("free", "free.eps.method", "eps"),
    "mopso": Method("free", "free.mopso.method", "mopso"),
    "continuous": Method("free", "free.continuous", "continuous"),
    "array": Method("free", "anywhere.array", "array"),
}
_AUTO_ANYWHERE = Method("exact", "anywhere.auto", "auto")


def method_named(name: str, anywhere: bool = False) -> Method:
    """Look a method up, suggesting the nearest name for an unknown one.

    `anywhere` says that turbines may stand anywhere on the land, where ``auto`` is another method.
    """
    if name not in METHODS:
        raise unknown("method", name, METHODS)
    return _AUTO_ANYWHERE if anywhere and name == "auto" else METHODS[name]
