"""Drive the search: let it run, plan again over what it has missed, and survive its crashes."""

import contextlib
import logging
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence

from testgen.core.deadline import Deadline
from testgen.errors import InputError
from testgen.program.flowgraph import Arc
from testgen.program.python.analysis.outline import is_named_in
from testgen.program.python.model.assertions import Observation
from testgen.program.python.model.cases import Candidate, Case, Goal
from testgen.program.python.runtime import messages
from testgen.program.python.runtime.messages import Findings, MutationScore, Obstacle, Pins
from testgen.program.python.suite.replays import Replays
from testgen.program.python.suite.requirements import Requirements
from testgen.program.python.suite.workers import Worker, WorkerLost, WorkerPool

_log = logging.getLogger(__name__)

# Patience is in runs without progress. It grows with the module, and with the time allowed.
_RUNS_PER_BLOCK = 600
_FEWEST_RUNS = 8_000
_MOST_RUNS = 50_000
_FEWEST_POLISH = 300
_POLISH_PER_BLOCK = 60
_REFINING_RUNS = 40_000
_USUAL_SECONDS = 30
_PLANS = 3
_CANDIDATES = 250
_CANDIDATES_FOR_PATHS = 1200
_STRIKES = 3
_LEAST_SECONDS = 0.3
_GRACE_SECONDS = 3.0


class Searcher:
    """The worker that searches. If it dies, another takes over."""

    def __init__(self, pool: WorkerPool, pins: Pins) -> None:
        self._pool, self._pins = pool, pins
        self.scale = max(1.0, pool.settings.time_limit / _USUAL_SECONDS)
        """How many times the usual work the time limit has room for."""
        self.goals: list[Goal] = []
        self._found: list[Candidate] = []
        self._strikes: Counter[str] = Counter()
        self._deadly: frozenset[str] = frozenset()
        self._fatal: dict[str, Obstacle] = {}
        self._worker: Worker | None = None
        self._beginning: Iterator[messages.Begun] = iter(())

    def start(self) -> Worker:
        """It gets ready while testgen does something else."""
        if self._worker is None:
            banned = frozenset(name for name, count in self._strikes.items() if count >= _STRIKES)
            settings, pins = self._pool.settings, self._pins
            seed = settings.seed * 1000 + self._strikes.total()
            known = tuple(found.case for found in self._found)
            worker = self._pool.spawn()
            request = messages.BeginSearch(
                seed, pins, known, self._deadly, banned, settings.guidance
            )
            self._worker, self._beginning = worker, worker.ask(request)
        return self._worker

    def hired(self) -> Worker:
        worker = self.start()
        for begun in self._beginning:
            self.goals = begun.goals
            self._require_examples(begun.faults)
        return worker

    def note_loss(self, lost: WorkerLost, *, is_to_blame: bool) -> None:
        self._worker = None
        if lost.is_our_bug:
            _log.debug("a worker failed after running %s: %s", lost.operation, lost)
        if is_to_blame:
            self._strikes[lost.operation] += 1
            if lost.operation:
                self._fatal[lost.operation] = (
                    Obstacle.OUR_BUG if lost.is_our_bug else Obstacle.DEADLY
                )
            self._deadly |= {lost.note}

    def _require_examples(self, faults: dict[tuple[str, str], str]) -> None:
        """One that the module has no name for may be meant for another module."""
        for (name, expression), cause in faults.items():
            if self._pool.needs_examples and is_named_in(name, self._pool.source):
                cause = f"--example {name}={expression} cannot be used: {cause}"
                remedy = "Name things as this module does, or by their whole dotted names."
                raise InputError(self._pool.secrets.hidden_in(cause), remedy, self._pool.place)


