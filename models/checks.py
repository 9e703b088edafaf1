"""Validation shared by the frozen data classes."""

import math
import reprlib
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

ROUNDING_M = 0.1
"""How far rounding may have put a position from where it is meant to be."""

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


def texts(name: str, values: Any, length: int) -> tuple[str, ...] | None:
    """`values` as a tuple of strings, if given. One text fills a column of that length."""
    if isinstance(values, str):
        return (values,) * length
    return None if values is None else tuple(str(value) for value in _listed(name, values))


def typed(name: str, value: Any, *kinds: type | None) -> Any:
    """`value`, if it is of one of the classes. A None among them allows None."""
    classes = tuple(kind for kind in kinds if kind)
    if isinstance(value, classes) or (value is None and None in kinds):
        return value
    wanted = " or ".join(kind.__name__ for kind in classes)
    article = "an" if wanted[0] in "AEIOUaeiou" else "a"
    raise InputError(f"{name} must be {article} {wanted}, got {reprlib.repr(value)}")


def all_typed(name: str, values: Any, *kinds: type) -> tuple[Any, ...]:
    """`values` as a tuple, if each is of one of the classes. One alone is a tuple of one."""
    listed = [values] if isinstance(values, (*kinds, str)) else _listed(name, values)
    return tuple(typed(f"each of {name}", value, *kinds) for value in listed)


def _listed(name: str, values: Any) -> list[Any]:
    try:
        return list(values)
    except TypeError:
        raise InputError(f"{name} must be a list, got {reprlib.repr(values)}") from None


def store(frozen: object, **fields: Any) -> None:
    """Set the validated fields of a frozen data class."""
    for name, value in fields.items():
        object.__setattr__(frozen, name, value)
