import bz2
import codecs
import gzip
import io
import lzma

import pytest
from hypothesis import given
from hypothesis import strategies as st

from testgen.errors import InputError
from testgen.formats import source
from testgen.formats.source import decode, read_source

TEXT = "from,to\nKöln,Málaga\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_of_saving_gives_the_same_text(encoding, line_end):
    assert decode("a", TEXT.replace("\n", line_end).encode(encoding)).text == TEXT


def test_a_guessed_code_page_is_named(caplog):
    decode("a.csv", TEXT.encode("cp1252"))
    assert "a.csv:2" in caplog.text
    assert "Windows-1252" in caplog.text


@pytest.mark.parametrize(("name", "encoding"), [("Москва", "cp1251"), ("東京都", "shift_jis")])
def test_another_script_needs_its_encoding_named(name, encoding):
    data = f"from,to\n{name},x".encode(encoding)
    with pytest.raises(InputError, match=r"(?s)a:2: .*--encoding"):
        decode("a", data)
    assert name in decode("a", data, encoding).text


def test_a_declared_encoding_is_followed():
    text = '<?xml version="1.0" encoding="koi8-r"?><a>Москва</a>'
    assert decode("a", text.encode("koi8-r")).text == text


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x28\xb5\x2f\xfd...", "Zstandard"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "binary"),
        (codecs.BOM_UTF16_LE + b"a", "not utf-16"),
        ("Köln ".encode() + "Köln".encode("cp1252"), "cannot be told"),
    ],
)
def test_what_is_not_text_is_refused(data, cause):
    with pytest.raises(InputError, match=cause):
        decode("a", data)


@given(st.binary(max_size=30), st.sampled_from([None, "ascii", "hex", "idna", "nothing"]))
def test_any_bytes_give_text_or_our_error(data, encoding):
    try:
        assert "\r" not in decode("a", data, encoding).text
    except InputError as error:
        assert error.remedy


def test_standard_input_is_read_like_a_file(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode("utf-16"))))
    assert read_source("-").text == TEXT


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(source.MAX_BYTES + 1)
    with pytest.raises(InputError, match="256 MiB"):
        read_source(tmp_path / "huge")


@pytest.mark.parametrize(("module", "ending"), [(gzip, ".gz"), (bz2, ".bz2"), (lzma, ".XZ")])
def test_a_compressed_file_is_read_within_the_limit(tmp_path, monkeypatch, module, ending):
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    path, packed = tmp_path / f"links.csv{ending}", module.compress(TEXT.encode("utf-16"))
    path.write_bytes(packed)
    read = read_source(path)
    assert (read.text, read.stem, read.suffix) == (TEXT, "links", ".csv")
    for data, cause in [
        (packed[:-9], "cannot be unpacked"),
        (module.compress(b"a" * 1001), "limit"),
    ]:
        path.write_bytes(data)
        with pytest.raises(InputError, match=cause):
            read_source(path)


def test_a_file_with_one_form_of_each_name_stays_as_it_is_and_so_does_python():
    for name, text in [("a.fsm", "e\u0301 e\u0301 \xf6"), ("a.py", "'e\u0301' != '\xe9'")]:
        assert decode(name, text.encode()).text == text
