"""Gather what a test can assert about a call: its result, and all else that it changed or sent."""

from __future__ import annotations

import contextlib
import logging
import subprocess
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath
from typing import Any

from testgen.program.python.model.assertions import CALL, WILDCARD, Assertion, Relation
from testgen.program.python.model.cases import Case, File
from testgen.program.python.model.mocks import Mock, Patch, Stub, Subclass
from testgen.program.python.model.values import (
    RECEIVER,
    RESULT,
    Call,
    Collection,
    Constant,
    Name,
    Part,
    Route,
    Value,
    Variable,
    attribute,
    builtin,
    call,
    collection,
    descendants,
    method,
    node_at,
)
from testgen.program.python.runtime import views
from testgen.program.python.runtime.description import Describer, first_few
from testgen.program.python.runtime.doubles import Script, StubObject, Unscripted, is_double_object
from testgen.program.python.runtime.evaluation import Evaluator
from testgen.program.python.runtime.guards import Blocked
from testgen.program.python.runtime.host import Host
from testgen.program.python.runtime.literals import Literals
from testgen.program.python.runtime.state import SharedState, imprint
from testgen.program.python.runtime.views import View

_MOST_ABOUT_RESULT = 8
_MOST_ABOUT_STATE = 4
_MOST_CALLS = 6
_MOST_FILES = 3
_ROOM_TO_COMPARE = 20  # times as long a literal as a test would hold
_REDIRECTIONS: dict[Value, Value] = {
    Constant(getattr(subprocess, name)): Name("subprocess", name)
    for name in ("DEVNULL", "PIPE", "STDOUT")
}
_LEVELS: dict[Value, Value] = {
    Constant(getattr(logging, name)): Name("logging", name)
    for name in ("DEBUG", "INFO", "WARNING", "ERROR", "CRITICAL")
}
_STREAMS = ("stdin", "stdout", "stderr")
_LOOKED_AT = Variable("looked_at")
CAPSYS, CAPLOG = Variable("capsys"), Variable("caplog")


