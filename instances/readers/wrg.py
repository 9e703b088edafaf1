"""WAsP's resource grids (.wrg) and resource files (.rsf)."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path

import numpy as np

from wflo.instances.notes import Caution, noter
from wflo.instances.readers.maps import MapRows
from wflo.instances.readers.text import MAX_MAP_MB, quoted, stream_lines
from wflo.models.errors import InputError

MAP_SUFFIXES = (".wrg", ".rsf")
# After a name of 10: x, y, elevation, height, A, k, power density and the number of sectors.
_EDGES = (10, 20, 30, 38, 43, 48, 54, 69, 72)
_SECTOR_EDGES = (0, 4, 8, 13)
_FACTORS = (1e-3, 0.1, 0.01)
_CHUNK = 20_000
Block = tuple[np.ndarray, np.ndarray]
"""Rows of x, y and height; and by row and sector, the frequency, A and k as they are written."""


def read_wrg(path: Path, notes: list[str]) -> MapRows:
    """Every row. Fields are of fixed width and may touch, or else are parted by spaces."""
    blocks: list[Block] = []
    lines = (
        (n, text)
        for n, line in enumerate(stream_lines(path, MAX_MAP_MB), 1)
        if (text := line.rstrip())
    )
    heading: list[str] = []
    while chunk := list(islice(lines, _CHUNK)):
        chunk = [row for row in chunk if row[1][0] != "#" or len(row[1]) > _EDGES[-1]]
        if not blocks and chunk and len(cells := re.split(r"[\s,;]+", chunk[0][1].strip())) == 5:
            heading, chunk = cells, chunk[1:]
        fixed = _fixed([text for _, text in chunk]) if chunk else None
        for line, block in [(chunk[0][0], fixed)] if fixed else _one_by_one(path, chunk):
            if blocks and block[1].shape[1] != blocks[0][1].shape[1]:
                counts = (
                    f"{block[1].shape[1]} sectors, but the first row has {blocks[0][1].shape[1]}"
                )
                raise InputError(f"{path}, line {line}: has {counts}")
            blocks.append(block)
    if not blocks:
        raise InputError(f"{path}: has no rows")
    x, y, height = np.concatenate([places for places, _ in blocks]).T
    values = np.concatenate([sectors for _, sectors in blocks])
    if heading[:2] and all(map(str.isdigit, heading[:2])):
        stated = int(heading[0]) * int(heading[1])
        if (given := len(x) // len(np.unique(height))) < stated:
            missing = f"the first line promises {stated:,} points, but there are {given:,}"
            noter(path.name, notes)(Caution(f"{missing}; is the file whole?"))
    direction = np.arange(values.shape[1]) * 360 / values.shape[1]
    return MapRows(x, y, height, direction, tuple(np.moveaxis(values, 2, 0)), _FACTORS, even=True)


def _fixed(lines: list[str]) -> Block | None:
    """All lines at once, if each has the same whole number of sectors at the standard's places."""
    width = len(lines[0])
    sectors, rest = divmod(width - _EDGES[-1], _SECTOR_EDGES[-1])
    if sectors < 1 or rest or set(map(len, lines)) != {width}:
        return None
    text = np.frombuffer("".join(lines).encode("ascii", "replace"), np.uint8).reshape(-1, width)
    fields = [text[:, a:b].copy().view(f"S{b - a}")[:, 0] for a, b in pairwise(_EDGES)]
    digits = text[:, _EDGES[-1] :].reshape(len(lines), sectors, -1)
    try:
        places = np.column_stack([fields[index].astype(float) for index in (0, 1, 3, 7)])
        values = np.stack([_integers(digits[..., a:b]) for a, b in pairwise(_SECTOR_EDGES)], -1)
    except ValueError:
        return None
    is_right = (places[:, 3] == sectors).all() and (np.abs(places) < 1e15).all()
    return (places[:, :3], values) if is_right else None


def _integers(text: np.ndarray) -> np.ndarray:
    """The numbers in fields whose characters run along the last axis."""
    value, begun = np.zeros(text.shape[:-1], np.float32), np.zeros(text.shape[:-1], bool)
    for place in range(text.shape[-1]):
        digit = text[..., place] - np.uint8(ord("0"))
        is_digit = digit < 10
        if not (is_digit | (~begun & (text[..., place] == ord(" ")))).all():
            return text.copy().view(f"S{text.shape[-1]}")[..., 0].astype(np.float32)
        value, begun = value * 10 + digit * is_digit, is_digit
    if not begun.all():
        raise ValueError("an empty field")
    return value


def _one_by_one(path: Path, chunk: list[tuple[int, str]]) -> Iterator[tuple[int, Block]]:
    """The rows of a chunk that is not uniform, gathered while their number of sectors holds."""
    rows: list[list[float]] = []
    for line, text in chunk:
        row = _spaced(text) or _realigned(text)
        if row is None:
            raise InputError(
                f"{path}, line {line}: expected a name, x, y, elevation, height, A, k, power "
                f"density, the number of sectors, and three numbers for each; got {quoted(text)}"
            )
        if rows and len(row) != len(rows[0]):
            yield chunk[0][0], _block(rows)
            yield line, _block([row])
        rows.append(row)
    if rows:
        yield chunk[0][0], _block(rows)


def _block(rows: list[list[float]]) -> Block:
    values = np.array(rows)
    return values[:, :3], values[:, 3:].reshape(len(rows), -1, 3).astype(np.float32)


def _spaced(text: str) -> list[float] | None:
    """A row's x, y, height and sectors, counted from its end, as a name may hold spaces."""
    cells = text.replace(",", " ").split() if "." in text else text.replace(",", ".").split()
    for sectors in range((len(cells) - 8) // 3, max((len(cells) - 14) // 3, 0), -1):
        if cells[-3 * sectors - 1] == str(sectors):
            try:
                x, y, _, height, *rest = map(float, cells[-3 * sectors - 8 :])
            except ValueError:
                return None
            row = [x, y, height, *rest[4:]]
            return row if sum(map(abs, row)) < 1e15 else None
    return None


def _realigned(text: str) -> list[float] | None:
    """A row of fixed width, whose blank name may have been trimmed."""
    padded = " " * ((_EDGES[-1] - len(text)) % _SECTOR_EDGES[-1]) + text
    block = _fixed([padded]) or _fixed([" " * _SECTOR_EDGES[-1] + padded])
    return [*block[0][0], *block[1].ravel()] if block else None