class Search(Searcher):
    """One worker searches, refines and kills mutants."""

    def __init__(self, pool: WorkerPool, replays: Replays, requirements: Requirements) -> None:
        super().__init__(pool, replays.pins)
        self._replays, self._requirements = replays, requirements
        self.cut_short = False
        self._replayed = 0
        self._arcs: set[Arc] = set()
        self._met: set[Hashable] = set()

    def run(self, deadline: Deadline, interrupt: Deadline) -> Findings:
        """Search until `deadline`. When `interrupt` expires, do not even wait for the worker."""
        findings = None
        while findings is None:
            until = Deadline(deadline.remaining + _GRACE_SECONDS, within=interrupt)
            try:
                findings = self._explore(self.hired(), deadline, until)
            except WorkerLost as lost:
                self.note_loss(lost, is_to_blame=not until.expired)
                if not self.goals:
                    raise self._pool.import_failure(lost) from None
                if deadline.expired or not lost.operation:
                    findings = Findings(self._found, len(self._found), [], {}, {}, True, True)
        self.cut_short = findings.cut_short
        safe = [c for c in findings.candidates if not self._pool.secrets.are_in(c.case)]
        return findings._replace(candidates=safe, skipped=findings.skipped | self._fatal)

    def refine(self, chosen: Sequence[Candidate], deadline: Deadline) -> list[list[Candidate]]:
        """For each case, a better one and further examples."""
        groups = [[candidate] for candidate in chosen]
        self.cut_short |= bool(chosen) and deadline.expired
        if not chosen or deadline.expired:
            return groups
        runs, paths = _REFINING_RUNS * self.scale, self._requirements.needs_paths
        request = messages.Refine(tuple(chosen), paths, runs, deadline.remaining)
        try:
            for refined in self.hired().ask(request, deadline.with_grace(_GRACE_SECONDS)):
                self.cut_short |= refined.cut_short
                if not any(self._pool.secrets.are_in(c.case) for c in refined.examples):
                    groups[refined.position] = refined.examples
        except WorkerLost as lost:  # a mutant may end it; the cases are good as they are
            self.note_loss(lost, is_to_blame=False)
        return groups

    def score(self, tests: Sequence[tuple[Case, Observation]], deadline: Deadline) -> MutationScore:
        """A mutant that there was no time to try counts as alive."""
        score = MutationScore()
        request = messages.KillMutants(tuple(tests), deadline.remaining)
        with contextlib.suppress(WorkerLost):
            for so_far in self.hired().ask(request, deadline.with_grace(_GRACE_SECONDS)):
                score = so_far
        self.cut_short |= deadline.expired
        return score

    def _explore(self, worker: Worker, deadline: Deadline, until: Deadline) -> Findings:
        needs_paths = self._requirements.needs_paths
        blocks = sum(goal.is_block for goal in self.goals)
        patience = self.scale * min(_FEWEST_RUNS + _RUNS_PER_BLOCK * blocks, _MOST_RUNS)
        polish = (_FEWEST_POLISH + _POLISH_PER_BLOCK * blocks) * (3 if needs_paths else 1)

        def ask(request: messages.Request[Candidate]) -> None:
            for candidate in worker.ask(request, until):
                self._found.append(candidate)

        # However short the time, there should be a suite to show for it.
        seconds = deadline.share(0.5).at_least(_LEAST_SECONDS).remaining
        ask(messages.Search(min(polish, patience), polish, seconds))
        for _ in range(_PLANS):
            if deadline.expired or (self._is_done(worker, deadline) and not needs_paths):
                break
            if not (suggestions := self._plan(deadline.share(0.15))):
                break
            ask(messages.Suggest(suggestions))
            ask(messages.Search(polish / 3, polish, deadline.remaining))
        if not self._is_done(worker, deadline):
            ask(messages.Search(patience, polish, deadline.remaining))
        most = _CANDIDATES_FOR_PATHS if needs_paths else _CANDIDATES
        [findings] = worker.ask(messages.ReportFindings(most), until)
        return findings

    def _is_done(self, worker: Worker, deadline: Deadline) -> bool:
        blocks = list(worker.ask(messages.ListOpenBlocks()))
        if not blocks or deadline.expired:
            return not blocks
        self._catch_up()
        missed = self._requirements.coverage.missed(self._arcs)
        proving = deadline.share(0.1)
        return all(self._requirements.is_hopeless(b, self.goals, missed, proving) for b in blocks)

    def _plan(self, deadline: Deadline) -> tuple[tuple[str, dict[str, object]], ...]:
        self._catch_up()
        suggestions = self._requirements.guide.suggestions(self._arcs, self._met, deadline)
        return tuple((name, dict(arguments)) for name, arguments in suggestions)

    def _catch_up(self) -> None:
        """Learn the real arcs of the cases found since the last time."""
        self._arcs |= self._requirements.settled_arcs
        for replay in self._replays.traced([found.case for found in self._found[self._replayed :]]):
            self._arcs |= replay.arcs
            self._met |= self._requirements.met_by(replay)
        self._replayed = len(self._found)
