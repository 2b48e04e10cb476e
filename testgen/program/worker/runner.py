"""Run one case under the guards, and say how it ended and what can be asserted about it."""

from __future__ import annotations

import contextlib
import copy
import functools
import io
import sys
import threading
import zlib
from collections.abc import Callable, Iterator
from types import AsyncGeneratorType, CodeType, CoroutineType, ModuleType
from typing import Any, NamedTuple, Protocol

from testgen.program.search.cases import RESULT, Action, Case, Step, actions_of, reference
from testgen.program.worker.endings import Ending, judge
from testgen.program.worker.facts import facts_about
from testgen.program.worker.fixtures import MonkeyPatch, namespace_for_cases
from testgen.program.worker.host import Host
from testgen.program.worker.limits import Overrun
from testgen.program.worker.literals import class_source, has_address, literal
from testgen.program.worker.messages import DEADLY, Fact, Observation
from testgen.program.worker.state import ModuleState, imprint

OVERRUN = "does not finish within the limits on time and memory"

_MOST_YIELDS = 40
_FIRST_YIELDS = 5
_MOST_STATE_FACTS = 3
_MOST_MESSAGE = 100
_RUN_ASYNC = reference("asyncio", "run")


class Run(NamedTuple):
    ending: Ending
    case: Case
    """Without its idle steps, and those that came after an exception."""
    result: Any = None
    detail: str = ""
    line: int = 0
    observations: tuple[Observation, ...] = ()


class Witness(Protocol):
    """Whatever records the coverage of a run."""

    def paused(self) -> contextlib.AbstractContextManager[None]: ...

    def checkpoint(self) -> Callable[[], None]:
        """A function that forgets all that is recorded from now until it is called."""


class Runner:
    """A test is about its last step and what sets that up.

    So a step on the way that changes nothing counts for nothing. Otherwise the fewest tests would
    be long chains of unrelated calls.
    """

    def __init__(self, host: Host, module: ModuleType, witness: Witness) -> None:
        self.host = host
        self.deadly: frozenset[str] = frozenset()
        """The notes of runs that killed an earlier worker."""
        self._witness = witness
        self.state = ModuleState(module)
        self._monkeypatch = MonkeyPatch()
        self._namespace = namespace_for_cases(self._monkeypatch)
        self._threads = threading.active_count()

    def run(self, case: Case, observer: Observer | None = None) -> Run:
        host = self.host
        host.guards.reset()
        actions = actions_of(case)
        note = f"{case.steps[-1].operation}\n{zlib.crc32(ascii(actions).encode())}"
        if note in self.deadly:
            return Run(Ending.BLOCKED, case, detail=DEADLY)
        host.note(note)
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
        steps: list[Step] = []
        observations: list[Observation] = []
        result = None
        for step, action in zip(case.steps, actions):
            is_last = action is actions[-1]
            is_optional = not is_last and action.target in ("", RESULT)
            forget = self._witness.checkpoint() if is_optional else None
            before = imprint(variables[action.receiver]) if forget and action.receiver else None
            if action.setup:
                exec(_compiled("\n".join(action.setup), "exec"), variables)
            if observer:
                observer.before(action, variables)
            form = "{}"
            try:
                mode = "eval" if action.target else "exec"
                result = eval(_compiled(action.call, mode), variables)
                form = self._consumer(result, action) if action.target == RESULT else form
                result, form = _consume(result, form, variables)
            except (Exception, SystemExit) as error:
                action = action._replace(call=form.format(action.call))
                return self._raised(error, Case((*steps, step)), action, observations)
            variables[action.target] = result
            if forget and before and before == imprint(variables[action.receiver]):
                forget()
                continue
            steps.append(step)
            if observer:
                action = action._replace(call=form.format(action.call))
                observations.append(Observation(action, observer.after(action, variables, is_last)))
            if forget and not action.receiver and result is not None:
                forget()
        return Run(Ending.RETURNED, Case(tuple(steps)), result, observations=tuple(observations))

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
        if len(error.args) > 1 and message == str(error.args):
            message = error.args[0] if isinstance(error.args[0], str) else ""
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
    look too. So it looks with the witness paused, and then repeats only the looks that it keeps.
    """

    def __init__(self, host: Host, witness: Witness, *, fallbacks: bool) -> None:
        self._host = host
        self._unwatched = witness.paused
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
            seen = value if literal(value) else copy.deepcopy(value)
            return set(self._describe(name, seen, thorough=True))
        except Exception:
            return None

    def _changes(self, variables: dict[str, Any]) -> Iterator[Fact]:
        for name, at_first in self._at_first.items():
            facts = self._describe(name, variables[name], thorough=True)
            changed = [f for f in facts if f.instead_of or at_first is None or f not in at_first]
            yield from _some(changed, _MOST_STATE_FACTS)


def _some(facts: list[Fact], most: int) -> list[Fact]:
    """The first few facts, each with all its fallbacks."""
    kept = [fact.assertion for fact in facts if not fact.instead_of][:most]
    return [fact for fact in facts if (*fact.instead_of, fact.assertion)[0] in kept]


def _consume(lazy: Any, form: str, variables: dict[str, Any]) -> tuple[Any, str]:
    if form == "{}":
        return lazy, form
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
