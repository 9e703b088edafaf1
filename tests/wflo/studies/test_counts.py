import pytest

from tests.cases import enumerated
from tests.commands import EXACT, small_case, strict_json, wflo
from tests.priced import priced_case
from wflo.studies.counts.study import study_counts


@pytest.mark.parametrize("seed", range(3))
def test_exactly_the_counts_without_the_optimum_are_ruled_out(seed):
    problem = priced_case(seed, cables=False).with_constraints(count=(1, 3))
    best = max(enumerated(problem).values(), key=lambda one: problem.goal.sign * one.objective)
    study = study_counts(problem, 1, 3, time_limit=600, threads=1)
    assert study.best_count == len(best.layout)
    assert [n for n in (1, 2, 3) if not study.proven_not_best(n)] == [len(best.layout)]


def test_a_heuristic_rules_nothing_out():
    study = study_counts(priced_case(1, cables=False), 1, 3, "greedy", step=2, threads=1)
    assert [(row["count"], row["proven_not_best"]) for row in study.rows()] == [
        (1, False),
        (3, False),
    ]


def test_the_command_writes_table_layouts_and_figure(tmp_path):
    prices = {"discount_rate": 0.05, "years": 20, "upkeep_per_kw_year": 40, "fixed_cost": 1e6}
    case, out = small_case(tmp_path, economics=prices), tmp_path / "out"
    shown = wflo("counts", case, "--from", 6, "--to", 8, *EXACT, "--time-limit", 600, "--out", out)
    assert all(word in shown.stdout for word in ("proven not best", "infeasible", "LCOE"))
    data = strict_json((out / "counts.json").read_text())
    assert [row["proven_not_best"] for row in data["counts"]] == [True, False, True]
    written = {"counts.json", "counts.csv", "counts.png", "count-6.csv", "count-7.csv"}
    assert {path.name for path in out.iterdir()} == written


@pytest.mark.parametrize(
    ("least", "most", "status"), [(5, 4, 2), (0, 4, 2), (1, 9999, 2), (9, 9, 1)]
)
def test_bad_and_empty_ranges_have_their_own_status(tmp_path, least, most, status):
    shown = wflo("counts", small_case(tmp_path), "--from", least, "--to", most, *EXACT)
    assert shown.exit_code == status
