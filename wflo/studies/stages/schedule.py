"""How much is built in each stage."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wflo.models.checks import positive, whole
from wflo.models.errors import InputError
from wflo.models.layout import Layout
from wflo.models.problem import Problem
from wflo.studies.stages.subfarm import Limit, costs_of

DEFAULT_STAGES = 4


class Schedule(NamedTuple):
    """Each stage's size, or each stage's budget, or just the number of stages, or nothing."""

    stages: int | None
    sizes: tuple[int, ...] | None
    budgets: tuple[float, ...] | None

    def constrain(self, problem: Problem, notes: list[str]) -> Problem:
        """The problem of the full farm: the sizes add up to its count, and the budgets cap it."""
        low, high = problem.constraints.count_range
        if self.sizes:
            total = sum(self.sizes)
            if not low <= total <= (high or total):
                notes.append(f"the stage sizes set the count to {total}, in place of the case's")
            return problem.with_constraints(count=total)
        if self.budgets:
            own = problem.constraints.budget
            total_budget = sum(self.budgets) if own is None else min(own, sum(self.budgets))
            return problem.with_constraints(budget=total_budget)
        if self.stages and low < self.stages:
            self._refuse_too_few(high or self.stages)
            return problem.with_constraints(count=(self.stages, high))
        return problem

    def sizes_for(self, count: int) -> list[int]:
        """Each stage's share of `count` turbines: as given, by budget, or equal."""
        if self.sizes:
            if sum(self.sizes) != count:
                raise InputError(
                    f"sizes add up to {sum(self.sizes)}, but the layout has {count} new turbines"
                )
            return list(self.sizes)
        stages = self.stages or min(DEFAULT_STAGES, count)
        self._refuse_too_few(count)
        if not self.budgets:
            return [count // stages + (index < count % stages) for index in range(stages)]
        standing = np.floor(count * np.cumsum(self.budgets) / sum(self.budgets) + 1e-9)
        sizes = np.diff(standing, prepend=0).astype(int)
        for index in np.flatnonzero(sizes == 0):
            raise InputError(f"budgets: stage {index + 1} gets none of the {count} turbines")
        return sizes.tolist()

    def limits_for(self, problem: Problem, farm: Layout) -> list[Limit]:
        """What may stand at the end of each stage. Money left over passes to the next stage."""
        if not self.budgets:
            return [Limit(size=int(size)) for size in np.cumsum(self.sizes_for(len(farm)))]
        costs, everything = costs_of(problem, farm), np.ones(len(farm), dtype=bool)
        if not costs.within(everything, sum(self.budgets)):
            raise InputError(
                f"budgets add up to {sum(self.budgets):.10g}, "
                f"but the layout costs {costs.of(everything):.10g}"
            )
        return [Limit(budget=float(budget)) for budget in np.cumsum(self.budgets)]

    def _refuse_too_few(self, count: int) -> None:
        if self.stages and count < self.stages:
            raise InputError(
                f"{self.stages} stages need as many turbines, but the farm has {count}"
            )


def schedule_of(
    problem: Problem,
    stages: int | None,
    sizes: Sequence[int] | None,
    budgets: Sequence[float] | None,
    **per_stage: Sequence[object] | None,
) -> Schedule:
    """Check the user's schedule. Every list, `per_stage` too, says how many stages there are."""
    if sizes is not None and budgets is not None:
        raise InputError("give sizes or budgets, not both")
    lengths = {} if stages is None else {"stages": whole("stages", stages, 1)}
    for name, values in {"sizes": sizes, "budgets": budgets, **per_stage}.items():
        if values is not None:
            if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
                raise InputError(f"{name} must be a list with one entry per stage")
            lengths[name] = len(values)
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{length} by {name}" for name, length in lengths.items())
        raise InputError(f"the number of stages is {listed}")
    if budgets is not None and not _has_costs(problem):
        raise InputError("budgets need costs, but no turbine, point, parcel or owner has one")
    return Schedule(
        next(iter(lengths.values()), None),
        None if sizes is None else tuple(whole("each size", size, 1) for size in sizes),
        None if budgets is None else tuple(positive("each budget", budget) for budget in budgets),
    )


def _has_costs(problem: Problem) -> bool:
    site = problem.site
    costs = [turbine.cost or bool(turbine.sizing) for turbine in problem.types]
    if site:
        costs += [*(() if site.cost is None else site.cost), *(owner.fee for owner in site.owners)]
        costs += [parcel.cost for parcel in (site.area.parcels if site.area else ())]
    return any(costs)
