"""Each kind of input that a branch may need is found."""

import re

import pytest

from tests.program.python.projects import project

BASE = """
    class Cache:
        def store(self, key: str):
            return self._store(key.lower())
"""
SOURCE = '''
    import argparse
    import ast
    import enum
    import json
    import os
    from datetime import date
    from decimal import Decimal
    from typing import overload

    from base import Cache

    class SetCache(Cache):
        def __init__(self):
            self.keys = set()

        def _store(self, key):
            if key in self.keys:
                return "again"
            self.keys.add(key)
            return "new"

    def _height(tree):
        if isinstance(tree, list) and tree:
            return 1 + max(map(_height, tree))
        return 0

    class Globals(ast.NodeVisitor):
        def __init__(self):
            self.names = []

        def visit_Global(self, node):
            self.names += node.names

    class Letter:
        def __init__(self, fields):
            for key in ["name", "street", "town", "postcode", "country", "signed"]:
                if key not in fields:
                    raise ValueError("incomplete")
            self._fields = fields

        def postage(self):
            if self._fields["signed"]:
                return 5
            return 1

    class Day(enum.Flag):
        SATURDAY = 1
        SUNDAY = 2

    def rota(days: Day):
        if days == Day.SATURDAY | Day.SUNDAY:
            return "both"
        if not days:
            return "free"
        return "one"

    @overload
    def doubled(amount: Decimal) -> Decimal: ...
    @overload
    def doubled(amount: None) -> None: ...
    def doubled(amount):
        return amount and amount * 2

    def is_before(first, second):
        """
        :type first: datetime.date
        :type second: datetime.date
        """
        return first < second

    def theme():
        try:
            with open(os.path.expanduser("~/.theme.json")) as file:
                return json.load(file)["theme"]
        except OSError:
            return "light"

    def main(argv):
        parser = argparse.ArgumentParser()
        send = parser.add_subparsers(dest="command", required=True).add_parser("send")
        send.add_argument("--copies", type=int, required=True)
        if parser.parse_args(argv).copies > 50:
            return 1
        return 0
'''
LIBRARIES = """
    import pandas as pd
    from pydantic import BaseModel

    class Trip(BaseModel):
        nights: int

    def is_long(trip: Trip):
        if trip.nights > 14:
            return True
        return False

    def longest(trips: pd.DataFrame):
        if trips.empty:
            return 0
        return int(trips["nights"].max())
"""


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return project(tmp_path_factory.mktemp("inputs"), SOURCE, files={"base.py": BASE})


def test_every_branch_is_covered(written):
    assert written.outcome.missed == written.outcome.suspected_bugs == ()
    assert written.outcome.coverage.missing_lines == ()
    written.assert_is_tidy()


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        ("SetCache.store", r'\.store\(".*"\) == "again"'),
        ("rota", r"Day\.\w+ \| Day\.\w+"),
        ("doubled", r"doubled\(Decimal\("),
        ("is_before", r"date\(\d{4}, "),
        ("theme", r'Path\(".theme.json"\).write_text'),
        ("main", r'"send", "--copies", '),
    ],
)
def test_the_suite_shows(written, function, expected):
    assert re.search(expected, written.tests_of(function))


def test_models_and_frames_are_built_for_real(tmp_path):
    written = project(tmp_path, LIBRARIES)
    assert written.outcome.missed == ()
    assert "Trip(nights=" in written.tests_of("is_long")
    assert '"nights": ' in written.tests_of("longest")
    assert "Mock" not in written.outcome.text
