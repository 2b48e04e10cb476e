"""Where the module meets the world, and the patch that stands in for the world there.

There is no list of libraries. When a guard refuses an effect, the call by which the project's code
reached for it is the boundary, be it `requests.get`, `Popen` or a helper in another module.
"""

from __future__ import annotations

import ast
import builtins
import datetime
import enum
import inspect
import io
import logging
import os
import sys
import uuid
from collections.abc import Iterator
from types import ModuleType
from typing import Any

from testgen.program.python.analysis import conversion
from testgen.program.python.analysis.catalog import Catalog, Need, Operation
from testgen.program.python.analysis.operations import Usage
from testgen.program.python.analysis.outline import last_name
from testgen.program.python.analysis.sources import Source, initializers, unwrapped
from testgen.program.python.analysis.vocabulary import plausible_values
from testgen.program.python.mocks.replies import DRAWN, Replies
from testgen.program.python.model.mocks import Patch
from testgen.program.python.model.types import (
    BOOL,
    BYTES,
    NONE_TYPE,
    STR,
    Between,
    Choice,
    Duck,
    Function,
    Likely,
    Made,
    Parameter,
    choice,
    fixed,
    union,
)
from testgen.program.python.model.values import ANY, HELPERS, Lambda, Name, Type, Value
from testgen.program.python.runtime.guards import CallSite, Refusal
from testgen.program.python.runtime.messages import Obstacle
from testgen.program.python.runtime.project import is_standard, look_up, name_of

_A_MOMENT = 1_900_000_000.0  # in March 2030
_CLOCK = union(choice(_A_MOMENT, _A_MOMENT + 90, _A_MOMENT + 86_400), choice(0.0, 2.5))
_ANSWERS: dict[str, Type] = {
    "open": conversion.STREAM,
    "input getpass": Likely(STR, choice("y", "n", "").values),
    "time monotonic perf_counter": _CLOCK,
    "time_ns": choice(int(_A_MOMENT) * 10**9),
    "random": choice(0.05, 0.25, 0.5, 0.75, 0.95, 0.999, 0.001),
    "choice choices gauss getrandbits randint randrange sample uniform": DRAWN,
    "uuid1 uuid4": conversion.type_of_class(uuid.UUID),
    "token_hex token_urlsafe": choice("0a1b2c3d"),
    "urandom token_bytes": choice(b"\x01\x02\x03\x04"),
    "getpid getuid geteuid cpu_count": Between(0, 8),
    "getuser getlogin": Choice(plausible_values("user")),
    "gethostname node": Choice(plausible_values("host")),
    "which": choice("/usr/bin/tool", None),
    "exists isfile isdir is_file is_dir access islink is_symlink ismount isatty": BOOL,
    "check_output": union(STR, BYTES),
    "sleep shuffle": NONE_TYPE,
}
"""What functions of the standard library give, where the code's use would not tell."""
_ANSWERS = {name: of for names, of in _ANSWERS.items() for name in names.split()}
_BEYOND_FILES = ("access", "islink", "is_symlink", "ismount")  # no plain file changes these
_PLATFORMS = {
    (sys, "platform"): choice("linux", "win32", "darwin"),
    (os, "name"): choice("posix", "nt"),
}
_STANDARD_INPUT = Need(Patch(Name("sys", "stdin"), ()), conversion.STREAM, "stdin", is_always=True)
_FIRST_ITEM = Choice((Lambda("lambda items: items[0]"), Lambda("lambda items: items[-1]")))


