"""Suites notice the faults that coverage alone does not show, and claim no more than they test."""

import re
import sys

import pytest

from tests.program.python.projects import project

SOURCE = '''
    import itertools
    import logging
    import re
    import sys
    import warnings
    from decimal import ROUND_HALF_UP, Decimal
    from xml.etree import ElementTree

    log = logging.getLogger(__name__)

    def tip(bill: Decimal, rate: Decimal) -> Decimal:
        return (bill * rate).quantize(Decimal("0.01"), rounding=ROUND_HALF_UP)

    def seat(guests: int) -> int:
        assert guests > 0, "nobody came (0)"
        assert guests <= 8, "the table is too small [8]"
        return guests * 2

    def by_last_digit(numbers: list[int]):
        return sorted(numbers, key=lambda n: n % 10)

    def receipt(name: str):
        root = ElementTree.Element("receipt")
        ElementTree.SubElement(ElementTree.SubElement(root, "guest"), "name").text = name
        return root

    def by_initial(names: list[str]):
        return itertools.groupby(sorted(names), lambda name: name[:1])

    def closes_at(day: int) -> float:
        return 1_893_456_000.25 + 86_400 * day + 1800

    def refund(cents: int) -> None:
        log.info("refund of %d", cents)
        warnings.warn("use credit", FutureWarning)

    def per_head(bill: Decimal, heads: int) -> Decimal:
        return bill / heads

    def table_number(text):
        return int(text.strip("#"))

    def is_searched(folder: str):
        if folder in sys.path:
            return "yes"
        return "no"

    PRICES, is_open = {"tea": 2}, False

    def set_price(cents: int) -> None:
        PRICES["tea"] = cents

    def open_up() -> None:
        global is_open
        is_open = True

    def first_course(courses: list, note: str = None):
        return courses[0].title() if courses else note

    def redact(text):
        """Remove the card number."""
        return re.sub(r"card \\d{4}", "", text)
'''
FAULTS = {
    "rounding": ('.quantize(Decimal("0.01"), rounding=ROUND_HALF_UP)', ""),
    "ties": (", rounding=ROUND_HALF_UP", ""),
    "first assert": ("assert guests > 0,", "guests > 0,"),
    "second assert": ("assert guests <= 8,", "guests <= 8,"),
    "sort key": (", key=lambda n: n % 10", ""),
    "inner element": ('"name")', '"title")'),
    "groups": ("sorted(names)", "sorted(name + '!' for name in names)"),
    "large float": ("+ 1800", "+ 1799"),
    "log": ('log.info("refund of %d", cents)', "pass"),
    "warning": ('warnings.warn("use credit", FutureWarning)', "pass"),
    "global item": ('PRICES["tea"] = cents', "pass"),
    "global name": ("is_open = True", "pass"),
    "pattern": ('r"card ', 'r"cart '),
}


@pytest.fixture(scope="module")
def diner(tmp_path_factory):
    return project(tmp_path_factory.mktemp("diner"), SOURCE, "diner", patience=1500)


def test_the_suite_passes(diner):
    diner.assert_passes()
    diner.assert_is_tidy()


@pytest.mark.parametrize("fault", FAULTS)
def test_the_suite_catches(diner, fault):
    diner.assert_catches(*FAULTS[fault])


def test_an_error_that_the_caller_asks_for_is_no_suspected_bug(diner):
    assert diner.outcome.suspected_bugs == ()


def test_no_folder_of_the_machine_is_in_the_suite(diner):
    assert diner.tests_of("is_searched")
    folders = (str(diner.folder), sys.base_prefix, *(path for path in sys.path if len(path) > 1))
    assert [folder for folder in folders if folder in diner.outcome.text] == []


def test_no_name_comes_from_a_docstring_and_no_line_is_repeated(diner):
    assert "remove" not in diner.tests_of("redact")
    for test in diner.outcome.tests:
        assertions = re.findall(r"assert .*[^(\[{]$", test.source, re.MULTILINE)
        assert len(set(assertions)) == len(assertions), test.source
