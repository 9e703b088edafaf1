"""Which problems a benchmark runs: named sets, instances, and their variants."""

from collections.abc import Iterable, Mapping
from typing import Any

from wflo.instances.builtin import instances
from wflo.instances.loading import load
from wflo.models.economics.objective import KINDS
from wflo.models.errors import InputError, located, unknown
from wflo.models.problem import Problem

_MIXED_SETS = {
    "quick": ("n80-11x11", "mosetti-a", "chen-uni-4"),
    "farms": ("mosetti-b:energy:39", "mosetti-c:energy:39", "hornsrev-285", "hornsrev-1073"),
}


def named_sets() -> dict[str, tuple[str, ...]]:
    """Each family of instances under the first word of their names, and some mixed sets.

    Where that word names an instance, as ``ridge`` does, the family is ``ridge-all``.
    """
    families: dict[str, tuple[str, ...]] = {}
    for name in instances():
        family = name.split("-")[0]
        family += "-all" * (family in instances())
        families[family] = (*families.get(family, ()), name)
    return _MIXED_SETS | families | {"all": tuple(instances())}


def members(names: Iterable[str]) -> list[str]:
    """The names, with each set replaced by its members, and none twice."""
    sets = named_sets()
    return list(dict.fromkeys(member for name in names for member in sets.get(name, (name,))))


def variant(name: str, overrides: Mapping[str, Any] | None = None) -> Problem:
    """The problem ``INSTANCE[:OBJECTIVE][:COUNT]``, such as ``mosetti-b:energy:39``.

    `overrides` are keywords of `load`.
    """
    instance, *changes = name.split(":")
    if instance not in instances():
        raise unknown("instance or set", instance, [*instances(), *named_sets()])
    given = dict(overrides or {})
    with located(name):
        if changes and not changes[0].isdecimal():
            if changes[0] not in KINDS:
                raise unknown("objective", changes[0], KINDS)
            given["objective"] = changes.pop(0)
        if changes and changes[0].isdecimal() and len(changes[0]) < 10:
            given["count"] = int(changes.pop(0))
        if changes:
            raise InputError("a variant is written INSTANCE[:OBJECTIVE][:COUNT]")
        return load(instance, **given)
