"""Drive the search: let it run, plan again over what it has missed, and survive its crashes."""

from collections import Counter
from collections.abc import Hashable, Iterable

from testgen.core.deadline import Deadline
from testgen.program.flowgraph import Arc
from testgen.program.suite.replays import Replays
from testgen.program.suite.requirements import Requirements
from testgen.program.suite.workers import Worker, WorkerLost, Workshop
from testgen.program.worker.messages import DEADLY, Candidate, Findings, Goal

# Patience is in runs without progress. It grows with the module, and with the time allowed.
_RUNS_PER_BLOCK = 600
_FEWEST_RUNS = 8_000
_MOST_RUNS = 50_000
_POLISH_PER_BLOCK = 60
_PLANS = 3
_CANDIDATES = 300
_CANDIDATES_FOR_PATHS = 1200
_STRIKES = 3
_LEAST_SECONDS = 0.3
_GRACE_SECONDS = 3.0


class Search:
    def __init__(self, workshop: Workshop, replays: Replays, requirements: Requirements) -> None:
        self._workshop = workshop
        self._replays = replays
        self._requirements = requirements
        self.goals: list[Goal] = []
        self._found: list[Candidate] = []
        self._replayed = 0
        self._arcs: set[Arc] = set()
        self._met: set[Hashable] = set()
        self._strikes: Counter[str] = Counter()
        self._deadly: frozenset[str] = frozenset()

    def run(self, deadline: Deadline, interrupt: Deadline) -> Findings:
        """Search until `deadline`. When `interrupt` expires, do not even wait for the worker."""
        findings = None
        while findings is None:
            worker = self._workshop.hire("explore")
            until = Deadline(deadline.remaining + _GRACE_SECONDS, within=interrupt)
            try:
                findings = self._explore(worker, deadline, until)
            except WorkerLost as lost:
                if not lost.operation and not self.goals:
                    raise self._workshop.import_failure(lost) from None
                if not until.expired:
                    self._strikes[lost.operation] += 1
                    self._deadly |= {lost.note}
                if deadline.expired or not lost.operation:
                    findings = Findings(self._found, len(self._found), [], {}, {}, cut_short=True)
            worker.dismiss()
        deadly = dict.fromkeys(filter(None, self._strikes), DEADLY)
        return findings._replace(skipped={**findings.skipped, **deadly})

    def _explore(self, worker: Worker, deadline: Deadline, until: Deadline) -> Findings:
        settings = self._workshop.settings
        banned = frozenset(name for name, count in self._strikes.items() if count >= _STRIKES)
        seed = settings.seed * 1000 + self._strikes.total()
        known = [found.case for found in self._found]
        [self.goals] = worker.ask("begin", seed, known, self._deadly, banned)
        blocks = sum(goal.is_block for goal in self.goals)
        scale = max(1.0, settings.time_limit / 30)
        patience = scale * min(_FEWEST_RUNS + _RUNS_PER_BLOCK * blocks, _MOST_RUNS)
        polish = (200 + _POLISH_PER_BLOCK * blocks) * (3 if self._requirements.needs_paths else 1)

        def search(runs: float, at_least: float = 0) -> None:
            seconds = max(deadline.remaining, at_least)
            self._keep(worker.ask("search", runs, polish, seconds, until=until))

        # However short the time, there should be a suite to show for it.
        search(min(polish, patience), at_least=_LEAST_SECONDS)
        for _ in range(_PLANS):
            if deadline.expired or (
                self._is_done(worker, deadline) and not self._requirements.needs_paths
            ):
                break
            suggestions = self._plan(deadline.share(0.2))
            if not suggestions:
                break
            self._keep(worker.ask("suggest", suggestions, until=until))
            search(polish / 3)
        if not self._is_done(worker, deadline):
            search(patience)
        most = _CANDIDATES_FOR_PATHS if self._requirements.needs_paths else _CANDIDATES
        findings: list[Findings] = list(worker.ask("findings", most, until=until))
        return findings[0]

    def _keep(self, candidates: Iterable[Candidate]) -> None:
        for candidate in candidates:
            self._found.append(candidate)

    def _is_done(self, worker: Worker, deadline: Deadline) -> bool:
        blocks = list(worker.ask("open_blocks"))
        if not blocks or deadline.expired:
            return not blocks
        self._catch_up()
        missed = self._requirements.judge.missed(self._arcs)
        proving = deadline.share(0.1)
        return all(self._requirements.is_hopeless(b, self.goals, missed, proving) for b in blocks)

    def _plan(self, deadline: Deadline) -> list[tuple[str, dict[str, object]]]:
        self._catch_up()
        suggestions = self._requirements.guide.suggestions(self._arcs, self._met, deadline)
        return [(name, dict(arguments)) for name, arguments in suggestions]

    def _catch_up(self) -> None:
        """Learn the real arcs of the cases found since the last time."""
        self._arcs |= self._requirements.settled_arcs
        for replay in self._replays.traced([found.case for found in self._found[self._replayed :]]):
            self._arcs |= replay.arcs
            self._met |= self._requirements.met_by(replay)
        self._replayed = len(self._found)
