"""Reading a certificate. Nothing in it is used before its type, shape and range are checked."""

import json
import math
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from wflo.models.errors import InputError

FORMAT = 1
MAX_BYTES, MAX_ARRAYS = 2 * 10**9, 200_000
_LARGEST = 1e30


class Refuted(Exception):
    """A certificate, or the result beside it, states something false."""


class Archive:
    """The arrays of a ``.npz`` file, read one at a time. `InputError` says what is wrong."""

    def __init__(self, path: Path) -> None:
        too_large = InputError(
            f"is too large: over {MAX_BYTES / 1e9:g} GB or {MAX_ARRAYS:,} arrays"
        )
        if (packed := path.stat().st_size) > MAX_BYTES:
            raise too_large
        try:
            self._zip = zipfile.ZipFile(path)
        except Exception as error:  # The parsers of zip and npy raise a dozen kinds.
            raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
        self._sizes = {m.filename.removesuffix(".npy"): m.file_size for m in self._zip.infolist()}
        if len(self._sizes) > MAX_ARRAYS or (unpacked := sum(self._sizes.values())) > MAX_BYTES:
            raise too_large
        if unpacked > 50 * packed + 5 * 10**7:
            raise InputError("is too large: it unpacks to over 50 times its size")
        try:
            self.header: dict[str, Any] = json.loads(self._read("header", "U", ()).item())
            found = self.header["format"]
        except (json.JSONDecodeError, RecursionError, TypeError, KeyError):
            raise InputError("header is not that of a certificate") from None
        if found != FORMAT:
            raise InputError(f"has format {found}, but this wflo reads format {FORMAT}")

    def close(self) -> None:
        """Let go of the file."""
        self._zip.close()

    def floats(self, name: str, *shape: int | None, low: float = -_LARGEST) -> np.ndarray:
        """Finite numbers from `low` up, in double precision. An axis of None has any length."""
        values = self._read(name, "fiu", shape).astype(float)
        if not ((values >= low) & (values <= _LARGEST)).all():
            raise InputError(f"{name} holds NaN or a number outside {low:g} to {_LARGEST:g}")
        return values

    def ints(self, name: str, low: int, beyond: int, *shape: int | None) -> np.ndarray:
        """Whole numbers from `low` to below `beyond`."""
        values = self._read(name, "iub", shape)
        if not ((values >= low) & (values < beyond)).all():
            raise InputError(f"{name} holds a number outside {low} to {beyond - 1}")
        return values.astype(np.int64)

    def _read(self, name: str, kinds: str, shape: tuple[int | None, ...]) -> np.ndarray:
        if name not in self._sizes:
            raise InputError(f"{name} is missing")
        try:
            with self._zip.open(f"{name}.npy") as member:
                np.lib.format.read_magic(member)
                found, _, dtype = np.lib.format.read_array_header_1_0(member)
                fits = len(found) == len(shape) and dtype.kind in kinds
                fits = fits and all(a in (None, b) for a, b in zip(shape, found, strict=True))
                fits = fits and math.prod(max(n, 1) for n in found) <= MAX_BYTES // 8
                if fits and member.tell() + math.prod(found) * dtype.itemsize == self._sizes[name]:
                    member.seek(0)
                    return np.lib.format.read_array(member, allow_pickle=False)
        except Exception as error:
            raise InputError(f"{name} is damaged ({error})") from None
        raise InputError(f"{name} has the wrong type or shape: {dtype}, {found}")
