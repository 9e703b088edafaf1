"""The commands and examples in the manual's pages on input."""

import json
import re
import shlex
import shutil

import wflo
from tests import commands
from tests.files import EXAMPLE, write


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (EXAMPLE.parent / page).read_text(), re.DOTALL)


def test_the_walkthrough_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLE, tmp_path / "example"))
    for line in "".join(blocks("walkthrough.md", "sh")).splitlines():
        # A gap ends the solve at its first layout, however slow the machine is.
        short = line.replace("--time-limit 60", "--time-limit 60 --gap 1 --threads 1")
        run = commands.wflo(*shlex.split(short)[1:])
        assert run.exit_code == 0, run.output
    results = tmp_path / "example" / "results"
    result = json.loads((results / "result.json").read_text())
    assert len(result["turbines"]) == 8
    assert result["bound"] >= result["objective"]
    assert "longitude" in (results / "layout.csv").read_text()
    assert "Example 3 MW" in (results / "report.html").read_text()


def test_the_case_file_example_loads(tmp_path):
    problem = wflo.load(write(tmp_path, "case.yaml", blocks("case-file.md", "yaml")[0]))
    assert (problem.site.anywhere, problem.constraints.count, problem.warnings) == (True, 6, ())