class Boundary:
    def __init__(self, catalog: Catalog, replies: Replies) -> None:
        self._catalog, self._sources, self._replies = catalog, catalog.sources, replies
        self._beyond_standard: set[Value] = set()
        self._found: dict[Any, Need | None] = {}

    def patches_for(self, refusal: Refusal) -> list[Need]:
        """One for each frame of the project. That of the module under test comes first."""
        path = self._catalog.project.path
        own = next((s for s in refusal.sites if s.frame.f_code.co_filename == path), None)
        deeper = refusal.sites[: refusal.sites.index(own)] if own else refusal.sites
        needs: list[Need] = []
        for site in filter(None, (own, *deeper)):
            key = (site.frame.f_code, site.instruction, refusal.obstacle)
            if key not in self._found:
                self._found[key] = self._at(site, refusal.obstacle)
            needs += filter(None, [self._found[key]])
        is_prompt = any(need.name in ("input", "getpass") for need in needs)
        is_stream = refusal.obstacle is Obstacle.INPUT and not is_prompt
        return [_STANDARD_INPUT, *needs] if is_stream else needs

    def surroundings_of(self, operation: Operation) -> Iterator[Need]:
        """The clocks, platforms and settings that a function reads, which no guard can see."""
        source, outline = self._sources.main, self._catalog.outline
        functions = outline.reachable(operation.definition) if operation.definition else []
        for node in (node for function in functions for node in ast.walk(function)):
            if not isinstance(node, (ast.Name, ast.Attribute)) or not _is_global(node, source):
                continue
            target = Name(source.module.__name__, ast.unparse(node))
            owner = source.resolve(node.value) if isinstance(node, ast.Attribute) else None
            if last_name(node) in ("now", "today", "utcnow") and _is_clock(owner):
                yield _stopped_clock(source, target.path.partition(".")[0])
            elif type(owner) is ModuleType and (owner, last_name(node)) in _PLATFORMS:
                name = Name(owner.__name__, last_name(node))
                of: Type = _PLATFORMS[owner, last_name(node)]
                yield Need(Patch(name, ()), of, is_always=True, is_unguarded=True)
            elif last_name(node) == "isatty" and issubclass(type(owner), io.IOBase):
                self._replies.infallible["isatty"] = None
                yield Need(Patch(target, ()), Function(BOOL, is_mock=True), "isatty")
            elif _is_setting(node, source):
                of = union(BOOL, conversion.type_of_thing(source.resolve(node)))
                yield Need(Patch(target, ()), of, last_name(node))
            elif isinstance(node, ast.Name) and self._is_shared_service(node, source):
                yield Need(Patch(target, ()), Duck(), node.id)

    def readers_for(self, read: Refusal) -> list[Need]:
        """A helper that reads files for the module. Where it reads them itself, it gets files."""
        needs = self.patches_for(read)[:1]
        return [n for n in needs if n.setup in self._beyond_standard or n.name in _BEYOND_FILES]

    def _is_shared_service(self, node: ast.Name, source: Source) -> bool:
        """An object that another module keeps for the whole process, such as a registry."""
        kind = type(source.resolve(node))
        is_used = isinstance(source.outline.parent[node], (ast.Attribute, ast.Subscript))
        is_data = is_standard(kind) or issubclass(
            kind, (type, enum.Enum, tuple, str, logging.Logger)
        )
        is_data |= kind.__module__.partition(".")[0] in self._catalog.driven
        return is_used and not is_data and kind.__module__ != source.module.__name__

    def _at(self, site: CallSite, obstacle: Obstacle) -> Need | None:
        source = self._sources.at(site)
        calls = source.calls_at(site) if source else []
        # Where several calls share a line, the one that leads to the next frame is meant.
        entered = site.callee.f_code.co_name if site.callee else ""
        calls.sort(key=lambda call: last_name(call.func) != entered)
        for call in calls:
            assert source
            target, real = self._target(call, source, site)
            is_pure = inspect.isbuiltin(real) and real.__module__ == "builtins"
            is_pure = (is_pure or real in (str, list, dict, int)) and last_name(
                call.func
            ) not in _ANSWERS
            if target and not is_pure and not self._is_under_test(real):
                return self._need(target, real, call, source, obstacle)
        return None

    def _target(self, call: ast.Call, source: Source, site: CallSite) -> tuple[Name | None, Any]:
        """What to patch, and what is there now."""
        if _is_global(call.func, source, site):
            real, path = source.resolve(call.func), ast.unparse(call.func)
            if real is builtins.input:
                return Name("builtins", "input"), real
            owner = (
                source.resolve(call.func.value) if isinstance(call.func, ast.Attribute) else None
            )
            if owner is not None and not hasattr(owner, "__dict__"):  # a compiled object
                path, real = path.rpartition(".")[0], owner
            return Name(source.module.__name__, path), real
        code, name = site.callee and site.callee.f_code, last_name(call.func)
        if not (site.callee and code and code.co_argcount and isinstance(call.func, ast.Attribute)):
            real = source.resolve(call.func, site.frame.f_locals)
            return (name_of(unwrapped(real)) if callable(real) else None), real
        receiver = type(site.callee.f_locals.get(code.co_varnames[0]))
        owners = (name_of(cls) for cls in reversed(receiver.__mro__) if hasattr(cls, name))
        public = next((o for o in owners if o and "_" not in (o.path[0], o.module[0])), None)
        return public and public.dot(name), inspect.getattr_static(receiver, name, None)

    def _is_under_test(self, real: Any) -> bool:
        return bool(look_up(unwrapped(real), "__module__") == self._catalog.module.__name__)

    def _need(
        self, target: Name, real: Any, call: ast.Call, source: Source, obstacle: Obstacle
    ) -> Need:
        name, function = last_name(call.func), unwrapped(real)
        is_usual = obstacle not in (Obstacle.FILES, Obstacle.READS, Obstacle.INPUT)
        if real is not None and not callable(function):
            return Need(Patch(target, ()), Duck(), "", is_usual)
        if callable(function) and not is_standard(function):
            self._beyond_standard.add(Patch(target, ()))
            is_built = issubclass(type(function), type) and initializers(function)
            usage = Usage("", target, function)
            returns = ANY if is_built else self._catalog.signatures.read(usage).returns
        else:
            returns = _ANSWERS.get(look_up(function, "__name__") or name, ANY)
        if obstacle in (Obstacle.CHANCE, Obstacle.SLEEP):
            self._replies.infallible[name] = function
        if name == "choice" and returns == DRAWN:
            return Need(Patch(target, ()), _FIRST_ITEM, name, is_usual)
        is_async = isinstance(source.outline.parent[call], ast.Await)
        return Need(Patch(target, ()), Function(returns, None, is_async, True), name, is_usual)


