"""A test input as a tree, and the Python source that it stands for.

The search mutates the tree, but only ever runs the source, so a written test does exactly what
the search saw. Source names an importable thing as `_modules["package.module"].name`, which
cannot clash with anything; the suite's writer turns those into imports.
"""

# ruff: noqa: SIM905 - lists of words read best as text

from __future__ import annotations

import keyword
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, Union

MODULES = "_modules"
RESULT = "result"

# A variable of one of these names would hide something that a test needs.
_RESERVED = frozenset(
    (
        "abs bool bytearray bytes capsys complex dict float frozenset hash int isinstance "
        "iter len list monkeypatch next object pytest range repr result reversed set slice "
        "sorted str tuple type collect enter_and_exit l O I"
    ).split()
)
_MUTABLE = frozenset({"list", "set", "dict", "bytearray", "deque", "stream", "array", "duck"})


class Constant(NamedTuple):
    value: Any


class Compound(NamedTuple):
    """A list, tuple, set or dict (of pairs), or else the items put into the holes of `form`.

    A `file` has its text as its item, and stands for its name, or its Path if `form` says "path".
    """

    kind: str
    items: tuple[Value, ...] = ()
    form: str = ""


class Argument(NamedTuple):
    """`style` is positional, keyword, star, double star, command line or environment."""

    name: str
    value: Value
    style: str = "positional"


class Step(NamedTuple):
    """One use of an operation. `owner` names the class of the object it acts on, if any.

    `form` has the holes {self}, {all} for the argument list, and {0}, {1} for single arguments.
    """

    operation: str
    form: str
    arguments: tuple[Argument, ...] = ()
    owner: str = ""


class Case(NamedTuple):
    """Steps in order. As an argument, a case stands for the object that it builds."""

    steps: tuple[Step, ...]


Value = Union[Constant, Compound, Case]
Route = tuple[int, ...]


class Action(NamedTuple):
    """A step as source: statements that prepare it, then the call, whose value is `target`."""

    setup: tuple[str, ...]
    call: str
    target: str
    """Empty when `call` is a statement."""
    receiver: str
    watched: tuple[str, ...]
    """The variables that hold mutable arguments."""


def reference(module: str, name: str) -> str:
    return f'{MODULES}["{module}"].{name}'


def children(value: Value) -> tuple[Value, ...]:
    if isinstance(value, Case):
        return tuple(argument.value for step in value.steps for argument in step.arguments)
    return value.items if isinstance(value, Compound) else ()


def descendants(value: Value, route: Route = ()) -> Iterator[tuple[Route, Value]]:
    for position, child in enumerate(children(value)):
        yield (*route, position), child
        yield from descendants(child, (*route, position))


def replaced(value: Any, route: Route, new: Value) -> Any:
    """A copy of `value` with `new` at the end of `route`."""
    if not route:
        return new
    position = route[0]
    if isinstance(value, Compound):
        item = replaced(value.items[position], route[1:], new)
        return value._replace(items=swapped(value.items, position, item))
    index = 0
    while position >= len(value.steps[index].arguments):
        position -= len(value.steps[index].arguments)
        index += 1
    step = value.steps[index]
    old = step.arguments[position]
    argument = old._replace(value=replaced(old.value, route[1:], new))
    step = step._replace(arguments=swapped(step.arguments, position, argument))
    return Case(swapped(value.steps, index, step))


def swapped(items: tuple[Any, ...], position: int, *new: Any) -> tuple[Any, ...]:
    """The items with the one at `position` replaced by none, one or several."""
    return (*items[:position], *new, *items[position + 1 :])


def value_of(thing: Any, room: int = 12) -> Value | None:
    """The tree of a small piece of plain data, or None for anything else."""
    kind = type(thing)
    if kind in (str, bytes):
        return Constant(thing) if len(thing) <= 300 else None
    if thing is None or kind in (bool, float, complex) or (kind is int and abs(thing) < 10**120):
        return Constant(thing)
    if kind not in (list, tuple, set, dict) or len(thing) > room:
        return None
    parts = thing.items() if kind is dict else sorted(thing, key=repr) if kind is set else thing
    items = [value_of(part, room - 2) for part in parts]
    found = tuple(item for item in items if item is not None)
    return Compound(kind.__name__, found) if len(found) == len(items) else None


def constant_source(value: Any) -> str:
    if type(value) is float and not math.isfinite(value):
        return f'float("{value}")'
    return repr(value)


def collection_source(kind: str, items: list[str]) -> str:
    inside = ", ".join(items)
    if kind == "list":
        return f"[{inside}]"
    if kind == "tuple":
        return f"({inside},)" if len(items) == 1 else f"({inside})"
    return f"{{{inside}}}" if items or kind == "dict" else "set()"


def snake_case(name: str) -> str:
    """
    >>> snake_case("HTTPServer"), snake_case("toRoman"), snake_case("__len__")
    ('http_server', 'to_roman', 'len')
    """
    return (
        re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", "_", name).lower().strip("_")
    )


def actions_of(case: Case) -> list[Action]:
    """
    >>> push = Step("Stack.push", "{self}.push({all})", (Argument("item", Constant(3)),), "Stack")
    >>> [(a.target, a.call) for a in actions_of(Case((Step("Stack", "Stack()"), push)))]
    [('stack', 'Stack()'), ('result', 'stack.push(3)')]
    """
    return _Script().actions(case)


