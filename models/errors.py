"""The one error that bad input raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` (a file, a key, a row) before the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def extra(name: str) -> str:
    """How to get an extra. It is installed by path, as the name on PyPI is another project's."""
    return f"the extra wflo[{name}] (pip install '.[{name}]' in wflo's folder)"


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name outside `known`, suggesting the nearest one."""
    known = list(known)
    near = get_close_matches(str(name), known, n=1)
    hint = f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(known)}"
    return InputError(f"unknown {kind} {name!r}; {hint}")