class Observer:
    """Follows one run. Looking at an object runs its code, so it looks only after the call."""

    def __init__(self, host: Host, state: SharedState, case: Case, evaluator: Evaluator) -> None:
        self._host, self._state, self._case, self._evaluator = host, state, case, evaluator
        self._watched: dict[Value, tuple[Any, list[Any], dict[str, list[Any]]]] = {}
        self._assigned: set[Value] = set()

    def before(self, step: Call, route: Route) -> None:
        """Take the imprint of each object that the step could change."""
        for watch in self._host.watchers if route == (len(self._case.setup),) else ():
            watch()
        objects = self._evaluator.objects
        subjects: list[tuple[Value, Any]] = [
            (Part((*route, at)), objects[(*route, at)])
            for at, slot in enumerate(step.slots)
            if isinstance(slot.value, (Call, Case, Collection))
        ]
        if step.owner:
            subjects.insert(0, (RECEIVER, self._evaluator.variables["receiver"]))
        if step.callee == builtin("setattr") and isinstance(step.slots[1].value, Constant):
            name = step.slots[1].value.value
            if not hasattr(getattr(type(subjects[0][1]), name, None), "__set__"):
                self._assigned.add(attribute(RECEIVER, name))  # it would prove nothing
        for subject, thing in subjects:
            if self._host.assignment.compares:  # the other version may change what this does not
                self._watched[subject] = thing, [object()], {}
            elif subject not in self._watched or self._watched[subject][0] is not thing:
                stored = getattr(thing, "__dict__", {})
                imprints = {name: imprint(value) for name, value in stored.items()}
                self._watched[subject] = thing, self._imprint(thing), imprints

    def after(self, *, has_result: bool) -> tuple[Assertion, ...]:
        host, variables = self._host, self._evaluator.variables
        self._literals = Literals(host.project, host.scratch, self._made_by_the_test())
        self._literals.most_characters *= _ROOM_TO_COMPARE if host.assignment.compares else 1
        self._describer = Describer(host.project, self._literals, self._look)
        sent = [a for script in self._evaluator.scripts.values() for a in self._calls(script)]
        effects = [*self._output(), *self._files(), *self._changes(), *self._stored()]
        if not has_result:
            return (*effects, *sent)
        result, is_method = variables["result"], bool(self._case.last.owner)
        if result is None and not self._case.last.owner:  # then that may be what it is for
            effects += self._globals()
        about: list[Assertion] = []
        if is_method and result is variables["receiver"] and not self._literals.of(result):
            about = [Assertion(RESULT, Relation.IS, RECEIVER)]
        else:
            about = first_few(list(self._describer.describe(RESULT, result)), _MOST_ABOUT_RESULT)
        return (*about, *effects, *sent)

    def _imprint(self, thing: Any) -> list[Any]:
        """A library's object may be opaque, but looking at it changes nothing."""
        if isinstance(thing, PurePath):  # it cannot change, though it fills caches
            return []
        known = None if self._host.project.owns(type(thing)) else views.library_views(thing)
        return [repr(self._look(view, thing)) for view in known] if known else imprint(thing)

    def _made_by_the_test(self) -> dict[int, Route]:
        """The objects that have no literal, though the test can name them."""
        objects, last = self._evaluator.objects, len(self._case.slots) - 1
        return {
            id(objects[route]): route
            for route, slot in reversed(descendants(self._case))
            if isinstance(slot.value, (Call, Case, Stub, Mock))
            and route in objects
            and (len(route) > 1 or (route[0] < last and self._case.makes_receiver(route[0])))
            and not isinstance(node_at(self._case, route[:-1]) if route[1:] else None, Case)
        }

    def _look(self, view: View, thing: Any) -> tuple[Any] | None:
        guards, evaluator = self._host.guards, self._evaluator
        refusal, evaluator.variables[_LOOKED_AT.name] = guards.refusal, thing
        calls = {script: len(script.calls) for script in evaluator.scripts.values()}
        try:
            seen = (evaluator.value(view(_LOOKED_AT)),)
        except (Exception, SystemExit, Blocked, Unscripted):
            seen = None
        is_inert = guards.refusal is refusal and all(len(s.calls) == n for s, n in calls.items())
        guards.refusal = refusal
        return seen if is_inert else None

    def _calls(self, script: Script) -> Iterator[Assertion]:
        """What was sent to a mock. A question with no arguments shows in its answer's effect."""
        is_question = not any(map(any, script.calls)) and any(
            answer is not None for answer in script.given.values()
        )
        is_special = script.slot.name.startswith("__") and script.slot.name != "__call__"
        holder = self._evaluator.objects.get(script.route[:-1])
        is_replaced = issubclass(type(holder), StubObject) and not is_double_object(
            vars(holder).get(script.slot.name, holder)
        )
        if (
            not script.calls
            or is_special
            or is_replaced
            or (is_question and not self._is_patch(script))
        ):
            return
        subject = Part(script.route)
        stronger: tuple[Assertion, ...] = ()
        if len(script.calls) <= _MOST_CALLS:
            for exact in (True, False):
                calls = collection(list, (self._call(*made, exact) for made in script.calls))
                assertion = Assertion(subject, Relation.CALLED_WITH, calls, stronger)
                if assertion not in stronger:
                    yield assertion
                    stronger = (*stronger, assertion)
        count = Constant(len(script.calls))
        yield Assertion(attribute(subject, "call_count"), Relation.EQUALS, count, stronger)

    def _is_patch(self, script: Script) -> bool:
        return isinstance(node_at(self._case, script.route[:-1]), (Patch, Subclass))

    def _call(self, arguments: tuple[Any, ...], keywords: dict[str, Any], exact: bool) -> Value:
        """If not `exact`, only a first string stays, which tends to be an address or a name."""

        def written(value: Any, is_first: bool = False) -> Value:
            is_kept = exact or (is_first and isinstance(value, str))
            return (is_kept and self._literals.of(value, wildcards=True)) or WILDCARD

        positional = (written(value, at == 0) for at, value in enumerate(arguments))
        named = {name: written(value) for name, value in keywords.items()}
        named |= {n: _REDIRECTIONS.get(named[n], named[n]) for n in _STREAMS if n in named}
        return call(CALL, *positional, **named)

    def _output(self) -> Iterator[Assertion]:
        streams = self._host.streams
        for name, text in streams.printed().items():
            subject = attribute(method(CAPSYS, "readouterr"), name)
            yield from self._describer.describe(subject, text, depth=0)
        if any(self._host.project.owns_file(record.pathname) for record in streams.records):
            logged = [(r.name, r.levelno, r.message) for r in streams.records]
            expected = self._literals.of(logged, wildcards=True)
            if expected and expected != WILDCARD:
                subject = attribute(CAPLOG, "record_tuples")
                yield Assertion(subject, Relation.EQUALS, _with_named_levels(expected))

    def _files(self) -> Iterator[Assertion]:
        if not self._host.guards.writes_files:
            return
        given, scratch = self._evaluator.files, self._host.scratch
        made = [slot.value.name for _, slot in descendants(self._case) if type(slot.value) is File]
        found: list[Assertion] = []
        with self._host.guards.lifted():
            for name in made:
                if not Path(name).exists():
                    found.append(Assertion(_on_file(name, "exists"), Relation.IS, Constant(False)))
            for path in sorted(scratch.rglob("*")):
                name = path.relative_to(scratch).as_posix()
                if path.is_file():
                    found += self._content(name, path, given.get(name))
                elif name not in made and path.is_dir() and not any(path.iterdir()):
                    found.append(Assertion(_on_file(name, "is_dir"), Relation.HOLDS))
        yield from first_few(found, _MOST_FILES)

    def _content(self, name: str, path: Path, given: Any) -> Iterator[Assertion]:
        stronger: tuple[Assertion, ...] = ()
        with contextlib.suppress(OSError, UnicodeError):
            if given is not None and given in (path.read_bytes(), path.read_text("utf-8")):
                return
            subject = _on_file(name, "read_text", Constant("utf-8"))
            stronger = tuple(self._describer.describe(subject, path.read_text("utf-8"), depth=0))
        yield from stronger
        if given is None:
            yield Assertion(_on_file(name, "is_file"), Relation.HOLDS, instead_of=stronger)

    def _changes(self) -> Iterator[Assertion]:
        evaluator = self._evaluator
        stubs = [route for route, s in evaluator.scripts.items() if isinstance(s.slot.value, Stub)]
        changes = [self._assigned_to_stub(Part(route), evaluator.objects[route]) for route in stubs]
        changes += [
            self._changed(subject, thing, imprints)
            for subject, (thing, whole, imprints) in self._watched.items()
            if self._imprint(thing) != whole
        ]
        for found in changes:
            yield from _about_state(found)

    def _globals(self) -> list[Assertion]:
        found = (a for change in self._state.changes() for a in self._describer.describe(*change))
        return _about_state(found)

    def _stored(self) -> Iterator[Assertion]:
        """What the call left in a database or the like, which only its framework can see."""
        for inspect in self._host.inspectors:
            for subject in inspect(self._case, self._evaluator.objects):
                if seen := self._look(lambda _, subject=subject: subject, None):  # type: ignore[misc]
                    found = self._describer.describe(subject, seen[0])
                    yield from (assertion for assertion in found if not assertion.is_about_type)

    def _assigned_to_stub(self, subject: Value, stub: StubObject) -> list[Assertion]:
        script = stub._testgen_script
        given = {script.slots[at].name: value for at, value in script.given.items()}
        names = [name for name, value in vars(stub).items() if given.get(name, stub) is not value]
        # A stream or a list among its members shows what was written to it.
        names += [
            slot.name
            for at, slot in enumerate(script.slots)
            if slot.name not in names
            and isinstance(slot.value, (Call, Collection))
            and at in script.given
            and self._differs_from_new(slot.value, script.given[at])
        ]
        return self._describer.through(subject, stub, list(map(views.reading, names)))

    def _differs_from_new(self, node: Value, thing: Any) -> bool:
        def content(value: Any) -> Any:
            shown = (self._look(view, value) for view in views.library_views(value) or ())
            return self._literals.of(list(shown) or value)

        is_data = not any(isinstance(s.value, (Stub, Mock, File)) for _, s in descendants(node))
        fresh = is_data and content(thing) and self._look(lambda _: node, None)
        return bool(fresh) and content(thing) != content(fresh[0])  # type: ignore[index]

    def _changed(
        self, subject: Value, thing: Any, imprints: dict[str, list[Any]]
    ) -> list[Assertion]:
        describer, project = self._describer, self._host.project
        known = views.library_views(thing)
        if self._literals.of(thing) not in (None, self._literals.part(thing)):
            return list(describer.describe(subject, thing))
        if known is not None and not project.owns(type(thing)):
            return describer.through(subject, thing, known)
        stored = getattr(thing, "__dict__", {})
        names = [
            name
            for name in views.stored_attributes(thing)
            if (name not in stored or imprint(stored[name]) != imprints.get(name))
            and attribute(subject, name) not in self._assigned
        ]
        shown = describer.through(
            subject, thing, [*views.content_views(thing), *map(views.reading, names)]
        )
        computed = map(views.reading, views.computed_attributes(thing, project))
        is_hidden = not shown and (
            not stored
            or any(n[:1] == "_" and imprint(v) != imprints.get(n) for n, v in stored.items())
        )
        hidden = [*computed, *views.text_views(thing, project)[:1]]
        return describer.through(subject, thing, hidden) if is_hidden else shown


def _about_state(found: Iterable[Assertion]) -> list[Assertion]:
    """A few that show a change, which the type of what changed does not."""
    return first_few([a for a in found if not a.is_about_type], _MOST_ABOUT_STATE)


def _on_file(name: str, question: str, *arguments: Value) -> Value:
    return method(call(Name("pathlib", "Path"), Constant(name)), question, *arguments)


def _with_named_levels(records: Value) -> Value:
    def named(record: Value) -> Value:
        if len(record.slots) != 3:
            return record
        logger, level, message = (slot.value for slot in record.slots)
        return collection(tuple, (logger, _LEVELS.get(level, level), message))

    return collection(list, (named(slot.value) for slot in records.slots))
