from dataclasses import replace

import numpy as np
import pytest

import wflo

CURVE = wflo.Curve.table([3, 8, 13, 25], [0, 700, 2000, 2000], 0.8)
SMALL = wflo.Turbine("small", 50, 70, CURVE, sound_power_db=[85, 92, 97, 99.5, 99, 96, 90, 78])
LARGE = wflo.Turbine("large", 100, 30, CURVE, sound_power_db=104)


def broken(x, y, types=("small", "large"), site=None, **rules):
    wind, wake = wflo.Wind([270], [8], [1]), wflo.Wake("jensen")
    problem = wflo.Problem([SMALL, LARGE], wind, wake, site, wflo.Constraints(**rules))
    return wflo.evaluate(problem, wflo.Layout(x, y, types)).violations


def test_diameters_are_those_of_the_larger_rotor():
    assert not broken([0, 300], [0, 0], min_spacing_d=3)
    assert "1 m less than 300 m" in broken([0, 299], [0, 0], min_spacing_d=3)[0]


@pytest.mark.parametrize("axes", [{"along_d": 5, "across_d": 3}, {"along_m": 500, "across_m": 300}])
@pytest.mark.parametrize(
    ("bearing", "needed"), [(30, 500), (210, 500), (120, 300), (75, 363.80344)]
)
def test_an_ellipse_lies_along_its_direction(axes, bearing, needed):
    ellipse = wflo.Ellipse(direction_deg=30, **axes)
    east, north = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    assert not broken([0, needed * east], [0, needed * north], ellipse=ellipse)
    nearer = needed - 0.01
    assert "ellipse" in broken([0, nearer * east], [0, nearer * north], ellipse=ellipse)[0]


def test_the_air_absorbs_what_the_standard_says():
    table = [0.121, 0.406, 1.04, 1.92, 3.66, 9.70, 33.1, 118]
    assert 1000 * wflo.Noise([0], [0], 40).absorption_db_per_m == pytest.approx(table, rel=5e-3)


def test_a_total_is_attenuated_as_at_500_hz():
    noise, band = (
        wflo.Noise([0], [0], 40),
        replace(LARGE, sound_power_db=[0, 0, 0, 104, 0, 0, 0, 0]),
    )
    assert noise.energy(LARGE, 700, 4) == pytest.approx(noise.energy(band, 700, 4), rel=1e-8)


def test_a_neighbour_uses_up_part_of_a_limit():
    alone = wflo.Noise([0], [0], 0).levels([LARGE], np.array([600.0]), np.zeros(1))[0]["level_db"]
    noise = wflo.Noise([0], [0], alone + 3, name=["mill"])
    site = wflo.Site([600], [0], neighbours=wflo.Layout([-600], [0], ["large"]))
    assert not broken([600], [0], ["large"], noise=noise)
    assert "mill" in broken([600], [0], ["large"], site, noise=noise)[0]


@pytest.mark.parametrize("seed", range(20))
def test_the_least_energy_holds_over_a_range_of_distances(seed):
    rng = np.random.default_rng(seed)
    noise = wflo.Noise([0], [0], 40, ground=rng.choice([0, 0.5, 1]))
    turbine, height = [SMALL, LARGE][seed % 2], rng.uniform(0.5, 8)
    near, far = np.sort(rng.uniform(0, 4000, 2))
    energy = noise.energy(turbine, np.linspace(near, far, 200), height)
    assert energy.min() >= noise.energy(turbine, far, height, near) * (1 - 1e-12)


def test_noise_needs_every_turbine_s_sound_power():
    rules = wflo.Constraints(noise=wflo.Noise([0], [0], 40))
    silent = replace(SMALL, sound_power_db=None)
    with pytest.raises(wflo.InputError, match="'small': noise limits need its sound_power_db"):
        wflo.Problem([silent], wflo.Wind([0], [8], [1]), wflo.Wake("jensen"), None, rules)
