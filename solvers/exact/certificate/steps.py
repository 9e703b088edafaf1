"""The trees of a certificate, and their form as plain arrays."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

Arrays: TypeAlias = dict[str, np.ndarray]

NONE = -1
SEMIDEFINITE, PARTS, CELLS = range(3)
"""The kinds of `Reason`."""


class Reason:
    """Multipliers for one node, and the `model` whose terms they price.

    Most are replaced by better ones, so `make` is called only for those that are stored.
    """

    def __init__(self, kind: int, model: Arrays, make: Callable[[], Arrays]) -> None:
        self.kind, self.model, self._make = kind, model, make

    def arrays(self) -> Arrays:
        """The multipliers."""
        made = self._make()
        self._make = lambda: made
        return made


@dataclass(eq=False)
class Step:
    """A node of a tree: first a `reason`, and then a `search`, a branching or a further step.

    The children `take` and `leave` the candidate `site`; sites past the last candidate are owners.
    Without a site, `leave` is the same node again. No layout of the node that is worth finding
    scores above `score`, which is not part of the proof.
    """

    reason: Reason | None = None
    score: float = math.inf
    search: bool = False
    site: int = NONE
    take: "Step | None" = None
    leave: "Step | None" = None


Root: TypeAlias = tuple[int, Step]
"""A count, and a tree over the layouts that have it."""


def to_arrays(roots: list[Root]) -> Arrays:
    """The trees, with each step, reason and model once, however often it is shared."""
    steps = _numbered(_below([step for _, step in roots]))
    reasons = _numbered(step.reason for step in steps if step.reason)
    models = {id(reason.model): reason.model for reason in reasons}
    model_number = _numbered(iter(models))
    links = [
        (reasons.get(s.reason, NONE), s.search, s.site, *(steps.get(c, NONE) for c in children))
        for s in steps
        for children in [(s.take, s.leave)]
    ]
    arrays = {
        "roots": _table([(count, steps[step]) for count, step in roots], 2),
        "steps": _table(links, 5),
        "scores": np.array([step.score for step in steps], float),
        "reasons": _table([(r.kind, model_number[id(r.model)]) for r in reasons], 2),
    }
    for prefix, groups in (("model", models.values()), ("reason", map(Reason.arrays, reasons))):
        for number, group in enumerate(groups):
            arrays |= {f"{prefix}{number}.{name}": array for name, array in group.items()}
    return arrays


def from_arrays(arrays: Mapping[str, np.ndarray]) -> list[Root]:
    """The inverse of `to_arrays`."""
    groups: dict[str, Arrays] = defaultdict(dict)
    for name, array in arrays.items():
        group, _, member = name.partition(".")
        groups[group][member] = array
    reasons = [
        Reason(kind, groups[f"model{model}"], groups[f"reason{number}"].copy)
        for number, (kind, model) in enumerate(arrays["reasons"].tolist())
    ]
    steps = [Step(score=float(score)) for score in arrays["scores"]]
    linked, given = [*steps, None], [*reasons, None]
    for step, (reason, search, site, take, leave) in zip(
        steps, arrays["steps"].tolist(), strict=True
    ):
        step.reason, step.search, step.site = given[reason], bool(search), site
        step.take, step.leave = linked[take], linked[leave]
    return [(count, steps[step]) for count, step in arrays["roots"].tolist()]


def _below(stack: list[Step]) -> Iterator[Step]:
    seen = set()
    while stack:
        step = stack.pop()
        if step not in seen:
            seen.add(step)
            yield step
            stack += filter(None, (step.take, step.leave))


def _numbered(items: Iterator) -> dict:
    return {item: number for number, item in enumerate(dict.fromkeys(items))}


def _table(rows: list, width: int) -> np.ndarray:
    return np.array(rows, np.int32).reshape(-1, width)
