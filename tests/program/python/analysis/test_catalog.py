import ast
import sys
import textwrap
from types import ModuleType

import pytest
from testgen.program.search.catalog import Catalog
from testgen.program.search.kinds import alternatives


@pytest.fixture
def catalog_of(monkeypatch):
    def build(source):
        source = textwrap.dedent(source)
        module = ModuleType("subject")
        module.__file__ = "subject.py"
        monkeypatch.setitem(sys.modules, "subject", module)
        exec(compile(source, "subject.py", "exec"), vars(module))
        return Catalog(module, ast.parse(source))

    return build


def describe(kind):
    def one(option):
        if option.name == "object":
            return option.detail.__name__
        return f"list[{describe(option.parts[0])}]" if option.name == "list" else option.name

    return " | ".join(sorted(map(one, alternatives(kind))))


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
        ("def f(p): return p(1)", "callable"),
        ("def f(p): return p['key']", "dict"),
        ("def f(p): return [w.lower() for w in p]", "list[str]"),
        ("def f(p): return [a + b for a, b in p]", "list[record]"),
        ("def f(p): return p.readline()", "stream | stream"),
        ("def f(p): return p.wheels", "duck"),
        ("def f(p): p.honk()\nclass Car:\n  def honk(self): pass", "Car"),
        ('def f(p):\n  """>>> f(b"x")"""\n  return p', "bytes"),
    ],
)
def test_the_kind_of_a_parameter(catalog_of, source, expected):
    assert describe(catalog_of(source).operations["f"].parameters[0].kind) == expected


def test_a_value_is_followed_through_an_attribute(catalog_of):
    catalog = catalog_of("""
        class Greeter:
            def __init__(self, p):
                self._p = p
            def greet(self):
                return self._p.title()
    """)
    assert describe(catalog.operations["Greeter"].parameters[0].kind) == "str"


def test_options_that_are_passed_on_become_parameters(catalog_of):
    catalog = catalog_of("""
        def outer(text, **options): return _inner(text, width=3, **options)
        def _inner(text, width=1, strict=False): pass
    """)
    assert [p.name for p in catalog.operations["outer"].parameters] == ["text", "strict"]


def test_a_private_function_is_called_only_if_nothing_else_reaches_it(catalog_of):
    catalog = catalog_of("""
        from os.path import join
        def public(): return _helper()
        def _helper(): pass
        def _for_other_modules(): pass
    """)
    assert [entry.name for entry in catalog.entries] == ["public", "_for_other_modules"]


def test_only_public_constants_that_steer_and_never_change_are_assigned(catalog_of):
    catalog = catalog_of("""
        class Reader:
            def __init__(self, given):
                self.debug = 0
                self.mode = None
                self.given = given
                self._private = self.count = self.shown = self.unread = 0
            def read(self):
                if self.debug > 1 or self.mode == "raw" or self.given or self._private:
                    self.count += 1
                return self.shown if self.count or self.shown else None
    """)
    found = [catalog.operations[name].parameters[0] for name in catalog.switches]
    assert {p.name: describe(p.kind) for p in found} == {"debug": "int", "mode": "str"}
    assert [entry.name for entry in catalog.entries] == ["Reader", "Reader.read"]
