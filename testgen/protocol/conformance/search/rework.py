"""Cut pieces out of a finished suite and answer their questions again.

A piece was built with what was proved at its time. Now it can rely on all that does not rest on
it, and often turns out to be needless, or to have a shorter stand-in.
"""

from collections import defaultdict

from testgen.core.deadline import Deadline
from testgen.protocol.conformance.search.growth import grow
from testgen.protocol.conformance.search.moves import OVERLAP, MoveSearch
from testgen.protocol.conformance.search.proof import Proof, Run

_LONGEST_CUT = 9
_KEEP = 0.5
_OWN = 0.6


def reworked(proof: Proof, search: MoveSearch, cuts: int, deadline: Deadline) -> Proof | None:
    """A finished proof that differs in about `cuts` places, if one is found that costs no more."""
    rng, table = search.rng, proof.table
    asking: dict[Run, list[int]] = defaultdict(list)
    for run, position in proof.steps:
        asking[run].append(position - proof.questions.spare)
    words = {run: tuple(run.word) for run in proof.runs}
    ends = {run: run.states[-1] for run in proof.runs}
    if not any(weights := [len(run.word) - run.fixed for run in proof.runs]):
        return None

    unsettled: set[tuple[int, int]] = set()
    tails: list[tuple[Run, int]] = []
    for run in dict.fromkeys(rng.choices(proof.runs, weights, k=cuts)):
        end = len(run.word)
        if rng.random() < _KEEP and (later := [at for at in asking[run] if at > run.fixed]):
            end = rng.choice(later)
            tails.append((run, end))
        start = max(run.fixed, end - rng.randint(1, _LONGEST_CUT))
        if all(position >= start for position in asking[run]):
            start = run.fixed  # what is left would lead to nothing
        words[run], ends[run] = words[run][:start], run.states[start]
        asked = slice(max(0, start - OVERLAP), end + proof.questions.spare)
        unsettled.update(zip(run.states[asked], run.word[asked], strict=False))

    for run, start in tails:
        hosts = [run] if rng.random() < _OWN else rng.sample(proof.runs, min(30, len(proof.runs)))
        state = run.states[start]
        ways = {
            host: way
            for host in (*hosts, run)
            if (way := search.routes(ends[host]).get(state)) is not None
        }
        if ways:
            host = min(
                ways,
                key=lambda host: (
                    table.word_cost(ends[host], ways[host])
                    + (0 if words[host] else table.reset_cost)
                ),
            )
            words[host] += ways[host] + tuple(run.word[start:])
            ends[host] = run.states[-1]

    trial = Proof(proof.questions, proof.anchors)
    trial.adopt((word, run.fixed) for run, word in words.items())
    # The questions of the cut pieces go first. Most of the others only wait for them.
    for transitions in (unsettled, None):
        search.concentrate(transitions, search.worth)
        grow(trial, search, deadline, ceiling=proof.cost)
    return trial if trial.finished and trial.cost <= proof.cost else None
