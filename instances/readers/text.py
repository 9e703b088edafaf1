"""The one place where a user's file is opened and decoded."""

import codecs
import gzip
import io
import stat
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from wflo.models.errors import InputError
from wflo.models.files import note_input

MAX_MAP_MB = 1000
MAX_TABLE_MB = 200
MAX_DOCUMENT_MB = 20
_LONGEST_LINE = 10_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


def checked_size(path: Path, limit_mb: int) -> None:
    """Refuse all but a regular file that is neither empty nor above the limit."""
    with _reading(path):
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("is not a regular file")
        if status.st_size > limit_mb * 1e6:
            raise InputError(f"{status.st_size / 1e6:,.1f} MB is above the limit of {limit_mb} MB")
        if not status.st_size:
            raise InputError("the file is empty")
    note_input(path)


def read_bytes(path: Path, limit_mb: int) -> bytes:
    """The content of a file, unpacked if it is gzip."""
    checked_size(path, limit_mb)
    with _reading(path), _opened(path) as file:
        data = file.read(limit_mb * 10**6 + 1 if isinstance(file, gzip.GzipFile) else -1)
        if len(data) > limit_mb * 1e6:
            raise InputError(f"unpacks to more than the limit of {limit_mb} MB")
        return data


def stream_lines(path: Path, limit_mb: int) -> Iterator[str]:
    """The lines of a file too large to hold. Characters that cannot be decoded are replaced."""
    checked_size(path, limit_mb)
    with _reading(path), _opened(path) as file:
        encoding = _marked(file.read(4)) or "utf-8"
        file.seek(0)
        text, size = io.TextIOWrapper(file, encoding, "replace"), 0
        while line := text.readline(_LONGEST_LINE):
            if (size := size + len(line)) > limit_mb * 1e6:
                raise InputError(f"unpacks to more than the limit of {limit_mb} MB")
            yield line if line.isascii() and line[-1] == "\n" else plain(line).strip("\ufeff\x1a\0")


def _opened(path: Path) -> Any:
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if is_packed else path.open("rb")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path}: cannot be read: {getattr(error, 'strerror', '') or error}"
        ) from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _marked(data: bytes) -> str | None:
    """The encoding that a file's first bytes show."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    return encoding


def suffix_of(path: Path) -> str:
    """The suffix that shows a file's format, in lower case and without a last ``.gz``."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def read_text(path: Path, limit_mb: int, notes: list[str]) -> str:
    """A text file in any common encoding, with every line ending in a line feed."""
    return decode(read_bytes(path, limit_mb), path, notes)


def decode(data: bytes, path: Path, notes: list[str]) -> str:
    """Text by its byte-order mark, else as UTF-8, else as Windows-1252 with a note."""
    encoding = _marked(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path}: is not valid {encoding.upper()} text") from None
        text = data.decode("utf-8", errors="surrogateescape").translate(_WINDOWS_1252)
        notes.append(f"{path.name}: not UTF-8, so read as Windows-1252; check names with accents")
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    return plain(text).replace("\r\n", "\n").replace("\r", "\n")


def plain(text: str) -> str:
    """Text in which what looks equal is equal: accents are composed, and spaces ordinary."""
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def quoted(text: object) -> str:
    """A value from a file, short enough for a message."""
    shown = str(text)
    return repr(shown if len(shown) <= 40 else shown[:40] + "...")


def listed(names: list[str], most: int = 20) -> str:
    """Names for a message."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(quoted(name) for name in names[:most]) + rest
