"""From the semidefinite bound's own arrays to those of a certificate."""

import math

import numpy as np

from wflo.models.checks import Floats, Ints
from wflo.models.tables.build import Tables
from wflo.solvers.exact.bounds.sdp.admm import null_vector, on_face
from wflo.solvers.exact.bounds.sdp.certificate import Certificate
from wflo.solvers.exact.bounds.sdp.factors import Factors
from wflo.solvers.exact.bounds.sdp.model import Model
from wflo.solvers.exact.bounds.tolls import Tolls, side_rows, tolls_of
from wflo.solvers.exact.certificate.steps import NONE, Arrays


def factor_arrays(model: Model) -> Arrays:
    """Each factor's target, class, head and tail."""
    factors, members = model.factors, model.candidates.astype(np.int16)
    assert factors
    factor, source = _features(factors)
    target = factors.moment[factors.first[:-1]].astype(np.int64) // len(members)
    other = np.add(*np.divmod(factors.moment.astype(np.int64), len(members))) - target[factor]
    tail = source >= factors.head[factor]
    in_head = (source >= 0) & ~tail
    head = np.full((len(target), factors.head.max(initial=0)), NONE, np.int16)
    head[factor[in_head], source[in_head]] = members[other[in_head]]
    return {
        "target": members[target],
        "flow": factors.flow.astype(np.int16),
        "head": head,
        "tail": members[other[tail]],
        "tail_factor": factor[tail].astype(np.int32),
        "tail_opens": factors.opens[tail],
    }


def multiplier_arrays(tables: Tables, model: Model, certificate: Certificate) -> Arrays:
    """The prices, the cone's multiplier, and those of the rows and of crowding."""
    assert model.factors
    # The bound leaves out a row that is the same for all the node's layouts.
    duals = certificate.duals * (np.ptp(model.rows[:, certificate.choice.free], axis=1) > 0)
    duals = _on_all_rows(tables, model.candidates, model.rows, model.limits, duals)
    factor, source = _features(model.factors)
    tail = source >= model.factors.head[factor]
    head = ~tail
    head[model.factors.first[:-1]] = False
    price, unit = halved(certificate.price)
    if (price * np.float32(unit) != certificate.price).any():
        price, unit = certificate.price, 1.0
    return cone_arrays(model, certificate) | {
        "duals": duals,
        "crowding": np.array(certificate.crowding),
        "price_unit": np.array(unit),
        "head_price": price[head],
        "tail_price": price[tail],
    }


def cone_arrays(model: Model, certificate: Certificate) -> Arrays:
    """The cone's multiplier as ``L L' + a n' + n a'``, on ``(1, x)`` with ``n = (-s, 1, ...)``."""
    cone, choice = certificate.cone, certificate.choice
    null = null_vector(choice, certificate.t)
    values, vectors = np.linalg.eigh(on_face(cone, null))
    kept = values > 1e-12 * values.max(initial=0)
    lower, along = vectors[:, kept] * np.sqrt(values[kept]), cone @ null
    affine: Floats = (along - null * (null @ along) / 2) * null[-1]
    lower[0] *= certificate.t
    affine[0] *= certificate.t
    free = model.candidates[choice.free]
    return {"free": free, "lower": lower.astype(np.float32), "affine": affine}


def toll_arrays(tables: Tables, tolls: Tolls) -> Arrays:
    """Tolls on all the rows, and then on the cliques."""
    rows, limits = side_rows(tables.rules)
    on_rows = _on_all_rows(tables, np.arange(len(tables.candidates)), rows, limits, tolls.price)
    return {"cliques": tolls.cliques, "tolls": np.append(on_rows, tolls.clique_price)}


def search_toll_arrays(tables: Tables) -> Arrays:
    """The tolls of the region search, which has none on cliques."""
    tolls = tolls_of(tables)._replace(cliques=tables.rules.conflict[:0], clique_price=np.zeros(0))
    return {f"search.{name}": array for name, array in toll_arrays(tables, tolls).items()}


def halved(price: np.ndarray) -> tuple[np.ndarray, float]:
    """The nearest prices in half precision, and their unit, which is a power of 2."""
    unit = 2.0 ** (math.frexp(float(np.abs(price).max(initial=0)))[1] - 15)
    return (price / unit).astype(np.float16), unit


def class_images(tables: Tables, image: tuple[int, ...]) -> tuple[int, ...]:
    """The class onto which a symmetry of the candidates maps each class, by their fingerprints."""
    from scipy.optimize import linear_sum_assignment

    wakes, weights = tables.wakes, tables.wakes.weights
    source, target = np.divmod(
        np.repeat(np.arange(weights.size**2), np.diff(weights.first)), weights.size
    )
    u, v = np.random.default_rng(0).random((2, weights.size))
    whole = wakes.response.loss.sum(axis=2)[wakes.kind]
    mine, theirs = (
        np.bincount(weights.flow, weights.weight * u[at[source]] * v[at[target]], whole.shape[1])
        + 1j * (u[at] @ whole)
        for at in (np.arange(weights.size), np.argsort(image))
    )
    apart = np.abs(mine[:, None] - theirs)
    return tuple(linear_sum_assignment(apart)[1].tolist())


def _on_all_rows(
    tables: Tables, members: Ints, rows: Floats, limits: Floats, duals: Floats
) -> Floats:
    """Multipliers of some rows over `members`, in the order of a certificate's rows."""
    rules = tables.rules
    all_rows = np.vstack([rules.cost, rules.rows, -rules.rows])[:, members]
    all_limits = np.concatenate([[rules.budget], rules.row_max, -rules.row_min])
    found = np.zeros(len(all_rows))
    for row, limit, dual in zip(rows, limits, duals, strict=True):
        apart = np.where((all_rows == row).all(axis=1), np.abs(all_limits - limit), np.inf)
        found[apart.argmin()] += dual
    return found


def _features(factors: Factors) -> tuple[Ints, Ints]:
    """By feature: its factor, and its place among that factor's sources, or a negative number."""
    factor = np.repeat(np.arange(len(factors.head)), np.diff(factors.first))
    before = factors.first[:-1] + 1 + factors.head * (factors.head + 1) // 2
    return factor, np.arange(len(factor)) - before[factor]
