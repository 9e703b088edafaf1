"""Live progress on standard error."""

import os
import sys
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Self, TextIO

from wflo.report import text

if TYPE_CHECKING:
    from wflo.solvers.runtime.run import Progress

_COMPILING = "Compiling kernels. This happens once, and does not count toward the time limit."
_FIRST_LINE_S, _LONGEST_PAUSE_S, _COMPILING_LINE_S = 1.0, 300.0, 5.0


class ProgressPrinter:
    """A `progress` callback: one changing line on a terminal, and ever sparser lines elsewhere.

    Use it in a ``with`` block, which clears the line. `label` starts each line and may be changed
    between runs.
    """

    def __init__(self, quiet: bool = False, label: str = "", stream: TextIO | None = None) -> None:
        self.label = label
        self._stream = None if quiet else stream or sys.stderr
        self._live = bool(
            self._stream and self._stream.isatty() and os.environ.get("TERM") != "dumb"
        )
        self._warned = False
        self._shown, self._compiled_s = 0, 0.0
        self._tick: float | None = None
        self._last_s, self._due_s = 0.0, _FIRST_LINE_S

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def __call__(self, state: "Progress") -> None:
        if state.seconds < self._last_s:
            self._due_s = _FIRST_LINE_S
        self._last_s = state.seconds
        if state.phase == "compiling":
            line, due = self._compiling()
        else:
            line, due, self._tick = self._line(state), state.seconds >= self._due_s, None
            if due:
                self._due_s = state.seconds + min(state.seconds, _LONGEST_PAUSE_S)
        if self._live:
            line = line[: self._columns() - 1]
            self._write("\r" + line.ljust(self._shown))
            self._shown = len(line)
        elif due:
            self._write(line + "\n")

    def _compiling(self) -> tuple[str, bool]:
        """The line that counts the seconds of compilation, and whether a log is due one."""
        if not self._warned:
            self._warned = True
            self.clear()
            self._write(_COMPILING + "\n")
        before, now = self._compiled_s, time.monotonic()
        self._compiled_s += now - (self._tick or now)
        self._tick = now
        due = self._compiled_s // _COMPILING_LINE_S > before // _COMPILING_LINE_S
        return f"compiling kernels, {self._compiled_s:.0f} s so far", due

    def clear(self) -> None:
        """Erase the live line, so that something else can be printed."""
        if self._shown:
            # Two more columns cover the ^C that a terminal echoes.
            self._write("\r" + " " * min(self._shown + 2, self._columns() - 1) + "\r")
            self._shown = 0

    def _line(self, state: "Progress") -> str:
        parts = [text.printable(self.label), f"{state.seconds:.1f} s"]
        parts.append(f"best {text.number(state.objective)}")
        if state.bound is not None:
            parts.append(f"bound {text.number(state.bound)}")
        if state.gap is not None:
            parts.append(f"gap {text.gap(state.gap)}")
        parts += [state.phase, f"{state.nodes:,} nodes" if state.nodes else ""]
        return "  ".join(part for part in parts if part)

    def _columns(self) -> int:
        with suppress(OSError, ValueError):
            return (self._stream and os.get_terminal_size(self._stream.fileno()).columns) or 80
        return 80

    def _write(self, characters: str) -> None:
        if self._stream:
            try:
                self._stream.write(characters)
                self._stream.flush()
            except OSError:
                # Losing the progress display is no reason to lose the run.
                self._stream = None
