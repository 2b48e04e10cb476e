import collections
import dataclasses
import datetime
import decimal
import hashlib
import io
import pathlib
import struct
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from testgen.program.worker.facts import facts_about
from testgen.program.worker.fixtures import MonkeyPatch, namespace_for_cases


def holds(fact, value):
    names = {**namespace_for_cases(MonkeyPatch()), "pytest": pytest, "x": value}
    return bool(eval(fact.assertion, names))


SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary()
VALUES = st.recursive(
    SCALARS | st.dates() | st.timedeltas() | st.decimals() | st.fractions() | st.complex_numbers(),
    lambda inner: (
        st.lists(inner)
        | st.tuples(inner, inner)
        | st.dictionaries(SCALARS, inner)
        | st.frozensets(SCALARS)
    ),
    max_leaves=6,
)


@given(VALUES)
def test_every_fact_is_true_of_its_value(value):
    facts = facts_about("x", value)
    assert facts
    assert all(holds(fact, value) for fact in facts)


@dataclasses.dataclass
class Account:
    owner: str
    balance: float


class Counter:
    def __init__(self, count):
        self._count = count

    @property
    def count(self):
        return self._count


@pytest.mark.parametrize(
    ("value", "other"),
    [
        (1.0, 1.001),
        ([(0.5, "a")], [(0.6, "a")]),
        (True, 1),
        ("a" * 999, "a" * 998 + "b"),
        (list(range(999)), list(range(1, 1000))),
        (Account("Ann", 2.5), Account("Ann", 3.5)),
        (Counter(1), Counter(2)),
        (collections.deque([1]), collections.deque([2])),
        (io.StringIO("a"), io.StringIO("b")),
        (np.array([1.5, 2]), np.array([1.5, 3])),
        (decimal.Decimal("1.5"), decimal.Decimal("1.6")),
        (
            datetime.datetime(2020, 1, 2, tzinfo=datetime.UTC),
            datetime.datetime(2021, 1, 2, tzinfo=datetime.UTC),
        ),
        (pathlib.Path("a/b"), pathlib.Path("a/c")),
    ],
    ids=lambda value: type(value).__name__,
)
def test_the_facts_tell_a_value_from_a_near_one(value, other):
    facts = facts_about("x", value, fallbacks=False)
    assert all(holds(fact, value) for fact in facts)
    assert not all(holds(fact, other) for fact in facts)


@dataclasses.dataclass
class Log:
    stream: object


@pytest.mark.parametrize("mode", ["w", "wb"])
def test_only_the_type_of_an_open_file_is_asserted(tmp_path, mode):
    with (tmp_path / "log").open(mode) as file:
        of_type = f'_modules["io"].{type(file).__name__})'
        assert [fact.assertion for fact in facts_about("x", file)] == [f"isinstance(x, {of_type}"]
        held = facts_about("x", Log(file), fallbacks=False)
        assert [fact.assertion for fact in held] == [f"isinstance(x.stream, {of_type}"]


@pytest.mark.parametrize("value", [threading.Lock(), hashlib.sha256(), struct.Struct("i")])
def test_no_fact_names_a_private_standard_module(value):
    facts = facts_about("x", value)
    assert all(holds(fact, value) and '_modules["_' not in fact.assertion for fact in facts)
