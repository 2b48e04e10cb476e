import re
import tarfile
import zipfile

import openpyxl
import pytest

from testgen import InputError, solve
from testgen.formats import source
from testgen.formats.source import read_source
from testgen.formats.table import read_table

LINKS = [["Links"], [], ["From", "To", "Cost"], [1, 2, 1.25], [2, "Köln", 0.1 + 0.2]]


def workbook(path, merged=(), **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(path)
    return path


def test_the_sheet_with_the_header_is_read_as_it_is_shown(tmp_path):
    path = workbook(tmp_path / "net.xlsx", About=[["Our network"]], Links=LINKS)
    table = read_table(read_source(path), {}, ["from", "to"])
    assert (table.texts("from"), table.texts("to")) == (["1", "2"], ["2", "Köln"])
    assert table.costs("cost") == [1.25, 0.3]
    assert str(table.place(1)) == f"{path}[Links]:5"
    assert solve("tour", path).cost == pytest.approx(3.1)


def test_a_second_sheet_with_the_header_is_named(tmp_path, caplog):
    path = workbook(tmp_path / "net.xlsx", Now=LINKS, Planned=LINKS)
    read_table(read_source(path), {}, ["from", "to"])
    assert 'only the sheet "Now" is read, and not "Planned"' in caplog.text


def test_a_cell_merged_downwards_counts_for_each_row(tmp_path):
    rows = [["from", "to"], ["a", "b"], [None, "c"]]
    path = workbook(tmp_path / "net.xlsx", merged=["A2:A3"], Links=rows)
    assert read_source(path).text == "from,to\na,b\na,c\n"


@pytest.mark.parametrize("cell", ["XFD1048576", "Z1000000"])
def test_a_stray_cell_far_away_is_refused(tmp_path, cell):
    book = openpyxl.Workbook()
    book.active[cell] = "x"
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="limit"):
        read_source(tmp_path / "far.xlsx")


def archive(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for name, text in members.items():
            file.writestr(name.replace("_", "."), text)
    return path


def test_a_zip_archive_gives_its_one_file_or_its_kml(tmp_path, monkeypatch):
    one = read_source(archive(tmp_path / "a.csv.zip", a_csv="from,to"))
    assert (one.text, one.suffix) == ("from,to", ".csv")
    assert read_source(archive(tmp_path / "a.kmz", pin_png="", doc_kml="<kml/>")).text == "<kml/>"
    with pytest.raises(InputError, match=r"holds a\.csv, b\.csv"):
        read_source(archive(tmp_path / "two.zip", a_csv="", b_csv=""))
    monkeypatch.setattr(source, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to"):
        read_source(archive(tmp_path / "big.zip", a_csv="0" * 2**21))


def test_a_zipped_workbook_is_read_and_a_tar_archive_is_named(tmp_path):
    book = workbook(tmp_path / "net.xlsx", Links=LINKS)
    with zipfile.ZipFile(tmp_path / "net.zip", "w") as file:
        file.write(book, "net/net.xlsx")
        file.writestr("net/.DS_Store", "")
    assert read_source(tmp_path / "net.zip").text == read_source(book).text
    with tarfile.open(tmp_path / "net.tar.gz", "w:gz") as file:
        file.add(book, book.name)
    with pytest.raises(InputError, match="a tar archive"):
        read_source(tmp_path / "net.tar.gz")


def test_a_hidden_sheet_gives_way_to_one_that_is_shown(tmp_path):
    path = workbook(tmp_path / "net.xlsx", Old=LINKS, New=LINKS)
    book = openpyxl.load_workbook(path)
    book["Old"].sheet_state = "hidden"
    book.save(path)
    assert read_table(read_source(path), {}, ["from", "to"]).source.sheet == "New"


def test_cells_with_no_value_are_named(tmp_path, caplog):
    rows = [["from", "to", "oneway"], ["a", "b", "=1+0"], ["b", "c", "#N/A"], ["c", "a", 1]]
    read_source(workbook(tmp_path / "net.xlsx", Links=rows))
    assert re.findall(r"\b[A-C]\d\b", caplog.messages[0].rpartition(":")[2]) == ["C2", "C3"]


def test_headings_may_be_wrapped_but_a_title_is_no_header(tmp_path):
    rows = [["From\n(site)", "Street\nname", "To", "Cost\n(km)"], ["a", "High", "b", 2]]
    path = workbook(tmp_path / "net.xlsx", About=[["Cables from A to Z"]], Links=rows)
    table = read_table(read_source(path), {}, ["from", "to"])
    assert (table.texts("to"), table.texts("street name")) == (["b"], ["High"])
    assert table.costs("cost") == [2]
