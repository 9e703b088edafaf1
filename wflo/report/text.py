"""Numbers and tables as text. Nothing heavy is imported."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

MISSING = "-"

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(value: object, lines: bool = False) -> str:
    """Text with control characters spelt out, so that a name cannot steer a terminal."""
    parts = str(value).split("\n") if lines else [str(value)]
    return "\n".join(_CONTROLS.sub(lambda found: ascii(found[0])[1:-1], part) for part in parts)


def number(value: float | None, decimals: int | None = None) -> str:
    """A number without an exponent, to seven significant digits unless `decimals` is given."""
    if value is None or not math.isfinite(value):
        return MISSING
    if decimals is None:
        decimals = min(max(6 - math.floor(math.log10(abs(value))), 0), 12) if value else 0
    return f"{value:z.{decimals}f}"


def percent(share: float | None, decimals: int = 2, signed: bool = False) -> str:
    """A share such as 0.0372 as ``3.72 %``."""
    if share is None or not math.isfinite(share):
        return MISSING
    return f"{100 * share:{'+' if signed else ''}z.{decimals}f} %"


def gap(share: float | None) -> str:
    """A gap in percent, rounded up so that it never claims more than was proven."""
    if share is None or not math.isfinite(share):
        return MISSING
    if share <= 1e-6:
        return "0 %"
    decimals = 2 if share >= 1e-3 else 4
    scale = 10 ** (decimals + 2)
    return percent(math.ceil(share * scale - 1e-9) / scale, decimals)


def rounded(value: float | None, way: Callable[[float], int] = round) -> str:
    """A number to four significant digits, with thousands set apart."""
    if value is None or not math.isfinite(value):
        return MISSING
    decimals = 3 - math.floor(math.log10(abs(value))) if value else 0
    decimals = 0 if abs(value) < 1e6 and decimals < 0 else min(decimals, 12)
    return f"{way(value * 10.0**decimals) / 10.0**decimals:z,.{max(decimals, 0)}f}"


def amount(value: float | None, unit: str, way: Callable[[float], int] = round) -> str:
    """A `rounded` number with its unit."""
    shown = rounded(value, way=way)
    return shown if shown == MISSING else f"{shown} {unit}"


def change(value: float | None, base: float | None) -> str:
    """The share by which a value exceeds a base, with its sign."""
    return percent(improvement(value, base), signed=True)


def ratio(part: float | None, whole: float | None) -> float | None:
    """`part / whole`, or None where that has no meaning."""
    return part / whole if part is not None and whole else None


def improvement(value: float | None, base: float | None, sign: float = 1.0) -> float | None:
    """The share by which a value beats a base. `sign` is -1 where less is better."""
    return None if value is None or base is None else ratio(sign * (value - base), abs(base))


def counted(count: int, noun: str) -> str:
    """``1 turbine``, ``2 turbines``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def table(header: Sequence[str] | None, rows: Iterable[Sequence[object]], left: int = 1) -> str:
    """Aligned columns: the first `left` of them to the left, the others to the right.

    Floats are shown by `number`, and None as a dash.
    """
    lines = [[_cell(cell) for cell in row] for row in ([header] if header else []) + list(rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    if header:
        lines.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def fields(rows: Iterable[tuple[str, object]]) -> str:
    """Labels and their values, one pair to a line."""
    return table(None, rows, left=2)


def _cell(value: object) -> str:
    return number(value) if value is None or isinstance(value, float) else printable(value)
