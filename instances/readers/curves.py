"""Power and thrust curves as other tools give them."""

import math

import numpy as np

from wflo.instances.notes import Note
from wflo.instances.readers.table import Table
from wflo.models.checks import Floats, column, positive, same_length
from wflo.models.curve import Curve
from wflo.models.errors import InputError, located

AIR_DENSITY_KGM3 = 1.225
_MAX_CT = 2.0
_STANDBY_SHARE = 0.1


def capped(ct: Floats, note: Note) -> Floats:
    """Thrust coefficients of at most 1, beyond which momentum theory gives no wake."""
    ct = without_standby(ct, note, "thrust")
    if (column("ct", ct, 0, _MAX_CT) > 1).any():
        note(f"thrust coefficients of up to {ct.max():.3g} are capped at 1")
    return np.minimum(ct, 1)


def without_standby(values: Floats, note: Note, name: str = "power") -> Floats:
    """A measured curve without the small negative values of a turbine that stands by."""
    if len(values) and -_STANDBY_SHARE * values.max() <= values.min() < 0:
        note(f"negative {name} is taken as 0")
        return np.maximum(values, 0)
    return values


def power_from_cp(speed_ms: Floats, cp: Floats, diameter_m: float, density: float) -> Floats:
    """``density * area * Cp * speed^3 / 2``, in kW."""
    same_length(speeds=speed_ms, Cp=column("Cp", cp, 0, 1))
    return density * math.pi * diameter_m**2 / 8 * cp * speed_ms**3 / 1000


def rated_curve(
    rated_kw: float, ct: float, cut_in_ms: float, rated_ms: float, cut_out_ms: float | None = None
) -> Curve:
    """Power that rises as a cube from 0 at cut-in to its rated value."""
    if rated_ms - cut_in_ms < 1e-3:
        raise InputError(f"the rated speed {rated_ms:g} must be above cut-in, {cut_in_ms:g}")
    coefficient = positive("rated power", rated_kw) / (rated_ms - cut_in_ms) ** 3
    speeds = {"cut_in_ms": cut_in_ms, "origin_ms": cut_in_ms, "rated_ms": rated_ms}
    return Curve.cubic(coefficient, ct, cut_out_ms=cut_out_ms, **speeds)


def with_thrust(power: Curve, speed_ms: Floats, ct: Floats) -> Curve:
    """The same power with a thrust table on other speeds, whose end values hold beyond it."""
    thrust = Curve.table(speed_ms, np.zeros(len(speed_ms)), ct)
    old = power.speed_ms
    knots = np.union1d(old, speed_ms[(speed_ms > old[0]) & (speed_ms < old[-1])])
    piece = np.searchsorted(old, knots[:-1], side="right") - 1
    t, (a, b, c, d) = knots[:-1] - old[piece], power.pieces[piece].T
    shifted = [a + t * (b + t * (c + t * d)), b + t * (2 * c + 3 * t * d), c + 3 * t * d, d]
    return Curve(knots, np.column_stack(shifted), thrust.thrust(np.clip(knots, *speed_ms[[0, -1]])))


def table_curve(table: Table, ct: Floats | None = None) -> Curve:
    """A table of speed, power and, unless `ct` is given, thrust."""
    speed, power = table.numbers("speed_ms"), table.numbers("power_kw")
    if table.heading("power_kw").unit is None and not 30 <= power.max() <= 50_000:
        raise table.error(
            f"the power reaches {power.max():g} and has no unit; "
            "add [W], [kW] or [MW] to its header"
        )
    own = table.numbers("ct") if ct is None else ct
    order = slice(None, None, -1 if table.from_file and speed[0] > speed[-1] else 1)
    table.report("mode")
    with located(table.place):
        own = capped(own[order], table.note) if ct is None else own
        return Curve.table(speed[order], without_standby(power, table.note)[order], own)
