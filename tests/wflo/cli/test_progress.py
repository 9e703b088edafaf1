import io

from wflo.cli.common import json_text
from wflo.cli.progress import ProgressPrinter
from wflo.solvers.runtime.run import Progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def state(seconds, phase="branching"):
    return Progress(seconds, 100.0, 103.0, 0.03, 5, phase)


def test_a_log_gets_few_lines_and_one_notice():
    log = io.StringIO()
    with ProgressPrinter(stream=log) as printer:
        for tick in range(600):
            printer(state(tick / 10, "compiling" if tick < 5 else "branching"))
    notice, *lines = log.getvalue().splitlines()
    assert notice.startswith("Compiling")
    assert len(lines) == 6
    assert "best 100.0000  bound 103.0000  gap 3.00 %" in lines[0]
    assert "\r" not in log.getvalue()


def test_a_terminal_gets_one_line_that_is_cleared(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    terminal = Terminal()
    with ProgressPrinter(stream=terminal, label="x" * 20) as printer:
        for tick in range(20):
            printer(state(tick / 10))
    _, *frames, blank, rest = terminal.getvalue().split("\r")
    assert len(frames) == 20
    assert all(len(frame) < 80 and "\n" not in frame for frame in frames)
    assert (blank.strip(), rest) == ("", "")


def test_each_run_of_several_starts_its_lines_afresh():
    log = io.StringIO()
    printer = ProgressPrinter(stream=log)
    for seconds in (50, 0.1, 1.1):
        printer(state(seconds))
    assert [line.split()[0] for line in log.getvalue().splitlines()] == ["50.0", "1.1"]


def test_quiet_prints_nothing():
    log = io.StringIO()
    ProgressPrinter(quiet=True, stream=log)(state(5, "compiling"))
    assert log.getvalue() == ""


def test_a_closed_stream_is_given_up_on():
    class Closed(io.StringIO):
        tries = 0

        def write(self, _):
            self.tries += 1
            raise BrokenPipeError

    printer = ProgressPrinter(stream=(stream := Closed()))
    printer(state(2))
    printer(state(9))
    assert stream.tries == 1


def test_json_has_no_infinity():
    assert "".join(json_text({"a": [float("inf"), (float("nan"), 1.5)]}).split()) == (
        '{"a":[null,[null,1.5]]}'
    )
