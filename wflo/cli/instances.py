"""``wflo instances``."""

import textwrap
from typing import TYPE_CHECKING, Any

import click

from wflo.cli import common
from wflo.models.errors import unknown
from wflo.report import text

if TYPE_CHECKING:
    from wflo.instances.builtin import Instance


@click.command("instances")
@click.argument("name", required=False)
@common.json_option
def command(name: str | None, as_json: bool) -> None:
    """List the built-in instances, or describe one."""
    from wflo.instances.builtin import instances

    known = instances()
    if name is not None and name not in known:
        raise unknown("instance", name, known)
    if as_json:
        listed = known.values() if name is None else [known[name]]
        common.print_json({"format": 1, "instances": [_facts(instance) for instance in listed]})
    elif name is None:
        click.echo(_table(list(known.values())))
        click.echo("\n'wflo instances NAME' gives an instance's source and assumptions.")
    else:
        click.echo(_description(known[name]))


def _facts(instance: "Instance") -> dict[str, Any]:
    problem = instance.build()
    low, high = problem.constraints.count_range
    return {
        "name": instance.name,
        "description": instance.description,
        "count": {"min": low, "max": high},
        "positions": len(problem.require_site().x_m),
        "anywhere": problem.require_site().anywhere,
        "objective": problem.objective.kind,
        "wake_model": problem.wake.model,
    }


def _table(listed: list["Instance"]) -> str:
    from wflo.report.assumptions import count_text

    rows = []
    for instance in listed:
        problem = instance.build()
        names = [instance.name, problem.objective.kind, problem.wake.model]
        site = problem.require_site()
        sizes = [
            "anywhere" if site.anywhere else len(site.x_m),
            len(set(problem.wind.direction_deg)),
        ]
        rows.append([*names, count_text(problem), *sizes])
    header = ["Name", "Objective", "Wakes", "Turbines", "Positions", "Directions"]
    return text.table(header, rows, left=3)


def _description(instance: "Instance") -> str:
    from wflo.report.assumptions import assumptions

    lines = [
        textwrap.fill(f"{label:<11}{sentence}", 100, subsequent_indent=" " * 11)
        for label, sentence in assumptions(instance.build())
    ]
    return "\n".join([textwrap.fill(f"{instance.name}: {instance.description}", 100), "", *lines])
