import pytest

from testgen.errors import InputError
from testgen.formats.detection import Format, Formats
from testgen.formats.source import Source

ROWS = (
    Format("Apple", (".a",), lambda source: "apple" in source.text, None),
    Format("Berry", (".b",), lambda source: "berry" in source.text, None),
    Format("Cherry", (".c",), None, None),
)


@pytest.mark.parametrize(
    ("name", "text", "found"),
    [
        ("x.txt", "berry apple", "Apple"),
        ("x.b", "berry apple", "Berry"),
        ("x.b", "apple", "Apple"),
        ("x.b", "garbled", "Berry"),
        ("x.c", "apple", "Cherry"),
    ],
)
def test_the_content_decides_and_the_extension_helps(name, text, found):
    assert Formats("a fruit", *ROWS).detect(Source(name, text)).name == found


def test_an_unknown_file_is_refused_with_every_name_in_the_table():
    with pytest.raises(InputError, match=r"not a fruit .*\nGive Apple, Berry or Cherry\."):
        Formats("a fruit", *ROWS).detect(Source("x.txt", "garbled"))


def test_the_default_takes_what_no_other_format_claims():
    formats = Formats("a fruit", *ROWS[:2], default=ROWS[2])
    assert [formats.detect(Source(n, "garbled")).name for n in ("x", "x.a")] == ["Cherry", "Apple"]
