"""A study of the landowners as text and as files."""

import math
from dataclasses import astuple, fields
from functools import partial

from wflo.instances.writers.layout import write_layout
from wflo.models.files import Writers, write_csv
from wflo.models.problem import Problem
from wflo.report import text
from wflo.studies.owners.result import OwnerPlan, OwnerStudy, OwnerWorth

_SETS_SHOWN = 12
_PLAN_COLUMNS = ("max_owners", "status", "objective", "bound", "gap", "power_kw", "aep_gwh")
_VERDICT = {True: "yes", False: "no", None: "undecided"}
_COVERS = {
    "candidates": "Bounds cover the case's candidates.",
    "land": "Bounds cover every layout on the land.",
    None: "There are no bounds.",
}
_CUT_SHORT = {
    "time_limit": "The time limit cut the study short; a longer one narrows the intervals.",
    "interrupted": "Ctrl-C cut the study short.",
}


def summary(study: OwnerStudy) -> str:
    """The plans, the owners' worth and the equally good sets."""
    best, limit = study.best, f"at most {text.counted(study.best.max_owners, 'owner')}"
    blocks = [_plan_table(study), _COVERS[study.bound_covers]]
    if best.objective is None:
        found = "exists" if best.status == "infeasible" else "was found"
        blocks.append(f"No layout {found} with {limit}.")
    else:
        blocks += [f"What each owner is worth, with {limit}:", _owner_table(study), _sets(best)]
    if study.stop_reason in _CUT_SHORT:
        blocks.append(_CUT_SHORT[study.stop_reason])
    return "\n\n".join(blocks)


def writers(problem: Problem, study: OwnerStudy) -> Writers:
    """The two tables, each plan's layout and the figure."""
    from wflo.report.plots import save_figure
    from wflo.studies.owners.plot import owners_figure

    owners = [field.name for field in fields(OwnerWorth)]
    plans = [
        [
            *(getattr(plan, name) for name in _PLAN_COLUMNS),
            len(plan.turbines),
            "; ".join(plan.owners),
        ]
        for plan in study.plans
    ]
    return {
        "owners.csv": partial(write_csv, header=owners, rows=map(astuple, study.owners)),
        "plans.csv": partial(write_csv, header=[*_PLAN_COLUMNS, "turbines", "owners"], rows=plans),
        **{
            f"plan-{plan.max_owners}.csv": partial(write_layout, problem=problem, layout=layout)
            for plan in study.plans
            if (layout := plan.layout) is not None
        },
        "owners.png": partial(save_figure, owners_figure(problem, study)),
    }


def _plan_table(study: OwnerStudy) -> str:
    header = ["At most", "Status", "Owners", "Turbines", "Objective", "Bound", "Gap", "Equal sets"]
    rows = [
        [
            *(plan.max_owners, plan.status, _names(plan.owners), len(plan.turbines) or None),
            *(plan.objective, plan.bound, text.gap(plan.gap)),
            f"{len(plan.equal_sets)}{'' if plan.equal_sets_complete else '+'}"
            if plan.equal_sets
            else None,
        ]
        for plan in study.plans
    ]
    return text.table(header, rows, left=3)


def _owner_table(study: OwnerStudy) -> str:
    header = ["Owner", "Status", "Needed", "Fee", "Turbines", "Best without", "Loss without"]
    rows = [
        [
            *(owner.name, owner.status, _VERDICT[owner.needed], f"{owner.fee:.10g}"),
            *(owner.turbines, owner.objective_without, _loss(owner, study.best.objective)),
        ]
        for owner in study.owners
    ]
    return text.table(header, rows, left=3)


def _loss(owner: OwnerWorth, objective: float | None) -> str:
    """The interval as a share of the objective, rounded outward unless it is a single value."""
    if owner.feasible_without is False:
        return "no layout"
    if owner.loss_min is None or not objective:
        return text.MISSING
    low = owner.loss_min / abs(objective)
    least = text.percent(math.floor(low * 1e5) / 1e5, 3)
    if owner.loss_max is None:
        return f"{least} or more"
    high = owner.loss_max / abs(objective)
    if high - low <= 3e-6:
        return text.percent((low + high) / 2, 3)
    return f"{least} to {text.percent(math.ceil(high * 1e5) / 1e5, 3)}"


def _sets(plan: OwnerPlan) -> str:
    sets = plan.equal_sets
    extent = "all of them" if plan.equal_sets_complete else "there may be more"
    lines = [f"Equally good sets of owners ({len(sets)}, {extent}):"]
    lines += [f"  {text.printable(_names(names))}" for names in sets[:_SETS_SHOWN]]
    if len(sets) > _SETS_SHOWN:
        lines.append(f"  and {len(sets) - _SETS_SHOWN} more, which the JSON lists")
    return "\n".join(lines)


def _names(names: list[str]) -> str:
    return ", ".join(names) or text.MISSING
