"""A suite, its run and its grade in a few lines, for the terminal and the heads of files."""

from collections.abc import Mapping
from typing import Any

from testgen.prose import counted, listing
from testgen.protocol.result import ProtocolSuite, SuiteGrade
from testgen.render.escape import gap, number

_FAILURES_SHOWN, _SURVIVORS_SHOWN, _MISSES_SHOWN = 3, 2, 4
_TITLES = {
    "tour": "transition tour",
    "uio": "UIO tour",
    "w": "W-method suite",
    "wp": "Wp-method suite",
    "hsi": "HSI-method suite",
    "complete": "conformance suite",
}


def describe(suite: ProtocolSuite) -> list[str]:
    """What the suite is, what it costs, and what it guarantees, in a few lines."""
    cost, bound = suite.cost, suite.lower_bound
    verdict = "optimal" if suite.optimal else f"lower bound {number(bound)}, gap {gap(cost, bound)}"
    chosen = "" if len(suite.wanted) == len(suite.model.arrows) else "chosen "
    lines = [
        f"A {_TITLES[suite.method]} of {suite.model.name}: {counted(len(suite.walks), 'test')}, "
        f"{counted(suite.length, 'input')}, cost {number(cost)} ({verdict}).",
        f"It covers {len(suite.covered & suite.wanted):,} of "
        f"{counted(len(suite.wanted), chosen + 'transition')}."
        if suite.wanted
        else "No transition is new or changed.",
    ]
    if suite.max_states is not None:
        promise = f"every faulty implementation with at most {counted(suite.max_states, 'state')}"
        opening = "It is complete: it" if suite.complete else "It is not proved complete, but it"
        lines.append(f"{opening} detects {promise}.")
    elif suite.method not in ("tour", "uio"):
        lines.append("It is not proved complete.")
    if doubtful := sum(bool(test.unverified) for test in suite.tests):
        lines.append(
            f"Unverified: {counted(doubtful, 'test')} that a correct system might not follow."
        )
    return lines


def describe_run(run: Mapping[str, Any]) -> list[str]:
    shown = [f"\nTest {f['test'] + 1}: {f['message']}\n" for f in run["failures"][:_FAILURES_SHOWN]]
    tally = (f"{run[word]:,} {word}" for word in ("passed", "failed", "inconclusive") if run[word])
    return [*shown, f"Ran the suite: {', '.join(tally) or 'empty'}."]


def describe_grade(grade: SuiteGrade) -> list[str]:
    walks, arrows = grade.suite.walks, grade.model.arrows
    inputs = counted(sum(map(len, walks)), "input")
    lines = [
        f"{counted(len(walks), 'test')}, {inputs}, cost {grade.suite.cost:.14g}.",
        f"It covers {len(grade.covered):,} of {counted(len(arrows), 'transition')}.",
    ]
    if missed := [arrows[arrow] for arrow in grade.uncovered]:
        lines.append(f"  It misses {listing(missed, _MISSES_SHOWN)}.")
    for kind, score in grade.scores.items():
        name = kind.removesuffix("_faults").replace("_", "-").capitalize()
        # Rounded down, so that 100% means all.
        share = f" ({1000 * score.killed // score.total / 10:g}%)" if score.total else ""
        sample = ", in a random sample" if score.sampled else ""
        lines.append(f"{name} faults: it finds {score.killed:,} of {score.total:,}{share}{sample}.")
        lines += [f"  It misses: {survivor}" for survivor in score.survivors[:_SURVIVORS_SHOWN]]
    return lines
