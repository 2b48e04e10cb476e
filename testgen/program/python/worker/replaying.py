"""The worker that runs cases on the untouched module: what they cover, and what always holds."""

from __future__ import annotations

import ast
import builtins
import os
import random
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from time import monotonic
from types import ModuleType
from typing import Any

from testgen.program.python.model.cases import Case
from testgen.program.python.model.values import (
    Name,
    nodes,
)
from testgen.program.python.runtime.chance import Chance, vary_machine
from testgen.program.python.runtime.host import Host
from testgen.program.python.runtime.importing import try_import
from testgen.program.python.runtime.messages import (
    FindMissing,
    Import,
    Imported,
    Replay,
    ReplayCases,
)
from testgen.program.python.runtime.runner import Runner
from testgen.program.python.runtime.tracer import Tracer
from testgen.program.python.worker.loading import load
from testgen.program.python.worker.pinning import constants

_PATIENCE = 4  # these cases have met the limits once, and tracing slows them
_COMPANIONS_SECONDS = 2.0
_KEEP_ORDER = ("dict", "enumerate", "extend", "iter", "join", "list", "map", "tuple", "zip")


class ReplayService:
    """Variant 0 traces. The others pose as other machines, and also walk each set backwards."""

    def __init__(self, host: Host) -> None:
        self._host, self._variant = host, host.assignment.variant
        vary_machine(self._variant)
        random.seed(self._variant)
        self._chance = Chance(self._variant)
        self._chance.install()
        self._chance.begin(jump=self._variant % 2 == 1)  # for what is computed on import
        self._tracer = Tracer(host.project.path)
        self._runner: Runner | None = None
        self._met_a_set = self._reverses = False
        vars(builtins)["_probe_order"] = self._in_some_order
        tree = ast.fix_missing_locations(_Orders().visit(host.parse())) if self._variant else None
        host.enter(tree, self._tracer.watching_import)

    def open(self) -> dict[type, Any]:
        self._loaded = load(self._host)
        return {Import: self._imported, ReplayCases: self._replay_all, FindMissing: _missing}

    def _imported(self, request: Import) -> Iterator[Imported]:
        host, guards = self._host, self._host.guards
        files = [file for file, is_there in guards.files_read.items() if is_there]
        files += [module.__file__ or "" for module in host.project.modules()]
        home = str(Path(host.assignment.folder, "home"))
        unset, private = guards.unset_for_project(), host.assignment.private_files.keys() & files
        yield Imported(
            arcs=frozenset(self._tracer.arcs),
            constants=dict(constants(host)),
            unset=unset,
            exported=frozenset(host.exported()),
            files=frozenset(f for f in files if f.startswith(host.assignment.project + os.sep)),
            written=frozenset(host.diversion.written),
            uses_home=any(place.startswith(home + os.sep) for place in guards.consulted),
            depends_on_machine=bool(unset or private or guards.consulted or host.diversion.written),
            prelude=self._loaded.prelude,
            fixtures=self._loaded.fixtures,
        )
        end = monotonic() + _COMPANIONS_SECONDS
        for name in request.companions:
            if monotonic() < end:
                try_import(name)

    def _replay_all(self, request: ReplayCases) -> Iterator[Replay]:
        host = self._host
        # A suite imports all that its tests name before it runs any.
        named = {n.module for case in request.cases for n in nodes(case) if isinstance(n, Name)}
        for module in sorted(named - sys.modules.keys()):
            try_import(module)
        if self._runner is None:
            if self._variant:
                self._chance.watch_datetime(host.project.modules())
            host.settle()
            host.stopwatch.patience = 1 if host.assignment.compares else _PATIENCE
            self._runner = Runner(host, self._tracer, request.pins, self._loaded.fixtures)
        self._runner.state.adopt_modules()
        for case in request.cases:
            replay = self._traced(case) if self._variant == 0 else self._replay(case)
            if self._met_a_set:
                self._reverses = True
                replay = replay.shared_with(self._replay(case))
                self._met_a_set = self._reverses = False
            for _ in range(request.draws if replay.observation and replay.is_fickle else 0):
                replay = replay.shared_with(self._replay(case, jump=True))
            yield replay

    def _traced(self, case: Case) -> Replay:
        with self._tracer.watching():
            replay = self._replay(case)
        arcs, invocations = frozenset(self._tracer.arcs), self._tracer.invocations
        return replay._replace(arcs=arcs, invocations=invocations)

    def _replay(self, case: Case, *, jump: bool = False) -> Replay:
        assert self._runner
        self._chance.begin(jump=jump)
        compares = self._host.assignment.compares
        run = self._runner.run(case, observe=True, pruning=not compares)
        if run.case is not case:  # it stopped early, or a part of it is idle
            return Replay()
        if self._host.project.ties_to_machine(case):
            return Replay()
        return Replay(
            run.conduct if compares else run.observation,
            raised_on=run.line,
            changed=run.changed,
            uses_files=self._host.guards.uses_files,
            logs=bool(self._host.streams.records),
            is_fickle=self._chance.was_consulted(),
        )

    def _in_some_order(self, items: Any) -> Any:
        """The order of a set of numbers is the same in every process."""
        if type(items) not in (set, frozenset) or all(type(item) is int for item in items):
            return items
        self._met_a_set = True
        return list(items)[::-1] if self._reverses else items


def _missing(request: FindMissing) -> Iterator[Name]:
    for name in request.names:
        top, *parts = str(name).split(".")
        found: Any = try_import(top)
        for at, part in enumerate(parts, 1):
            if not hasattr(found, part) and hasattr(found, "__path__"):
                submodule = ".".join((top, *parts[:at]))
                if find_spec(submodule) and not try_import(submodule):
                    break  # it is broken, and not gone
            if not hasattr(found, part) and part != "*":
                yield name
                break
            found = getattr(found, part, None)
            if not isinstance(found, (type, ModuleType)):
                break


class _Orders(ast.NodeTransformer):
    """Passes whatever is iterated over through a probe."""

    def visit_For(self, node: Any) -> Any:
        node.iter = _probed(node.iter)
        return self.generic_visit(node)

    visit_comprehension = visit_For

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        if (getattr(node.func, "attr", None) or getattr(node.func, "id", "")) in _KEEP_ORDER:
            node.args = [a if isinstance(a, ast.Starred) else _probed(a) for a in node.args]
        return node


def _probed(node: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Call(ast.Name("_probe_order", ast.Load()), [node], []), node)
