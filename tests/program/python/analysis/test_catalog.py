import ast
import sys
import textwrap
from types import ModuleType

import pytest

from testgen.program.python.analysis.catalog import Catalog
from testgen.program.python.analysis.sources import Sources
from testgen.program.python.model.types import Instance, Many, Scalar, Text, alternatives, bare
from tests.program.python.surroundings import project_in


@pytest.fixture
def catalog_of(monkeypatch, tmp_path):
    def build(source):
        source, path = textwrap.dedent(source), tmp_path / "subject.py"
        path.write_text(source)
        module = ModuleType("subject")
        module.__file__ = str(path)
        monkeypatch.setitem(sys.modules, "subject", module)
        exec(compile(source, path, "exec"), vars(module))
        return Catalog(Sources(project_in(tmp_path), module, ast.parse(source)))

    return build


def describe(of):
    def one(option):
        match bare(option):
            case Scalar(cls) | Instance(cls):
                return cls.__name__
            case Text():
                return "str"
            case Many(kind, item):
                return f"{kind.__name__}[{describe(item)}]"
        return type(bare(option)).__name__

    return " | ".join(sorted(set(map(one, alternatives(bare(of))))))


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("def f(p: 'list[int] | None'): pass", "NoneType | list[int]"),
        ("from typing import Optional\ndef f(p: Optional['str']): pass", "NoneType | str"),
        (
            "TYPE_CHECKING = 0\nif TYPE_CHECKING:\n  Key = int | str\ndef f(p: 'Key'): pass",
            "int | str",
        ),
        ("def f(p: 'NoSuchName'): return p.upper()", "str"),
        ("def f(p=b''): return p", "bytes"),
        ("def f(p): return isinstance(p, (int, complex))", "complex | int"),
        ("def f(p): return g(p)\ndef g(q): return q.strip()", "str"),
        ("def f(p): return range(p)", "int"),
        ("def f(p): return p(1)", "Function"),
        ("def f(p): return p['key']", "Mapping"),
        ("def f(p): return [w.lower() for w in p]", "list[str]"),
        ("def f(p): return [a + b for a, b in p]", "list[Record]"),
        ("def f(p): return p.readline()", "Duck | Made"),
        ("def f(p): return p.wheels", "Duck"),
        ("def f(p): p.honk()\nclass Car:\n  def honk(self): pass", "Car | Duck"),
        ('def f(p):\n  """>>> f(b"x")"""\n  return p', "bytes"),
    ],
)
def test_the_type_of_a_parameter(catalog_of, source, expected):
    assert describe(catalog_of(source).operations["f"].parameters[0].type) == expected


def test_a_value_is_followed_through_an_attribute(catalog_of):
    catalog = catalog_of("""
        class Greeter:
            def __init__(self, p):
                self._p = p
            def greet(self):
                return self._p.title()
    """)
    assert describe(catalog.operations["Greeter"].parameters[0].type) == "str"


def test_options_that_are_passed_on_become_parameters(catalog_of):
    catalog = catalog_of("""
        def outer(text, **options): return _inner(text, width=3, **options)
        def _inner(text, width=1, strict=False): pass
    """)
    assert [p.name for p in catalog.operations["outer"].parameters] == ["text", "strict"]


def test_a_private_function_is_a_last_resort_and_an_imported_one_is_left_out(catalog_of):
    catalog = catalog_of("""
        from os.path import join
        def public(): return _helper()
        def _helper(): pass
    """)
    assert [(e.name, e.is_intrusive) for e in catalog.entries] == [
        ("public", False),
        ("_helper", True),
    ]


def test_an_attribute_that_the_code_reads_can_be_assigned_as_a_last_resort(catalog_of):
    catalog = catalog_of("""
        class Reader:
            def __init__(self):
                self.debug = self.unread = 0
            def read(self):
                return "loud" if self.debug > 1 else "quiet"
    """)
    [(name, setter)] = catalog.setters(catalog.module.Reader).items()
    assert (name, describe(setter.parameters[-1].type)) == ("debug", "int")
    assert setter.is_intrusive
    assert [entry.name for entry in catalog.entries] == ["Reader", "Reader.read"]