def source_of(case: Case) -> str:
    return "\n".join(line for action in actions_of(case) for line in (*action.setup, action.call))


class _Script:
    def __init__(self) -> None:
        self._taken: set[str] = set()
        self._setup: list[str] = []

    def actions(self, case: Case, name: str = "") -> list[Action]:
        """`name` is for the object that the case builds, when the case is an argument."""
        actions = []
        receiver = ""
        for step, following in zip(case.steps, (*case.steps[1:], None)):
            outer, self._setup = self._setup, []
            watched: list[str] = []
            call = self._call(step, receiver, watched)
            is_statement = step.form.startswith("del ") or " = " in step.form
            target = "" if is_statement else RESULT
            acts_on = receiver if step.owner else ""
            if following and following.owner not in ("", step.owner):
                target = receiver = self._variable(name or _noun(following.owner))
            actions.append(Action(tuple(self._setup), call, target, acts_on, tuple(watched)))
            self._setup = outer
        return actions

    def _call(self, step: Step, receiver: str, watched: list[str]) -> str:
        listed = []
        for name, value, style in step.arguments:
            if style == "command line":
                words = "".join(f", {self._source(word, name)}" for word in children(value))
                self._setup.append(f'monkeypatch.setattr("sys.argv", ["program"{words}])')
            elif style == "environment":
                self._setup.append(f"monkeypatch.setenv({name!r}, {self._source(value, name)})")
            elif style == "star":
                listed += [self._watched(item, name, watched) for item in children(value)]
            elif style == "double star":
                listed += self._keywords(value, name)
            else:
                source = self._watched(value, name, watched)
                listed.append(f"{name}={source}" if style == "keyword" else source)
        operands = (f"({source})" for source in listed)  # -2 ** x is not (-2) ** x
        return step.form.format(*operands, self=receiver, all=", ".join(listed))

    def _keywords(self, value: Value, name: str) -> list[str]:
        pairs = {
            key.value: self._source(item, name)
            for key, item in (pair for pair in map(children, children(value)) if len(pair) == 2)
            if isinstance(key, Constant) and _is_name(key.value)
        }
        return [f"{key}={source}" for key, source in pairs.items()]

    def _watched(self, value: Value, name: str, watched: list[str]) -> str:
        """Mutable arguments get a variable, so that a test can assert how they changed."""
        source = self._source(value, name)
        is_nan = source == 'float("nan")'
        if (
            is_nan
            or isinstance(value, Case)
            or (isinstance(value, Compound) and value.kind in _MUTABLE)
        ):
            if source not in self._taken:
                variable = self._variable(name)
                self._setup.append(f"{variable} = {source}")
                source = variable
            watched.append(source)
        return source

    def _source(self, value: Value, name: str) -> str:
        if isinstance(value, Constant):
            return constant_source(value.value)
        if isinstance(value, Case):
            return self._built(value, name)
        if value.kind == "dict":
            pairs = (pair for pair in map(children, value.items) if len(pair) == 2)
            entries = {_identity(key): (key, item) for key, item in pairs}.values()
            items = [f"{self._source(k, name)}: {self._source(v, name)}" for k, v in entries]
        elif value.kind == "set":
            items = [self._source(v, name) for v in {_identity(v): v for v in value.items}.values()]
        else:
            items = [self._source(item, name) for item in value.items]
        if value.kind == "file":
            path = f'{reference("pathlib", "Path")}("{self._variable(name)}.txt")'
            self._setup.append(f'{path}.write_text({items[0]}, "utf-8")')
            return path if value.form == "path" else path.partition("Path")[2]
        if value.form:
            return value.form.format(*items) if items else value.form
        return collection_source(value.kind, items)

    def _built(self, case: Case, name: str) -> str:
        actions = self.actions(case, name)
        if len(actions) == 1:
            self._setup += actions[0].setup
            return actions[0].call
        for action in actions:
            bound = action.target not in ("", RESULT)
            self._setup += [
                *action.setup,
                f"{action.target} = {action.call}" if bound else action.call,
            ]
        return actions[-1].receiver or "None"

    def _variable(self, wanted: str) -> str:
        name = snake_case(wanted)
        if not _is_name(name) or name in _RESERVED:
            name = f"a_{name}" if _is_name(f"a_{name}") and len(name) > 1 else "value"
        choices = (name, f"second_{name}", f"third_{name}")
        free = next((c for c in choices if c not in self._taken), f"{name}_{len(self._taken)}")
        self._taken.add(free)
        return free


def _noun(owner: str) -> str:
    """A TopologicalSorter is a sorter, but a SortedList is no mere list."""
    name = snake_case(owner.rpartition(".")[2])
    last = name.rpartition("_")[2]
    return last if len(name) > 10 and len(last) > 3 and last not in _RESERVED else name


def _identity(value: Value) -> Any:
    """What makes two keys the same key: 1, 1.0 and True are."""
    return value.value if isinstance(value, Constant) else repr(value)


def _is_name(text: object) -> bool:
    return isinstance(text, str) and text.isidentifier() and not keyword.iskeyword(text)
