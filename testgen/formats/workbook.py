"""Spreadsheets (xlsx, xls, ods), as the CSV text of each sheet."""

import csv
import datetime
import io
import logging
import re
from typing import TYPE_CHECKING

from testgen.errors import InputError, Place
from testgen.formats.compression import zip_member, zip_members
from testgen.prose import listing

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

log = logging.getLogger(__name__)

EXTENSIONS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
MAX_CELLS = 20_000_000
_EXCEL_97 = b"\xd0\xcf\x11\xe0"
_MAIN_PART = re.compile(r"xl/workbook\.(xml|bin)|content\.xml")
_SHEET_PART = re.compile(r"xl/worksheets/[^/]+\.xml")
# In xlsx: a cell with an error such as #N/A, or a formula that no spreadsheet has worked out yet.
_NO_VALUE = re.compile(
    rb'<c r="(\w+)"(?:[^<>]* t="e"|(?![^<>]* t="str")[^<>]*><f[^<]*</f>(?:<v ?/>|<v></v>|</c>))'
)


def is_workbook(name: str, data: bytes) -> bool:
    return data.startswith(_EXCEL_97) or any(map(_MAIN_PART.fullmatch, zip_members(name, data)))


def sheet_texts(name: str, data: bytes) -> dict[str, str]:
    """The sheets that hold anything, by name, the hidden ones last.

    A formula gives the value that was last saved.
    """
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = sorted(book.sheets_metadata, key=lambda s: s.visible != SheetVisibleEnum.Visible)
        texts = {each.name: _csv(name, book.get_sheet_by_name(each.name)) for each in sheets}
    except CalamineError as error:
        remedy = "Save it again without a password, or as CSV."
        raise InputError(f"this workbook cannot be opened: {error}", remedy, Place(name)) from None
    _warn_of_missing_values(name, data)
    return {title: text for title, text in texts.items() if text.strip(",\n")}


def _warn_of_missing_values(name: str, data: bytes) -> None:
    """The library gives such cells as empty ones, for which a default would silently stand."""
    parts = filter(_SHEET_PART.fullmatch, zip_members(name, data))
    cells = [at.decode() for p in parts for at in _NO_VALUE.findall(zip_member(name, data, p))]
    if cells:
        doubt = "an error, or a formula with no saved value, is read as an empty cell"
        log.warning("%s: %s: %s.", name, doubt, listing(cells))


def _csv(name: str, sheet: "CalamineSheet") -> str:
    last_row, last_column = sheet.end or (0, 0)
    if (last_row + 1) * (last_column + 1) > MAX_CELLS:
        cause = f'the sheet "{sheet.name}" spans more than the limit of {MAX_CELLS:,} cells'
        raise InputError(cause, "Delete the cells far outside its table.", Place(name))
    rows = [list(map(_text, row)) for row in sheet.to_python(skip_empty_area=False)]
    # A cell that is merged downwards speaks for each of its rows.
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in rows[top + 1 : bottom + 1]:
            row[left : left + 1] = rows[top][left : left + 1]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _text(value: object) -> str:
    """Sheets hold every number as a float, and show 15 digits of it: the node 7.0 is "7"."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.15g}"
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value)
