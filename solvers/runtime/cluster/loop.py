"""The one thread on which all talk with Dask takes place, so that nobody else has to wait."""

import asyncio
import logging
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from functools import cache
from typing import TypeVar

Value = TypeVar("Value")

_THREAD = "wflo-dask"
_LIBRARIES = ("distributed", "tornado", "asyncio")
_starting = threading.Lock()


def begin(call: Callable[[], Awaitable[Value]]) -> Future[Value]:
    """Make an asynchronous call on that thread. Import `distributed` first."""

    async def awaited() -> Value:
        return await call()

    with _starting:
        return asyncio.run_coroutine_threadsafe(awaited(), _loop())


@cache
def _loop() -> asyncio.AbstractEventLoop:
    """Dask logs a traceback for each failure that it also raises. On this thread it may not."""
    for name in list(logging.root.manager.loggerDict):
        if name.startswith(_LIBRARIES):
            logging.getLogger(name).addFilter(lambda record: record.threadName != _THREAD)
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name=_THREAD, daemon=True).start()
    return loop
