"""The one table of units: for each kind of quantity, the factor from a unit to ours."""

import math
import re
import unicodedata


def _spelled(*groups: tuple[float, str]) -> dict[str, float]:
    return {name: factor for factor, names in groups for name in names.split()}


_LENGTH = _spelled(
    (1, "m metre metres meter meters"),
    (1e3, "km kilometre kilometres kilometer kilometers"),
    (0.1, "dm"),
    (0.01, "cm"),
    (0.001, "mm"),
    (0.3048, "ft foot feet"),
    (1200 / 3937, "usft ftus usfeet ussurveyfoot ussurveyfeet"),
    (0.9144, "yd yard yards"),
    (1.8288, "fathom fathoms"),
    (1609.344, "mi mile miles"),
    (1852, "nmi nauticalmile nauticalmiles"),
)
_TIME = _spelled(
    (1, "s sec second seconds"),
    (60, "min minute minutes"),
    (3600, "h hr hrs hour hours h/a h/yr h/year hours/year"),
    (86400, "d day days"),
)
UNITS = {
    "length": _LENGTH,
    "time": _TIME,
    "speed": {f"{a}/{b}": far / long for a, far in _LENGTH.items() for b, long in _TIME.items()}
    | _spelled(
        (1, "ms mps"),
        (1 / 3.6, "kmh kmhr kph kmph"),
        (0.44704, "mph"),
        (0.3048, "fps"),
        (1852 / 3600, "kn kt kts knot knots"),
    ),
    "angle": _spelled(
        (1, "deg degs degree degrees ° o grad dd decimaldegrees °n °e °t degn dege degt"),
        (1, "degreesnorth degreeseast"),
        (180 / math.pi, "rad radian radians"),
        (0.9, "gon"),
    ),
    "power": _spelled(
        (1, "kw kwe kilowatt kilowatts"),
        (1e-3, "w watt watts"),
        (1e3, "mw mwe megawatt megawatts"),
        (1e6, "gw"),
    ),
    "share": _spelled(
        (1, "1 fraction"), (0.01, "% pct percent /cent"), (1e-3, "‰ permille promille /mille")
    ),
    "cost per length": {f"/{name}": 1 / metres for name, metres in _LENGTH.items()},
    "sound level": _spelled((1, "db dba")),
    # No column is read in these, but a header that names one is then known to be something else.
    "force": _spelled((1, "kn"), (1e-3, "n newton newtons"), (1e3, "mn"), (4.448e-3, "lbf")),
    "pressure": _spelled((1, "pa"), (100, "hpa mbar mb"), (1e3, "kpa")),
    "Beaufort force": _spelled((1, "bft beaufort")),
}
KNOWN = {name for units in UNITS.values() for name in units}
CURRENCY = r"(eur|euros?|usd|gbp|dkk|sek|nok|chf|[€$£])"


def spelling(text: str) -> str:
    """One spelling for ``m s**-1``, ``m·s⁻¹``, ``m / s`` and ``m per s``."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("\u2212", "-")
    text = re.sub(r"(^|[\s_])per[\s_]", "/", text)
    text = re.sub(r"[\s_*^·⋅.{}()\[\]]", "", text)
    return re.sub(rf"^{CURRENCY}/", "/", re.sub(r"(sec|s|hr|h)-1$", r"/\1", text))
