"""Run one case under the guards, and say how it ended and what can be asserted about it."""

from __future__ import annotations

import contextlib
import copy
import functools
import io
import sys
import threading
from collections.abc import Callable, Iterator
from types import AsyncGeneratorType, CodeType, CoroutineType, ModuleType
from typing import Any, NamedTuple

from testgen.program.search.cases import RESULT, Action, Case, actions_of, reference
from testgen.program.worker.endings import Ending, judge
from testgen.program.worker.facts import facts_about
from testgen.program.worker.fixtures import MonkeyPatch, namespace_for_cases
from testgen.program.worker.host import Host
from testgen.program.worker.limits import Overrun
from testgen.program.worker.literals import class_source, has_address, literal
from testgen.program.worker.messages import Fact, Observation
from testgen.program.worker.state import ModuleState

OVERRUN = "does not finish within the limits on time and memory"

_MOST_YIELDS = 40
_FIRST_YIELDS = 5
_MOST_STATE_FACTS = 4
_MOST_MESSAGE = 100
_RUN_ASYNC = reference("asyncio", "run")


class Run(NamedTuple):
    ending: Ending
    case: Case
    """Without the steps that came after an exception."""
    result: Any = None
    detail: str = ""
    line: int = 0
    observations: tuple[Observation, ...] = ()


class Runner:
    def __init__(self, host: Host, module: ModuleType) -> None:
        self.host = host
        self.state = ModuleState(module)
        self._monkeypatch = MonkeyPatch()
        self._namespace = namespace_for_cases(self._monkeypatch)
        self._threads = threading.active_count()

    def run(self, case: Case, observer: Observer | None = None) -> Run:
        host = self.host
        host.guards.reset()
        host.note(case.steps[-1].operation)
        actions = actions_of(case)
        try:
            try:
                host.stopwatch.start()
                run = self._perform(case, actions, observer)
            finally:
                host.stopwatch.running = False
        except BaseException as error:  # from preparing arguments or from observing
            is_limit = isinstance(error, (Overrun, MemoryError))
            run = (
                Run(Ending.BLOCKED, case, detail=OVERRUN) if is_limit else Run(Ending.INVALID, case)
            )
        obstacle = self._tidy_up()
        return Run(Ending.BLOCKED, run.case, detail=obstacle) if obstacle else run

    def _perform(self, case: Case, actions: list[Action], observer: Observer | None) -> Run:
        variables = dict(self._namespace)
        observations: list[Observation] = []
        result = None
        for position, action in enumerate(actions):
            if action.setup:
                exec(_compiled("\n".join(action.setup), "exec"), variables)
            if observer:
                observer.before(action, variables)
            form = "{}"
            try:
                result = eval(
                    _compiled(action.call, "eval" if action.target else "exec"), variables
                )
                if action.target == RESULT:
                    form = self._consumer(result, action)
                    if form != "{}":
                        result, form = _consume(result, form, variables)
            except (Exception, SystemExit) as error:
                action = action._replace(call=form.format(action.call))
                return self._raised(error, Case(case.steps[: position + 1]), action, observations)
            variables[action.target] = result
            if observer:
                action = action._replace(call=form.format(action.call))
                facts = observer.after(action, variables, position == len(actions) - 1)
                observations.append(Observation(action, facts))
        return Run(Ending.RETURNED, case, result, observations=tuple(observations))

    def _consumer(self, result: Any, action: Action) -> str:
        """The source around a call that makes its lazy result do its work."""
        kind = type(result)
        if kind is CoroutineType:
            return _RUN_ASYNC + "({})"
        if kind is AsyncGeneratorType:
            return _RUN_ASYNC + "(collect({}))"
        if kind.__module__ == "contextlib" and hasattr(kind, "__enter__"):
            return "enter_and_exit({})"
        if hasattr(kind, "__next__") and not isinstance(result, io.IOBase):
            is_own_class = kind.__module__ == self.host.assignment.module
            if not is_own_class or action.call.startswith("iter("):
                return "list({})"
        return "{}"

    def _raised(
        self, error: BaseException, case: Case, action: Action, observations: list[Observation]
    ) -> Run:
        if isinstance(error, MemoryError):
            raise error
        ending, line = judge(error, case.steps[-1], self.host)
        message = str(error)
        detail = f"{type(error).__name__}: {message[:_MOST_MESSAGE]}"
        if ending is not Ending.RAISED:
            return Run(ending, case, detail=detail, line=line)
        # Python's own wording changes between versions, and so does an address between runs.
        message = "" if not line or has_address(message) else message.strip().partition("\n")[0]
        raises = next(filter(None, map(class_source, type(error).__mro__)))
        last = Observation(action, (), raises, message[:_MOST_MESSAGE])
        return Run(ending, case, None, detail, line, (*observations, last))

    def _tidy_up(self) -> str:
        """Undo what the run did to its surroundings, and name what makes it unfit for a test."""
        host = self.host
        obstacle = host.guards.blocked or (OVERRUN if host.stopwatch.overran else "")
        self._monkeypatch.undo()
        sys.stdout, sys.stderr = host.output, host.errors
        host.output.take()
        host.errors.take()
        if host.guards.uses_files or host.guards.reads_outside:
            host.clear_scratch()
        threads, self._threads = self._threads, threading.active_count()
        return obstacle or ("leaves a thread running" if self._threads > threads else "")


