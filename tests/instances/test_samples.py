"""Other projects' own files, which are kept outside this one."""

from pathlib import Path

import numpy as np
import pytest

import wflo
from tests.files import load_with
from wflo.instances.loading import load_layout
from wflo.instances.readers.parts import parts_of

SHARED = (Path(__file__).parents[2] / "../shared").resolve()
SAMPLES = [p for p in sorted(SHARED.glob("samples/**/*.*")) if p.suffix not in (".md", ".txt")]
pytestmark = pytest.mark.skipif(not SHARED.is_dir(), reason="the samples are absent")


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: "/".join(path.parts[-3:]))
def test_each_sample_loads_as_its_part_of_a_case(path, tmp_path):
    parts, source = dict(parts_of(path)), {"file": str(path)}
    sections = {part: source for part in ("turbines", "wind") if part in parts}
    site = {"site": {"boundary": source}} if "boundary" in parts else {}
    problem = load_with(tmp_path, **sections, **site)
    assert 4 < problem.wind.probability @ problem.wind.speed_ms < 12
    assert all(2000 <= turbine.curve.rated_kw < 17_000 for turbine in problem.turbines)
    if "farm" in parts:
        assert len(load_layout(path, problem)) in (16, 25)
    if "plant" in parts:
        assert wflo.load(path).constraints.count in (16, 25)
    else:
        with pytest.raises(wflo.InputError, match="not a whole case"):
            wflo.load(path)


@pytest.mark.parametrize("version", ["windio1", "windio2"])
def test_case_study_1_gives_its_published_energy(version):
    path = next(SHARED.glob(f"samples/{version}/wind_energy_system/*1_2*"))
    problem = wflo.load(path, direction_step_deg=22.5, wake_model="gaussian")
    assert wflo.evaluate(problem, load_layout(path)).aep_gwh == pytest.approx(366.94157, abs=1e-5)


@pytest.mark.parametrize("name", ["n80-11x11", "hornsrev-285"])
def test_case_files_equal_the_built_in_instances(name):
    ours, read = wflo.load(name), wflo.load(SHARED / "cases" / f"{name}.yaml")
    np.testing.assert_array_equal(ours.site.x_m, read.site.x_m)
    layout = wflo.Layout(ours.site.x_m[::15], ours.site.y_m[::15])
    assert wflo.evaluate(read, layout).power_kw == wflo.evaluate(ours, layout).power_kw
