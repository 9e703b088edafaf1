"""A study of counts as text and as files."""

from functools import partial

from wflo.instances.writers.layout import write_layout
from wflo.models.files import Writers, write_csv
from wflo.report import text
from wflo.report.summary import heading
from wflo.studies.counts.study import CountStudy

_COLUMNS = ("count", "status", "objective", "bound", "gap", "proven_not_best", "aep_gwh")
_MONEY = {"capital": "Capital", "lcoe_per_mwh": "LCOE", "npv": "NPV"}


def summary(study: CountStudy) -> str:
    """A row for each count, and what is proven."""
    goal, best = study.problem.goal, study.best_count
    money = [
        key
        for key in _MONEY
        if key != goal.figure and any((r.economics or {}).get(key) for r in study.results.values())
    ]
    header = ["Turbines", "Energy (GWh)", *(_MONEY[key] for key in money), heading(study.problem)]
    rows = [
        [
            *(count, text.number(result.aep_gwh, 3)),
            *((result.economics or {}).get(key) for key in money),
            *(result.objective, result.bound, text.gap(result.gap), _verdict(study, count)),
        ]
        for count, result in study.results.items()
    ]
    lines = [text.table([*header, "Bound", "Gap", "Verdict"], rows, left=0), ""]
    if best is None:
        lines.append("No layout was found.")
    else:
        rivals = [n for n in study.results if n != best and not study.proven_not_best(n)]
        lines.append(f"The best layout found has {text.counted(best, 'new turbine')}.")
        if rivals:
            lines.append(f"Not ruled out: {', '.join(map(str, rivals))}.")
        if covers := study.results[best].bound_covers:
            lines.append(f"Bounds cover the case's {covers}.")
    if study.skipped:
        lines.append(f"Ctrl-C came before the counts from {study.skipped[0]} on.")
    return "\n".join(lines)


def writers(study: CountStudy) -> Writers:
    """The table, each count's layout and the figure."""
    from wflo.report.plots import save_figure
    from wflo.studies.counts.plot import counts_figure

    rows = [
        [*(row[name] for name in _COLUMNS), *((row["economics"] or {}).get(key) for key in _MONEY)]
        for row in study.rows()
    ]
    layouts = {
        f"count-{count}.csv": partial(write_layout, problem=study.problem, layout=layout)
        for count, result in study.results.items()
        if (layout := result.layout)
    }
    return {
        "counts.csv": partial(write_csv, header=[*_COLUMNS, *_MONEY], rows=rows),
        **layouts,
        "counts.png": partial(save_figure, counts_figure(study)),
    }


def _verdict(study: CountStudy, count: int) -> str:
    result = study.results[count]
    if study.proven_not_best(count):
        return "infeasible" if result.status == "infeasible" else "proven not best"
    if result.layout is None:
        return "none found"
    return "best found" if count == study.best_count else "open"