class Observer:
    """Gathers the facts of one run at a time: results, output, and changed objects.

    Looking at an object runs its code, which must not count as covered unless the test will
    look too. So it looks inside `unwatched`, and then repeats only the looks that it keeps.
    """

    def __init__(
        self,
        host: Host,
        unwatched: Callable[[], contextlib.AbstractContextManager[None]],
        *,
        fallbacks: bool,
    ) -> None:
        self._host = host
        self._unwatched = unwatched
        self._describe = functools.partial(facts_about, fallbacks=fallbacks)
        self._variables: dict[str, Any] = {}
        self._at_first: dict[str, set[Fact] | None] = {}

    def before(self, action: Action, variables: dict[str, Any]) -> None:
        if variables is not self._variables:
            self._variables, self._at_first = variables, {}
        for name in (action.receiver, *action.watched):
            if name and name not in self._at_first:
                with self._unwatched():
                    self._at_first[name] = self._snapshot(name, variables[name])

    def after(self, action: Action, variables: dict[str, Any], is_last: bool) -> tuple[Fact, ...]:
        facts = list(self._printed())
        with self._unwatched():
            result = variables[action.target]
            returns_receiver = action.receiver and result is variables[action.receiver]
            state = list(self._changes(variables)) if is_last else []
            if action.target == RESULT and returns_receiver and literal(result) is None:
                facts.append(Fact(RESULT, f"{RESULT} is {action.receiver}"))
            elif action.target == RESULT and (
                result is not None or (is_last and not state + facts)
            ):
                facts += _some(self._describe(RESULT, result), 2 * _MOST_STATE_FACTS)
            if is_last and action.receiver and not state and result is None:
                unchanged = self._describe(action.receiver, variables[action.receiver])
                state = _some([f for f in unchanged if f.subject != action.receiver], 2)
        for fact in facts + state:
            if not fact.instead_of and not fact.subject.isidentifier():
                eval(_compiled(fact.subject, "eval"), variables)
        return (*facts, *state)

    def _printed(self) -> Iterator[Fact]:
        printed = self._host.output.getvalue()
        source = literal(printed) if printed else None
        if source:
            self._host.output.take()
            yield Fact("capsys", f"capsys.readouterr().out == {source}")

    def _snapshot(self, name: str, value: Any) -> set[Fact] | None:
        try:
            # Look at a copy, in case looking changes it.
            return set(self._describe(name, value if literal(value) else copy.deepcopy(value)))
        except Exception:
            return None

    def _changes(self, variables: dict[str, Any]) -> Iterator[Fact]:
        for name, at_first in self._at_first.items():
            facts = self._describe(name, variables[name])
            changed = [f for f in facts if f.instead_of or at_first is None or f not in at_first]
            yield from _some(changed, _MOST_STATE_FACTS)


def _some(facts: list[Fact], most: int) -> list[Fact]:
    """The first few facts, each with all its fallbacks."""
    kept = {""}
    chosen = []
    for fact in facts:
        most -= not fact.instead_of
        if fact.instead_of in kept and (fact.instead_of or most >= 0):
            kept.add(fact.assertion)
            chosen.append(fact)
    return chosen


def _consume(lazy: Any, form: str, variables: dict[str, Any]) -> tuple[Any, str]:
    if form != "list({})":
        return eval(_compiled(form.format(RESULT), "eval"), {**variables, RESULT: lazy}), form
    items = [item for _, item in zip(range(_MOST_YIELDS), lazy)]
    if len(items) < _MOST_YIELDS:
        return items, form
    return items[:_FIRST_YIELDS], f"list({reference('itertools', 'islice')}({{}}, {_FIRST_YIELDS}))"


@functools.lru_cache(maxsize=4096)
def _compiled(source: str, mode: str) -> CodeType:
    code: CodeType = compile(source, "<test>", mode)
    return code
