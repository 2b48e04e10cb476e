import collections
import contextlib
import dataclasses
import datetime
import decimal
import hashlib
import io
import itertools
import pathlib
import struct
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from testgen.program.python.model.assertions import Observation
from testgen.program.python.model.values import RESULT
from testgen.program.python.runtime.description import Describer
from testgen.program.python.runtime.evaluation import Evaluator
from testgen.program.python.runtime.literals import Literals
from testgen.program.python.suite.bodies import BodyWriter
from testgen.program.python.suite.imports import Imports
from testgen.program.python.suite.layout import flat
from tests.program.python.surroundings import project_in

HERE = pathlib.Path(__file__).parent


def look(view, thing):
    with contextlib.suppress(Exception):
        return (Evaluator({"result": thing}).value(view(RESULT)),)


def described(value, *, fallbacks=True):
    """Each assertion as a suite would have it, after its imports."""
    project = project_in(HERE)
    describer = Describer(project, Literals(project, HERE / "scratch", {}), look)
    found = Observation(tuple(describer.describe(RESULT, value)))
    sources = []
    for assertion in found.assertions if fallbacks else found.strongest:
        imports = Imports("subject")
        statement = flat(BodyWriter(imports, set()).assertion(assertion))
        sources.append("\n".join([*itertools.chain(*imports.sections()), statement]))
    return sources


def holds(source, value):
    try:
        exec(source, {"result": value})
    except AssertionError:
        return False
    return True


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
def test_every_assertion_is_true_of_its_value(value):
    assertions = described(value)
    assert assertions
    assert all(holds(source, value) for source in assertions)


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
        (1_893_456_900.5, 1_893_456_901.5),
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
def test_the_assertions_tell_a_value_from_a_near_one(value, other):
    assertions = described(value, fallbacks=False)
    assert all(holds(source, value) for source in assertions)
    assert not all(holds(source, other) for source in assertions)


@dataclasses.dataclass
class Log:
    stream: object


@pytest.mark.parametrize("mode", ["w", "wb"])
def test_only_the_type_of_an_open_file_is_asserted(tmp_path, mode):
    with (tmp_path / "log").open(mode) as file:
        assert described(file) == [
            f"import io\nassert isinstance(result, io.{type(file).__name__})"
        ]
        assert not any("stream." in source for source in described(Log(file)))


@pytest.mark.parametrize("value", [threading.Lock(), hashlib.sha256(), struct.Struct("i")])
def test_no_assertion_names_a_private_standard_module(value):
    assertions = described(value)
    assert all(
        holds(source, value) and " _" not in source.replace("__", "") for source in assertions
    )
