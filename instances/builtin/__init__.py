"""The built-in benchmark instances. Each module of this package lists its own in `INSTANCES`."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import Any, NamedTuple

import numpy as np

from wflo.instances.casefile.case import read_case
from wflo.instances.overrides import Overrides
from wflo.models.checks import Floats
from wflo.models.problem import Problem

_DATA = Path(__file__).parent / "data"


class Instance(NamedTuple):
    """A benchmark. Its description says which parameters are published and which are inferred."""

    name: str
    description: str
    build: Callable[[], Problem]


@cache
def instances() -> dict[str, Instance]:
    """Every instance, by name."""
    families = (import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__))
    return {instance.name: instance for family in families for instance in family.INSTANCES}


def data_case(file: str, name: str, **settings: Any) -> Problem:
    """One of the package's case files under a name, with some `Overrides`."""
    given = Overrides(**settings)
    draft = read_case(_DATA / f"{file}.yaml", given)
    return replace(draft, name=name, grid={} if given.anywhere else draft.grid).finish(given)


def data_columns(name: str) -> Floats:
    """The columns of one of the package's CSV files."""
    return np.loadtxt(_DATA / name, delimiter=",", skiprows=1).T
