"""Changes to the text of a suite, with no code run."""

import textwrap

import pytest

from testgen.program.python.changes.merging import merged, without
from testgen.program.python.changes.suite_files import SuiteFile, restamped, with_record
from testgen.render.stamp import fingerprint, stamp_in

OLD = textwrap.dedent("""\
    import pytest

    from shop import Cart, total  # ours


    @pytest.fixture(autouse=True)
    def isolated(monkeypatch):
        with restored(A, B):
            yield


    @pytest.fixture
    def cart():
        return Cart(1)


    def test_total(cart):
        assert total(cart) == 1


    def test_zero():
        assert total(None) == 0
    """)
NEW = textwrap.dedent("""\
    from decimal import Decimal

    import pytest

    from shop import Cart
    from shop.tax import total


    @pytest.fixture(autouse=True)
    def isolated(monkeypatch):
        with restored(B):
            yield


    @pytest.fixture
    def cart():
        return Cart(Decimal(2))


    def test_total(cart):
        assert total(cart) == 2
    """)


def stored(text):
    return restamped(with_record(text), fingerprint(), is_edited=False)


def test_new_tests_keep_clear_of_the_names_that_are_there():
    suite, added = merged(SuiteFile(OLD), SuiteFile(NEW), {"shop"})
    assert added == ["test_total_2"]
    assert suite.text == "from decimal import Decimal\n\n" + (
        OLD.replace("# ours\n", "# ours\nfrom shop.tax import total as total_2\n")
        .replace(
            "Cart(1)\n",
            "Cart(1)\n\n\n@pytest.fixture\ndef cart_2():\n    return Cart(Decimal(2))\n",
        )
        .replace("== 1\n", "== 1\n\n\ndef test_total_2(cart_2):\n    assert total_2(cart_2) == 2\n")
    )


def test_new_tests_that_need_more_isolation_get_it_for_themselves():
    suite, _ = merged(SuiteFile(OLD), SuiteFile(NEW.replace("(B)", "(C)")), {"shop"})
    assert "@pytest.fixture\ndef isolated_2(" in suite.text
    assert '@pytest.mark.usefixtures("isolated_2")\ndef test_total_2(' in suite.text


def test_a_test_takes_with_it_what_only_it_needed():
    text = without(SuiteFile.read(stored(OLD)), ["test_total"]).text
    assert ("cart" in text.lower(), "# ours\nfrom shop import total\n" in text) == (False, True)
    assert "yield\n\n\ndef test_zero" in text


def test_a_section_of_imports_leaves_no_gap():
    text = "import a\n\nimport b\nimport c\n\nimport d\n\n\ndef test_it():\n    b(c)\n"
    assert without(SuiteFile(text), ["test_it"]).text == "import a\n\nimport d\n"


@pytest.mark.parametrize(
    ("old", "new", "is_ours"),
    [
        ("total(None) == 0", "(\n        total(None)==0\n    )", True),
        ("\n", "\r\n", True),
        ("import pytest", "\ufeffimport pytest", True),
        ("== 0", "== 0.0", False),
        ("== 0", "== 0  # free", False),
        ("== 0\n", "== 0\n\n    # free\n", False),
        ("def test_zero", "# Free.\ndef test_zero", False),
        ("def test_zero", "@pytest.mark.slow\ndef test_zero", False),
    ],
)
def test_a_formatter_leaves_a_test_ours_and_an_edit_does_not(old, new, is_ours):
    suite = SuiteFile.read(stored(OLD).replace(old, new))
    assert suite.is_ours(suite.tests["test_zero"]) is is_ours
    assert suite.is_ours(suite.tests["test_total"])


def test_what_stands_unedited_before_an_old_stamp_is_ours():
    text = restamped(OLD, fingerprint(), is_edited=False) + "def test_mine():\n    pass"
    suite = SuiteFile.read(text)
    assert [suite.is_ours(test) for test in suite.tests.values()] == [True, True, False]
    assert suite.text == f"{OLD}\n\ndef test_mine():\n    pass"


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_reading_and_writing_back_changes_no_byte(newline):
    text = stored(OLD).replace("\n", newline)
    again = restamped(SuiteFile.read(text).finished(), fingerprint(), is_edited=False)
    assert (again, stamp_in(again).intact) == (text, True)
