import pytest

import wflo
from tests.files import BASE, CURVE, TURBINE, load_with, square, warned, write
from wflo.instances.notes import Caution

LAND = {"boundary": square(500_000, 6e6, 1000)}
PRICES = {"discount_rate": 0.06, "years": 25, "upkeep_per_kw_year": 50}
HOUSE = {"x_m": 499_000, "y_m": 6e6, "limit_db": 40}


def turbine(**changes):
    curve = CURVE | {key: changes.pop(key) for key in CURVE if key in changes}
    return {"turbines": [TURBINE | {"curve": curve} | changes]}


def noisy(level, **house):
    noise = {"noise": {"receptors": HOUSE | house}}
    return turbine(sound_power_db=level) | {"site": LAND, "constraints": noise}


@pytest.mark.parametrize(
    ("sections", "text"),
    [
        (turbine(power_kw=[0, 2e6, 2e6]), "more than the wind through a rotor of 80 m holds"),
        (turbine(diameter_m=40), "more than the wind through"),
        (turbine(power_kw=[0, 2, 2]), "far too low"),
        (turbine(speed_ms=[10.8, 43.2, 90]), "far too low"),
        (turbine(ct=0), "0 at every speed"),
        (turbine(ct=0.008), "at most 0.008"),
        (turbine(ct=[0.8, 0, 0]), "0 at 12 m/s"),
        (turbine(hub_height_m=30), "would hit the ground"),
        (turbine(hub_height_m=230), "in feet"),
        (turbine(speed_ms=[10, 12, 25], power_kw=[1300, 2000, 2000]), "starts at 10 m/s"),
        ({"wind": BASE["wind"] | {"shear": 0.9, "reference_height_m": 70}}, "shear exponent"),
        ({"site": {"boundary": square(9, 55, 0.02)}}, "look like degrees"),
        ({"site": {"boundary": square(500, 6000, 2)}}, "look like km"),
        ({"site": {"boundary": [square(0, 0, 900), square(300, 300, 90)]}}, "inside another"),
        ({"site": LAND | {"exclusions": square(0, 0, 100)}}, "6,021 km from the site"),
        ({"site": LAND | {"built": [[6e6, 500_000]]}}, "order of the axes"),
        ({"site": LAND | {"built": [[5e5, 6e6]], "neighbours": [[500_005, 6e6]]}}, "only 5 m"),
        (
            {
                "site": LAND,
                "constraints": {"zones": [{"max": 1, "x_m": 0, "y_m": 0, "radius_m": 9}]},
            },
            "zone '1' lies far",
        ),
        (noisy(105, x_m=9, y_m=55), "noise.receptors: 1 of 1 positions"),
        (noisy(45), "sound power of 45.0"),
        (noisy(105, limit_db=100), "limits are unheard of"),
        ({"economics": PRICES}, "has no cost"),
        ({"economics": PRICES | {"price_per_mwh": 0.08}}, "per kWh"),
    ],
)
def test_a_suspicion_warns_and_goes_on(sections, text, tmp_path):
    assert warned(load_with(tmp_path, **sections), text)


def test_an_ordinary_case_gets_no_warning(tmp_path):
    assert not load_with(tmp_path, **noisy(105)).warnings


def test_a_built_turbine_that_is_a_neighbour_too_is_refused(tmp_path):
    site = LAND | {"built": [[5e5, 6e6]], "neighbours": [[500_000.4, 6e6]]}
    with pytest.raises(wflo.InputError, match="built and neighbours: two turbines stand at"):
        load_with(tmp_path, site=site)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("x,y\n9.001,55\n9.005,55\n", "look like degrees"),
        ("x,y,Height\n500000,6000000,120\n", "although they may matter: 'Height'"),
        ("id,x,y\n# T4,500000,6000000\nT5,500500,6000000\n", "line 2: starts with #"),
    ],
)
def test_a_layout_gets_warnings_too(text, warning, tmp_path):
    notes = []
    wflo.load_layout(write(tmp_path, "a.csv", text), load_with(tmp_path, site=LAND), notes=notes)
    assert any(warning in note for note in notes if isinstance(note, Caution))
