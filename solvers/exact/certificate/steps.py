"""The trees of a certificate, and their form as plain arrays."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import TypeAlias

import numpy as np

Arrays: TypeAlias = dict[str, np.ndarray]

NONE = -1
SEMIDEFINITE, PARTS, CELLS, TOLLS = range(4)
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
    """A node of a tree: first a `reason`, and then a `search` or a branching.

    Bit `k` of a child's pattern says whether it takes ``sites[k]``; sites past the last candidate
    are owners. Without sites, the one child is the same node again. A pattern needs no child if one
    of the `symmetries`, each a permutation of the candidates followed by one of the classes, maps
    a child's onto it. `score` bounds the node, and is not part of the proof.
    """

    reason: Reason | None = None
    score: float = math.inf
    search: bool = False
    sites: tuple[int, ...] = ()
    children: dict[int, "Step"] = field(default_factory=dict)
    symmetries: tuple[tuple[int, ...], ...] = ()


Root: TypeAlias = tuple[int, Step]
"""A count, and a tree over the layouts that have it."""


def trimmed(roots: list[Root], needed: np.ndarray) -> list[Root]:
    """Copies of the trees that end wherever a reason proves the `needed` score for their count."""
    copies = []
    for count, root in roots:
        copies.append((count, replace(root)))
        stack = [copies[-1][1]] if root.score < math.inf else []
        while stack:
            step = stack.pop()
            if step.reason and step.score <= needed[count]:
                step.sites, step.children, step.symmetries = (), {}, ()
            step.children = {pattern: replace(child) for pattern, child in step.children.items()}
            stack += step.children.values()
    return copies


def to_arrays(roots: list[Root], size: int, classes: int) -> Arrays:
    """The trees, with each step, reason and model once, however often it is shared."""
    steps = _numbered(_below([step for _, step in roots]))
    reasons = _numbered(step.reason for step in steps if step.reason)
    models = {id(reason.model): reason.model for reason in reasons}
    model_number = _numbered(iter(models))
    symmetries = _numbered(symmetry for step in steps for symmetry in step.symmetries)
    width = max((len(step.sites) for step in steps), default=0)
    links = [(k, p, steps[child]) for k, s in enumerate(steps) for p, child in s.children.items()]
    arrays = {
        "roots": _table([(count, steps[step]) for count, step in roots], 2),
        "links": _table(links, 3),
        "step_reason": np.array([reasons.get(step.reason, NONE) for step in steps], np.int32),
        "step_search": np.array([step.search for step in steps], bool),
        "step_score": np.array([step.score for step in steps], float),
        "step_sites": _table([(*s.sites, *[NONE] * width)[:width] for s in steps], width),
        "step_symmetries": _table(
            [[g in step.symmetries for g in symmetries] for step in steps], len(symmetries)
        ).astype(bool),
        "symmetries": _table([g[:size] for g in symmetries], size),
        "symmetry_classes": _table([g[size:] for g in symmetries], classes),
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
    both = np.hstack([arrays["symmetries"], arrays["symmetry_classes"]])
    symmetries = [tuple(row) for row in both.tolist()]
    names = ("reason", "score", "search", "sites", "symmetries")
    steps = [
        Step(
            reasons[reason] if reason != NONE else None,
            *(score, search, tuple(site for site in sites if site != NONE)),
            symmetries=tuple(compress(symmetries, used)),
        )
        for reason, score, search, sites, used in zip(
            *(arrays[f"step_{name}"].tolist() for name in names), strict=True
        )
    ]
    for step, pattern, child in arrays["links"].tolist():
        steps[step].children[pattern] = steps[child]
    return [(count, steps[step]) for count, step in arrays["roots"].tolist()]


def _below(stack: list[Step]) -> Iterator[Step]:
    seen = set()
    while stack:
        step = stack.pop()
        if step not in seen:
            seen.add(step)
            yield step
            stack += step.children.values()


def _numbered(items: Iterator) -> dict:
    return {item: number for number, item in enumerate(dict.fromkeys(items))}


def _table(rows: list, width: int) -> np.ndarray:
    return np.array(rows, np.int32).reshape(len(rows), width)
