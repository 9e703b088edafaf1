"""The one place where a user's file is opened and decoded."""

import codecs
import gzip
import io
import stat
import unicodedata
import zlib
from pathlib import Path

from wflo.models.errors import InputError
from wflo.models.files import note_input

MAX_TABLE_MB = 200
MAX_DOCUMENT_MB = 20

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


def read_bytes(path: Path, limit_mb: int) -> bytes:
    """The content of a regular file that is neither empty nor above the limit. Unpacks gzip."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("is not a regular file")
        if status.st_size > limit_mb * 1e6:
            raise InputError(f"{status.st_size / 1e6:,.1f} MB is above the limit of {limit_mb} MB")
        if not status.st_size:
            raise InputError("the file is empty")
        note_input(path)
        data = path.read_bytes()
        return _unpacked(data, limit_mb) if data.startswith(b"\x1f\x8b") else data
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _unpacked(data: bytes, limit_mb: int) -> bytes:
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit_mb * 10**6 + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"is a damaged gzip file ({error})") from None
    if len(data) > limit_mb * 1e6:
        raise InputError(f"unpacks to more than the limit of {limit_mb} MB")
    return data


def suffix_of(path: Path) -> str:
    """The suffix that shows a file's format, in lower case and without a last ``.gz``."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def read_text(path: Path, limit_mb: int, notes: list[str]) -> str:
    """A text file in any common encoding, with every line ending in a line feed."""
    return decode(read_bytes(path, limit_mb), path, notes)


def decode(data: bytes, path: Path, notes: list[str]) -> str:
    """Text by its byte-order mark, else as UTF-8, else as Windows-1252 with a note."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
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
