"""The cells of an xlsx sheet, as text."""

import io
import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any

from wflo.instances.readers.headers import is_known
from wflo.instances.readers.numerals import is_ambiguous
from wflo.instances.readers.table import Row
from wflo.instances.readers.text import MAX_TABLE_MB, listed, plain, quoted
from wflo.models.errors import InputError, located, unknown

MAX_CELLS = 10_000_000
_MAX_ROWS = 1_048_576


def sheet_rows(data: bytes, path: Path, sheet: str | None, notes: list[str]) -> list[Row]:
    """The rows of the named sheet, or of the only one with a table. Formulas give saved values."""
    import openpyxl

    with located(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(part.file_size for part in archive.infolist()) > MAX_TABLE_MB * 1e6:
                    raise InputError(f"unpacks to more than the limit of {MAX_TABLE_MB} MB")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            chosen = _choose(book.worksheets, sheet)
            if len(book.worksheets) > 1:
                notes.append(f"{path.name}: read the sheet {quoted(chosen.title)}")
            return _rows(chosen, _MAX_ROWS)
        except InputError:
            raise
        except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
            raise InputError(f"is not a readable xlsx workbook ({quoted(error)})") from None


def _choose(sheets: list[Any], name: str | None) -> Any:
    titles = [sheet.title for sheet in sheets]
    if name is not None:
        if name not in titles:
            raise unknown("sheet", name, titles)
        return sheets[titles.index(name)]
    tables = [
        sheet
        for sheet in sheets
        if sheet.sheet_state == "visible"
        and any(sum(map(is_known, cells)) > 1 for _, cells in _rows(sheet, 50))
    ]
    if len(tables) > 1:
        raise InputError(
            f"the sheets {listed([sheet.title for sheet in tables])} all hold tables; "
            "keep one, or name it in the case file with sheet: NAME"
        )
    return (tables or sheets)[0]


def _rows(sheet: Any, most: int) -> list[Row]:
    sheet.reset_dimensions()  # some programs save a wrong size
    rows, cells = [], 0
    for line, values in enumerate(islice(sheet.iter_rows(values_only=True), most), 1):
        cells += len(values)
        if cells > MAX_CELLS:
            raise InputError(f"has more than {MAX_CELLS:,} cells")
        rows.append((line, [_text(value) for value in values]))
    return rows


def _text(value: object) -> str:
    text = "" if value is None else plain(str(value))
    # A stored number is never grouped; a fourth decimal says so.
    return text + "0" if isinstance(value, float) and is_ambiguous(text) else text
