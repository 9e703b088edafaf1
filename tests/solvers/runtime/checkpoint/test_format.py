import zipfile

import numpy as np
import pytest

import wflo
from wflo.solvers.runtime.checkpoint.format import STATE_FILE, Saved, read_state, write_state
from wflo.solvers.runtime.options import Options

BARE = Saved("hash", "auto", Options(), False, 1, 0.0, 0, 0, np.zeros((0, 3)), None, None, None)
KEPT = {"tree": {"cone": np.eye(3, dtype=np.float32), "0/steps": np.array(7)}, "land": {}}


def test_what_methods_keep_comes_back_as_it_was(tmp_path):
    write_state(tmp_path, BARE._replace(kept=KEPT, land_bound=12.5, solver_calls={"highs": 3}))
    saved = read_state(tmp_path)
    np.testing.assert_equal(saved.kept, KEPT)
    assert saved.kept["tree"]["cone"].dtype == np.float32
    assert (saved.land_bound, saved.solver_calls) == (12.5, {"highs": 3})


def test_a_kept_array_that_has_gone_is_damage(tmp_path):
    write_state(tmp_path, BARE._replace(kept=KEPT))
    with zipfile.ZipFile(tmp_path / STATE_FILE) as whole:
        members = {name: whole.read(name) for name in whole.namelist() if "cone" not in name}
    with zipfile.ZipFile(tmp_path / STATE_FILE, "w") as part:
        for name, content in members.items():
            part.writestr(name, content)
    with pytest.raises(wflo.InputError, match=r"kept/tree/cone.* is missing"):
        read_state(tmp_path)


@pytest.mark.parametrize("wrong", [{"land_bound": np.nan}, {"solver_calls": {"highs": -1}}])
def test_a_figure_that_cannot_be_is_damage(tmp_path, wrong):
    write_state(tmp_path, BARE._replace(**wrong))
    with pytest.raises(wflo.InputError, match=STATE_FILE):
        read_state(tmp_path)
