"""A run's clock, which stands still while kernels compile."""

import threading
import time

from numba.core import event


class _Compilation(event.Listener):
    """Adds up the time that this process spends compiling."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = self._total = 0.0

    def on_start(self, _: event.Event) -> None:
        with self._lock:
            if self._depth == 0:
                self._since = time.monotonic()
            self._depth += 1

    def on_end(self, _: event.Event) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.monotonic() - self._since

    @property
    def active(self) -> bool:
        return self._depth > 0

    def now(self) -> float:
        """Monotonic time, less the time spent compiling."""
        with self._lock:
            return (self._since if self._depth else time.monotonic()) - self._total


_COMPILATION = _Compilation()
event.register("numba:compile", _COMPILATION)


def now() -> float:
    """Seconds on a clock that skips compilation."""
    return _COMPILATION.now()


def compiling() -> bool:
    """Whether a kernel is being compiled at this moment."""
    return _COMPILATION.active