def _is_global(node: ast.AST, source: Source, site: CallSite | None = None) -> bool:
    """It is a dotted name that starts with a global or a built-in."""
    while isinstance(node, ast.Attribute):
        node = node.value
    if not isinstance(node, ast.Name) or source.resolve(node) is None:
        return isinstance(node, ast.Name) and node.id in vars(source.module)
    code = site.frame.f_code if site else None
    return not code or node.id not in (*code.co_varnames, *code.co_cellvars, *code.co_freevars)


def _is_clock(owner: Any) -> bool:
    return owner is datetime.date or owner is datetime.datetime


def _stopped_clock(source: Source, name: str) -> Need:
    original = vars(source.module)[name]
    known = Name("datetime", original.__name__ if _is_clock(original) else "")
    of = Made(Name(HELPERS, "stopped"), (fixed(known), Parameter("now", conversion.MOMENT)))
    return Need(
        Patch(Name(source.module.__name__, name), ()), of, is_always=True, is_unguarded=True
    )


def _is_setting(node: ast.expr, source: Source) -> bool:
    """A flag that a condition tests, and that the import works out or takes from elsewhere."""
    parent = source.outline.parent[node]
    is_tested = getattr(parent, "test", None) is node or isinstance(
        parent, (ast.BoolOp, ast.UnaryOp)
    )
    if not (is_tested and type(source.resolve(node)) is bool):
        return False
    return not any(
        isinstance(getattr(statement, "value", None), ast.Constant)
        and last_name(node) in map(last_name, ast.walk(statement))
        for statement in source.outline.tree.body
    )
