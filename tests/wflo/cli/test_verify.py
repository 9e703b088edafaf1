import json
import shutil
import subprocess
import sys

import pytest

from tests.commands import ROOT, small_case, strict_json, wflo

SOLVER_SIDE = ("numba", "llvmlite", "wflo.solvers", "wflo.models.tables", "wflo.models.jit")


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    case = small_case(tmp_path_factory.mktemp("case"))
    assert wflo("solve", case, "--out", case.parent / "out", "--certificate").exit_code == 0
    return case.parent / "out"


@pytest.fixture
def folder(solved, tmp_path):
    return shutil.copytree(solved, tmp_path / "out")


def test_a_proof_is_verified_without_the_solver(folder):
    program = (
        "import sys\nfrom wflo.cli import main\n"
        f"try: main(['verify', {str(folder)!r}, '--json'])\n"
        f"finally: assert not [m for m in sys.modules if m.startswith({SOLVER_SIDE})], 'imported'"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    verdict, result = strict_json(done.stdout), json.loads((folder / "result.json").read_text())
    assert verdict["verified"] and verdict["claimed_bound"] == result["bound"]
    assert result["bound"] <= verdict["verified_bound"] <= result["bound"] * (1 + 1e-6)
    assert "working out the wakes" in done.stderr


def test_the_checker_names_no_module_of_the_solver():
    for path in (ROOT / "wflo" / "verify").glob("*.py"):
        imports = [line for line in path.read_text().splitlines() if "import " in line]
        assert not [line for line in imports if any(name in line for name in SOLVER_SIDE)], path


def test_exit_status_tells_a_false_claim_from_bad_input(folder):
    assert wflo("verify", folder).stdout.startswith("Verified: ")
    result = json.loads((folder / "result.json").read_text())
    (folder / "result.json").write_text(json.dumps(result | {"bound": 0.99 * result["bound"]}))
    done = wflo("verify", folder)
    assert done.exit_code == 1 and done.stdout.startswith("Not verified: a layout that keeps")
    (folder / "certificate.npz").unlink()
    done = wflo("verify", folder)
    assert done.exit_code == 2 and "--certificate" in done.stderr
