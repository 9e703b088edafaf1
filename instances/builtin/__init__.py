"""The built-in benchmark instances. Each module of this package lists its own in `INSTANCES`."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from typing import NamedTuple

import numpy as np

from wflo.models.checks import Floats
from wflo.models.problem import Problem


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


def data_columns(name: str) -> Floats:
    """The columns of one of the package's CSV files."""
    return np.loadtxt(Path(__file__).parent / "data" / name, delimiter=",", skiprows=1).T
