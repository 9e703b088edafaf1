"""Validation shared by the frozen data classes."""

import math
from collections import Counter
from collections.abc import Iterable, Sized
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wflo.models.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

TOLERANCE_M = 1e-6
"""Lengths that differ by less than this are equal."""

_LARGEST = 1e15


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float within the closed range."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, got {value!r}")
    if not abs(value) <= _LARGEST:  # type: ignore[operator]
        raise InputError(f"{name} must be a finite number below {_LARGEST:g}, got {value}")
    if float(value) < low:
        raise InputError(f"{name} must be at least {low:g}, got {float(value):g}")
    if float(value) > high:
        raise InputError(f"{name} must be at most {high:g}, got {float(value):g}")
    return float(value)


def positive(name: str, value: Any, high: float = math.inf) -> float:
    """`value` as a finite float above zero."""
    checked = number(name, value, high=high)
    if checked <= 0:
        raise InputError(f"{name} must be above 0, got {checked:g}")
    return checked


def whole(name: str, value: Any, low: int = 0) -> int:
    """`value` as an integer of at least `low`."""
    checked = number(name, value, low)
    if not checked.is_integer():
        raise InputError(f"{name} must be a whole number, got {checked:g}")
    return int(checked)


def column(name: str, values: Any, low: float = -math.inf, high: float = math.inf) -> Floats:
    """`values` as a read-only vector of finite floats within the closed range."""
    try:
        array = np.array(values, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a list of numbers") from None
    if array.ndim != 1:
        raise InputError(f"{name} must be a flat list of numbers")
    for index in np.flatnonzero(~((np.abs(array) <= _LARGEST) & (array >= low) & (array <= high))):
        number(f"{name}, entry {index + 1},", array[index], low, high)
    array.flags.writeable = False
    return array


def same_length(**columns: Sized | None) -> None:
    """Refuse columns of unequal length. Absent ones are skipped."""
    lengths = {name: len(values) for name, values in columns.items() if values is not None}
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(f"columns must have equal lengths, but {listed}")


def distinct(kind: str, names: Iterable[str]) -> None:
    """Refuse a name that is used twice."""
    for name, uses in Counter(names).items():
        if uses > 1:
            raise InputError(f"{kind} {name!r} is used {uses} times")


def texts(values: Iterable[Any] | None) -> tuple[str, ...] | None:
    """`values` as a tuple of strings, if given."""
    return None if values is None else tuple(str(value) for value in values)


def store(frozen: object, **fields: Any) -> None:
    """Set the validated fields of a frozen data class."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
