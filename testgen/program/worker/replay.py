"""Run cases on the untouched module, to learn what they cover and which facts hold every time."""

from __future__ import annotations

import functools
import random
import sys
from collections.abc import Iterator

from testgen.program.search.cases import Case, source_of
from testgen.program.worker.endings import Ending
from testgen.program.worker.host import Host
from testgen.program.worker.messages import Observation, Replay, agreed
from testgen.program.worker.observer import Observer
from testgen.program.worker.runner import Runner
from testgen.program.worker.surroundings import Chance, vary_machine
from testgen.program.worker.tracer import Tracer

_SHUFFLES = 3
_PATIENCE = 4  # these cases have met the limits once, and tracing slows them


class Replayer:
    def __init__(self, host: Host) -> None:
        variant = host.assignment.variant
        vary_machine(variant)
        random.seed(variant)
        self._random = random.Random(variant)
        self._chance = Chance(variant)
        self._chance.install()
        self._chance.begin(jump=variant % 2 == 1)  # for what is computed on import
        self._tracer = Tracer(host.path)
        host.stopwatch.skip_sleeps()
        host.stopwatch.patience = _PATIENCE
        with self._tracer.watching():
            module = host.load()
        self._import_arcs = frozenset(self._tracer.arcs)
        self._chance.watch_datetime(host.package)
        self._runner = Runner(host, module, self._tracer)
        self._observer = Observer(host, self._tracer, fallbacks=True)

    def on_import(self) -> Iterator[frozenset[tuple[int, int]]]:
        yield self._import_arcs

    def alone(self, cases: list[Case], draws: int) -> Iterator[Replay]:
        """Trace each case from the module's first state. One that consults chance runs often."""
        for case in cases:
            self._runner.state.restore()
            self._chance.begin(jump=False)
            with self._tracer.watching():
                replay = self._replay(case)
            replay = replay._replace(
                arcs=frozenset(self._tracer.arcs),
                invocations=self._tracer.invocations,
                globals_changed=self._runner.state.changed_names(),
            )
            for _ in range(draws if replay.observations and self._chance.was_consulted() else 0):
                self._runner.state.restore()
                self._chance.begin(jump=True)
                replay = agreed(replay, self._replay(case))
            yield replay
        self._runner.host.stopwatch.rest()

    def together(self, cases: list[Case]) -> Iterator[Replay]:
        """What holds for each case in several orders, with the state that the others leave."""
        forwards = list(range(len(cases)))
        shuffles = [self._random.sample(forwards, len(cases)) for _ in range(_SHUFFLES)]
        replays: list[list[Replay]] = [[] for _ in cases]
        # Twice over, since the user's other tests may well have made the same calls.
        for turn, order in enumerate((forwards * 2, forwards[::-1], *shuffles)):
            changes_state = self._runner.state.restore()
            if turn == 2 and not changes_state:
                break
            for position in order:
                self._chance.begin(jump=False)
                replays[position].append(self._replay(cases[position]))
        self._runner.host.stopwatch.rest()
        yield from (functools.reduce(agreed, runs) for runs in replays)

    def _replay(self, case: Case) -> Replay:
        run = self._runner.run(case, self._observer)
        guards = self._runner.host.guards
        stopped_early = run.case.steps[-1] is not case.steps[-1]
        is_test = run.ending in (Ending.RETURNED, Ending.RAISED) and not stopped_early
        if not is_test or guards.reads_outside:  # another machine has other files
            return Replay(())
        by_itself = guards.sets_environment and "monkeypatch.setenv" not in source_of(case)
        traits = {
            "files": guards.uses_files,
            "environment": by_itself,
            "chance": self._chance.was_consulted(),
        }
        observations = tuple(map(self._portable, run.observations))
        return Replay(observations, traits=frozenset(filter(traits.get, traits)))

    def _portable(self, observation: Observation) -> Observation:
        """Without what names a folder of this machine."""
        folders = (self._runner.host.assignment.root, sys.prefix, sys.base_prefix)

        def is_portable(text: str) -> bool:
            return not any(folder in text for folder in folders if len(folder) > 1)

        facts = tuple(fact for fact in observation.facts if is_portable(fact.assertion))
        message = observation.message if is_portable(observation.message) else ""
        return observation._replace(facts=facts, message=message)
