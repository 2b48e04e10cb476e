"""Run one case under the guards, and say how it ended and what can be asserted about it."""

from __future__ import annotations

import io
import sys
import threading
import zlib
from itertools import islice
from types import AsyncGeneratorType, CoroutineType, ModuleType
from typing import Any, NamedTuple

from testgen.program.search.cases import RESULT, Action, Case, Step, actions_of, reference
from testgen.program.worker.endings import Ending, judge
from testgen.program.worker.fixtures import MonkeyPatch, compiled, namespace_for_cases
from testgen.program.worker.host import Host
from testgen.program.worker.limits import Overrun
from testgen.program.worker.literals import class_source, has_address
from testgen.program.worker.messages import DEADLY, Observation
from testgen.program.worker.observer import Observer, Witness
from testgen.program.worker.state import ModuleState, imprint

OVERRUN = "does not finish within the limits on time and memory"

_MOST_YIELDS = 60
_FIRST_YIELDS = 5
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
        self._begun = 0
        self.state = ModuleState(module)
        self._monkeypatch = MonkeyPatch()
        self._namespace = namespace_for_cases(self._monkeypatch)
        self._threads = threading.active_count()
        self._recursion_limit = sys.getrecursionlimit()

    def run(self, case: Case, observer: Observer | None = None) -> Run:
        host = self.host
        host.guards.reset()
        actions = actions_of(case)
        self._begun = 0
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
        obstacle = self._tidy_up() or (run.detail if run.ending is Ending.BLOCKED else "")
        culprit = Case(case.steps[: self._begun or None])
        return Run(Ending.BLOCKED, culprit, detail=obstacle) if obstacle else run

    def _perform(self, case: Case, actions: list[Action], observer: Observer | None) -> Run:
        variables = dict(self._namespace)
        steps: list[Step] = []
        observations: list[Observation] = []
        result = None
        for step, action in zip(case.steps, actions):
            self._begun += 1
            is_last = action is actions[-1]
            is_optional = not is_last and action.target in ("", RESULT)
            forget = self._witness.checkpoint() if is_optional else None
            before = imprint(variables[action.receiver]) if forget and action.receiver else None
            if action.setup:
                exec(compiled("\n".join(action.setup), "exec"), variables)
            if observer:
                observer.before(action, variables)
            form = "{}"
            try:
                mode = "eval" if action.target else "exec"
                result = eval(compiled(action.call, mode), variables)
                form = self._consumer(result, action) if action.target == RESULT else form
                result, form = self._consume(result, form, variables)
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
            # Only a plain command is mere set-up. Anything else deserves a test of its own.
            if forget and not (
                action.receiver and (result is None or result is variables[action.receiver])
            ):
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

    def _consume(self, lazy: Any, form: str, variables: dict[str, Any]) -> tuple[Any, str]:
        if form == "{}":
            return lazy, form
        if form != "list({})":
            return eval(compiled(form.format(RESULT), "eval"), {**variables, RESULT: lazy}), form
        first = list(islice(lazy, _FIRST_YIELDS))
        forget = self._witness.checkpoint()
        rest = list(islice(lazy, _MOST_YIELDS)) if len(first) == _FIRST_YIELDS else []
        if len(rest) < _MOST_YIELDS:
            return first + rest, form
        forget()  # it may be endless, so the test will take only the first few
        return first, f"list({reference('itertools', 'islice')}({{}}, {_FIRST_YIELDS}))"

    def _raised(
        self, error: BaseException, case: Case, action: Action, observations: list[Observation]
    ) -> Run:
        if isinstance(error, MemoryError):
            raise error
        ending, line = judge(error, case.steps[-1], self.host)
        message = str(error)
        detail = f"{type(error).__name__}: {message[:_MOST_MESSAGE]}"
        if ending is not Ending.RAISED:
            return Run(ending, case, None, detail, line, (Observation(action, ()),))
        if len(error.args) > 1 and message == str(error.args):
            message = (
                error.args[0] if isinstance(error.args[0], str) and error.args[0] in message else ""
            )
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
        host.tidy_up()
        if sys.getrecursionlimit() != self._recursion_limit:
            sys.setrecursionlimit(self._recursion_limit)
            obstacle = obstacle or "changes the interpreter's recursion limit"
        threads, self._threads = self._threads, threading.active_count()
        return obstacle or ("leaves a thread running" if self._threads > threads else "")
