"""Which counts the rules allow: hard packing, budget and owner questions, without any wakes."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.formulations.families import count_rows, owners_used, rules_program, side_rows
from wflo.models.formulations.program import Program
from wflo.solvers.exact.bounds.counting import ROOMIER
from wflo.solvers.exact.milp.backend import Backend, Found, Outcome, chosen_in, cliques_of
from wflo.solvers.runtime.run import Run, Stop

_EXPLAINING_S = 3.0
_MOST_NAMED = 8
"""Up to so many receptors are told apart when a count does not fit."""


def decide(run: Run, backend: type[Backend], seconds: float, stop: Stop) -> Ints | None:
    """Offer and return a layout of the greatest open count that fits, and rule out those above.

    Without a layout of any open count, the problem is infeasible, and the run is told which rules
    bind. This ends when `seconds` have passed or `stop` says so. A solver's word is no certificate,
    so a run with a witness gets only the layout.
    """
    counts = sorted(run.open_counts())
    if not counts or (run.chosen is not None and len(run.chosen) >= counts[-1]):
        return None
    run.phase = f"{backend.name}: counting"
    questions = _Questions(run, backend, seconds, stop)
    layouts: list[Ints] = []

    def found(values: Floats) -> None:
        layouts.append(chosen_in(values, len(run.tables.candidates)))
        run.offer(layouts[-1])

    low = counts[0]
    known = len(run.chosen) if run.chosen is not None and len(run.chosen) >= low else 0
    outcome = questions.most(low, counts[-1], questions.rules, found, bool(known))
    most = outcome.bound + 1e-6
    disproved = run.chosen is not None and low <= len(run.chosen) and most < len(run.chosen)
    if not disproved and not run.witness:
        if outcome.status == "infeasible" and run.best is None:
            run.infeasible_because = questions.why_not(low, counts[-1])
        for count in reversed(counts):
            if count > most:
                run.tighten(count, -np.inf)
    return layouts[-1] if layouts and len(layouts[-1]) > known else None


class _Questions:
    """Solves of the rules alone, which share one allowance of time."""

    def __init__(self, run: Run, backend: type[Backend], seconds: float, stop: Stop) -> None:
        self._run, self._backend, self._stop = run, backend, stop
        self._end = run.seconds + min(seconds, run.remaining)
        rules, given = run.tables.rules, run.problem.constraints
        program = rules_program(rules, cliques_of(run), np.ones(len(rules.forced)))
        side, receptors = side_rows(rules), given.noise.name if given.noise else ()
        first = len(rules.rows) - len(receptors)
        zones = first - len(given.zones)
        parts = {"spots": slice(zones), "zones": slice(zones, first), "noise": slice(first, None)}
        if len(receptors) <= _MOST_NAMED:
            del parts["noise"]
            parts |= {f"noise {row}": slice(row, row + 1) for row in range(first, len(rules.rows))}
        self.rules = (*parts, "forced", "max_owners", "budget", "spacing")
        self._program = Program(program.columns, ()).extended(
            rows=[rows for rows in program.rows if rows.name != side.name]
            + [side.take(part)._replace(name=name) for name, part in parts.items()]
        )

    def most(
        self,
        low: int,
        high: int,
        rules: Sequence[str],
        found: Found = lambda _: None,
        warm: bool = False,
    ) -> Outcome:
        """Maximise the count, from `low` to `high`, under some of the rules."""
        run, program = self._run, self._under(low, high, rules)
        solver = self._backend(run, program, run.options.threads)
        start = self._incumbent() if warm else None
        late = run.until(self._end - run.seconds)
        seconds = max(self._end - run.seconds, 0.0)
        return solver.solve(program.score, start, seconds, lambda: late() or self._stop(), found)

    def why_not(self, low: int, high: int) -> str:
        """Name rules that together forbid these counts, leaving out each that is shown idle."""
        run, fixed = self._run, self._run.tables.candidates.fixed
        # The proof is recorded only after this, so it must not use up the run's time.
        self._end = min(self._end, run.seconds + min(_EXPLAINING_S, run.remaining / 2))
        names = self._names()
        for rule in list(names):
            others = [name for name in names if name != rule]
            if others and self.most(low, high, others).status == "infeasible":
                del names[rule]
        rules = " and ".join(dict.fromkeys(names.values())) or "the site"
        fewer = self.most(0, low - 1, list(names)) if low > fixed else Outcome("infeasible")
        if fewer.status == "infeasible":
            return f"no layout of {_span(low - fixed, high - fixed)} turbines keeps {rules}"
        room = math.floor(min(fewer.bound + 1e-6, low - 1)) - fixed
        verb = "together leave" if len(names) > 1 else "leaves"
        tight = any(name.startswith(("spacing", "noise")) for name in names)
        advice = f"; {ROOMIER}" if tight and not run.problem.require_site().anywhere else ""
        return (
            f"{low - fixed} turbines are needed, but {rules} {verb} room for at most {room}{advice}"
        )

    def _names(self) -> dict[str, str]:
        """The rules that this problem has, as its user knows them."""
        tables, given = self._run.tables, self._run.problem.constraints
        present = {rows.name for rows in self._program.rows}
        if tables.rules.forced.sum() > tables.candidates.fixed:
            present.add("forced")
        spaced = given.min_spacing_m or given.min_spacing_d or given.ellipse
        zones = ", ".join(repr(zone.name) for zone in given.zones)
        names = {
            "noise": "the noise limits",
            "zones": f"zone {zones}",
            "spots": "constraints.forced",
            "forced": "constraints.forced",
            "max_owners": f"max_owners {given.max_owners}",
            "budget": f"budget {given.budget or 0:g}",
            "spacing": str(given.spacing) if spaced else "one turbine to a point",
        }
        names |= {f"noise {row}": name for row, name in enumerate(tables.row_names)}
        return {rule: names[rule] for rule in self.rules if rule in present}

    def _under(self, low: int, high: int, rules: Sequence[str]) -> Program:
        tables, program = self._run.tables, self._program
        count = count_rows(tables.rules._replace(count_min=low, count_max=high))
        dropped = {count.name, *self.rules} - set(rules)
        x, *others = program.columns
        if "forced" in dropped:
            x = x._replace(lower=(tables.candidates.point < 0).astype(float))
        rows = (count, *(rows for rows in program.rows if rows.name not in dropped))
        return replace(program, columns=(x, *others), rows=rows)

    def _incumbent(self) -> Floats:
        tables, chosen = self._run.tables, self._run.chosen
        assert chosen is not None
        x = np.isin(np.arange(len(tables.candidates)), chosen)
        return np.concatenate([x, owners_used(tables.rules, chosen)])


def _span(low: int, high: int) -> str:
    return str(low) if low == high else f"{low} to {high}"
