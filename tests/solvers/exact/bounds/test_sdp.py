"""The oracle against enumeration, and the certificate at any stage of convergence."""

import itertools

import numpy as np
import pytest

import wflo
from tests.cases import awkward_case, best_scores, crowded_case, enumerated, tables_of
from wflo.solvers.exact.bounds.sdp.admm import Admm, Choice
from wflo.solvers.exact.bounds.sdp.certificate import certify
from wflo.solvers.exact.bounds.sdp.factors import build_factors
from wflo.solvers.exact.bounds.sdp.iterate import Iterate
from wflo.solvers.exact.bounds.sdp.mixtures import new_scratch
from wflo.solvers.exact.bounds.sdp.model import model_of
from wflo.solvers.exact.bounds.sdp.prices import priced_minorant
from wflo.solvers.exact.bounds.sdp.rows import RowMaker


def root_method(tables, count):
    model, forced = model_of(tables), tables.rules.forced
    choice = Choice(np.flatnonzero(forced), np.flatnonzero(~forced), count - int(forced.sum()))
    return Admm(model, choice, Iterate.uniform(model, count), count)


@pytest.mark.parametrize("head", [0, 2, 6])
@pytest.mark.parametrize("seed", range(12))
def test_each_factor_s_least_is_that_of_enumeration(seed, head):
    tables = tables_of(crowded_case(seed))
    size = len(tables.candidates)
    factors = build_factors(tables, np.arange(size), head)
    rng = np.random.default_rng(seed)
    small = np.flatnonzero(np.diff(factors.first) <= 11 + head * (head + 1) // 2)
    for f in rng.permutation(small)[:4]:
        span = slice(*factors.first[f : f + 2])
        one = factors._replace(
            first=factors.first[f : f + 2],
            head=factors.head[f : f + 1],
            states=factors.states[f : f + 1],
            curve=factors.curve[f : f + 1],
            remainder=factors.remainder[f : f + 1],
        )
        slope = 5 * factors.size[span.start]
        price = (rng.normal(0.01, 0.03, len(factors.moment)) * slope).astype(np.float32)
        least = priced_minorant(one, price, np.zeros(size * size), new_scratch())
        i, j = np.divmod(factors.moment[span], size)
        involved = np.unique([i, j])
        x = np.zeros((2 ** len(involved), size))
        x[:, involved] = list(itertools.product([0, 1], repeat=len(involved)))
        x = x[((x @ tables.rules.conflict) * x).sum(axis=1) == 0]
        held = x[:, i] * x[:, j]
        deficit = np.sqrt(np.minimum(held @ factors.weight[span], one.curve[0, 4]))
        values = np.polyval([*one.curve[0, 3::-1], 0], deficit) - held @ price[span]
        k = np.arange(one.head[0])
        state = held[:, 1 + len(k) * (len(k) + 1) // 2 + k] @ 2**k
        values += held[:, 0] * one.remainder[0, state.astype(int)]
        assert least <= values.min()
        if not tables.rules.conflict[np.ix_(involved, involved)].any():
            assert least == pytest.approx(values.min(), abs=1e-4 * float(slope))


@pytest.mark.parametrize(
    ("case", "seed"),
    [(awkward_case, seed) for seed in range(16)] + [(crowded_case, seed) for seed in range(4)],
)
def test_the_certificate_holds_at_any_step_and_for_any_multipliers(case, seed):
    tables, rng = tables_of(case(seed)), np.random.default_rng(seed)
    forced, size = tables.rules.forced.sum(), len(tables.candidates)
    for count in [count for count in best_scores(tables.problem) if forced < count < size][-2:]:
        admm = root_method(tables, count)
        best_with = np.full(size, -np.inf)
        for chosen, evaluation in enumerated(tables.problem).items():
            if len(chosen) == count:
                best_with[list(chosen)] = np.maximum(best_with[list(chosen)], evaluation.score)
        for steps in (0, 3, 60, 0):
            for _ in range(steps):
                admm.step()
            certificate, full = certify(admm), count * tables.wakes.gain.max()
            assert full - certificate.least >= best_with.max() - 1e-9
            assert (full - certificate.given >= best_with[admm.choice.free] - 1e-9).all()
            admm.iterate.mean_cone += rng.normal(0, 0.01, admm.iterate.mean_cone.shape)


def test_certifies_most_of_a_whole_farm_s_loss():
    tables = tables_of(wflo.load("mosetti-b"))
    admm = root_method(tables, 39)
    for _ in range(60):
        admm.step()
    best_known_loss = 39 * 518.4 - 17581.174
    assert 0.92 * best_known_loss < certify(admm).least < best_known_loss


@pytest.mark.parametrize("seed", range(4))
def test_a_row_holds_for_every_layout_whatever_steered_it(seed):
    tables, rng = tables_of(crowded_case(seed)), np.random.default_rng(seed)
    maker, size = RowMaker(tables), len(tables.candidates)
    for steering in [
        {},
        {"rows": rng.random((2, size)), "limits": np.ones(2)},
    ]:
        steps = itertools.count()
        row = maker.row(4, lambda steps=steps: next(steps) > 60, **steering)
        for chosen, evaluation in enumerated(tables.problem).items():
            if len(chosen) == 4:
                assert evaluation.score <= row.constant + row.slope[list(chosen)].sum() + 1e-9


def test_stored_multipliers_go_on_as_they_would_have():
    admm = root_method(tables_of(crowded_case(2)), 4)
    for _ in range(20):
        admm.step()
    again = Admm(admm.model, admm.choice, Iterate.from_arrays(admm.model, admm.iterate.arrays), 4)
    again.steps = admm.steps
    admm.step()
    again.step()
    assert certify(again).least == pytest.approx(certify(admm).least, rel=0.01)
    with pytest.raises(ValueError, match="another model"):
        Iterate.from_arrays(model_of(tables_of(awkward_case(1))), admm.iterate.arrays)
