"""The two levels of what is said about input that was read."""

from collections.abc import Callable

Note = Callable[[str], None]


class Caution(str):
    """A note about something that may make the answer wrong: a warning."""


def labelled(label: str, text: str) -> str:
    """A note under the name of its file, at the same level."""
    return type(text)(f"{label}: {text}")


def noter(label: str, notes: list[str]) -> Note:
    """A function that adds notes about one file."""
    return lambda text: notes.append(labelled(label, text))
