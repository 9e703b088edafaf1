import os
import re
import signal
import sys

import pytest

import wflo as package
from tests.commands import EXACT, ROOT, small_case, start, strict_json, wflo
from wflo.cli import main

pytestmark = pytest.mark.slow

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and pipes")


def imported(*arguments):
    process = start(*arguments, python=("-X", "importtime"))
    stderr = process.communicate()[1]
    assert process.returncode == 0, stderr
    return {line.split("|")[-1].strip().split(".")[0] for line in stderr.splitlines()}


def test_help_imports_nothing_heavy():
    modules = imported("--help")
    assert "click" in modules
    assert not modules & {"numpy", "numba", "matplotlib", "pydantic", "shapely", "jinja2"}


def test_solving_without_out_imports_no_plotting(tmp_path):
    modules = imported("solve", small_case(tmp_path), *EXACT)
    assert "numba" in modules
    assert not modules & {"matplotlib", "jinja2", "pyomo", "ortools", "pyproj", "openpyxl"}


def test_version():
    assert wflo("--version").stdout == f"wflo {package.__version__}\n"


@pytest.mark.parametrize(("typed", "hint"), [("sovle", "'solve'"), ("common", "unknown command")])
def test_unknown_command(typed, hint):
    done = wflo(typed)
    assert done.exit_code == 2
    assert hint in done.stderr


def test_the_manual_lists_every_command_and_our_flags():
    manual = (ROOT / "docs" / "commands.md").read_text()
    for name in main.list_commands(None):
        assert f"wflo {name}" in manual
    for name in ("solve", "evaluate", "compare", "report", "instances"):
        for flag in re.findall(r"--[a-z-]+", wflo(name, "--help").stdout):
            assert flag in manual


def test_instances_are_listed_and_described():
    listed = {
        row["name"]: row for row in strict_json(wflo("instances", "--json").stdout)["instances"]
    }
    assert listed["n80-11x11"]["positions"] == 121
    assert listed["n80-11x11"]["count"] == {"min": 9, "max": 9}
    assert re.search(r"hornsrev-285 +energy +jensen +80 +285", wflo("instances").stdout)
    assert "at least 160 m apart" in wflo("instances", "n80-11x11").stdout
    assert "did you mean 'mosetti-" in wflo("instances", "moseti-b").stderr


def test_ctrl_c_outside_a_run_is_clean(monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("wflo.instances.loading.load", interrupt)
    done = wflo("solve", "n80-11x11")
    assert (done.exit_code, done.stderr) == (130, "Interrupted.\n")


@posix
def test_ctrl_c_in_a_run_gives_the_layout_and_the_bound():
    # A suite that runs in the background ignores the signal, and its children would inherit that.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    process = start("solve", "n80-13x25", *EXACT, "--time-limit", 600, "--json")
    signal.signal(signal.SIGINT, inherited)
    try:
        assert any("gap" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        stdout, stderr = process.communicate(timeout=60)
    finally:
        process.kill()
    result = strict_json(stdout)
    assert (process.returncode, result["stop_reason"]) == (0, "interrupted")
    assert result["bound"] > result["objective"] > 0
    assert "Traceback" not in stderr


@posix
def test_a_closed_pipe_is_silent():
    reader, writer = os.pipe()
    os.close(reader)
    process = start("instances", "n80-11x11", stdout=writer)
    os.close(writer)
    assert process.communicate()[1] == ""
    assert process.returncode == 141
