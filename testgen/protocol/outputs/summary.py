"""A suite, its run and its grade in a few lines, for the terminal and the heads of files."""

from collections.abc import Iterator
from textwrap import indent

from testgen.prose import counted, listing
from testgen.protocol.result import ProtocolSuite, SuiteGrade
from testgen.protocol.running.faults import Fault
from testgen.protocol.running.follower import WrongAnswer
from testgen.protocol.running.run import VERDICTS, Run
from testgen.render.escape import gap, number

_FAULTS_SHOWN, _SURVIVORS_SHOWN, _MISSES_SHOWN = 5, 2, 4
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
        *_what_is_checked(suite),
    ]
    if suite.max_states is not None:
        promise = f"every faulty implementation with at most {counted(suite.max_states, 'state')}"
        opening = "It is complete: it" if suite.complete else "It is not proved complete, but it"
        lines.append(f"{opening} detects {promise}.")
    elif suite.method not in ("tour", "uio"):
        lines.append("It is not proved complete.")
    steps = (step for test in suite.tests for step in test.steps)
    if suite.model.machine.guarded and (guarded := sum(bool(step.given) for step in steps)):
        lines.append(f"Before {counted(guarded, 'step')}, the adapter's arrange() must set guards.")
        if suite.max_states is not None:
            lines.append("The proof assumes that no step depends on a guard that it does not set.")
    if doubtful := sum(bool(test.choice) for test in suite.tests):
        lines.append(
            f"Unverified: {counted(doubtful, 'test')} that a correct system might not follow."
        )
    return lines


def _what_is_checked(suite: ProtocolSuite) -> Iterator[str]:
    moves = suite.model.machine.transitions
    silent = sum(not moves[position].output for walk in suite.walks for position in walk)
    if suite.model.observes_states and suite.length:
        yield "Each step checks the state reached."
    elif silent:
        state = ", or else the name of the state reached" * suite.model.accepts_states
        share = f"{silent:,} of {suite.length:,}"
        yield f"Each step checks the output. In {share}, that is none{state}."
    elif suite.length:
        yield "Each step checks the output."
    taken, total = suite.copies
    if suite.method == "tour" and taken < total and len(suite.wanted) == len(suite.model.arrows):
        yield (
            f"It takes {taken:,} of the {total:,} transitions of the expanded machine; "
            "--every-copy takes them all."
        )


def describe_run(suite: ProtocolSuite) -> list[str]:
    """Each fault with its trace, and then the verdicts. Nothing if the suite was not run."""
    if not (run := suite.run):
        return []
    lines = []
    for count, fault in enumerate(run.faults, 1):
        lines.append(f"\nFault {count}: {run.name(fault.suspect)}")
        if count <= _FAULTS_SHOWN:
            lines += [indent(f"{describe_fault(fault)}\n{fault.shown_by}", "  ")]
    others = [(n, why) for n, why in run.failures.items() if not isinstance(why, WrongAnswer)]
    if others:
        lines.append(
            f"\n{_tests([number for number, _ in others])} could not start: {others[0][1]}"
        )
    if run.decided_nothing and run.strays:
        position, where = next(iter(run.strays.items()))
        lines.append(f"\nTest {position + 1} left its plan: {where}")
    return [*lines, *([""] if lines else []), *describe_verdicts(suite, run)]


def describe_verdicts(suite: ProtocolSuite, run: Run) -> Iterator[str]:
    tally = (
        f"{run.verdicts.count(v):,} {v.replace('_', ' ')}" for v in VERDICTS if v in run.verdicts
    )
    found = f"; {counted(len(run.faults), 'suspect transition')}" if run.faults else ""
    opening = "Ctrl-C stopped the run" if run.interrupted else "Ran the suite"
    yield f"{opening}: {', '.join(tally) or 'empty'}{found}."
    if run.unseen and "not_run" not in run.verdicts:
        never = (f'"{suite.model.arrows[arrow]}"' for arrow in sorted(run.unseen))
        yield f"Never seen: {listing(never, _MISSES_SHOWN)}."
    if run.strays and suite.max_states is not None:
        yield f"The guarantee does not hold here: {counted(len(run.strays), 'test')} strayed."
    if run.decided_nothing and not run.interrupted:
        yield "No test could be decided."
    if "inconclusive" in run.verdicts and suite.model.machine.guarded and not run.arranges:
        yield (
            "To let the tests choose the guards, give the adapter a method arrange(conditions), "
            'or run a program as "exec:--json COMMAND".'
        )


def describe_fault(fault: Fault) -> str:
    """What a fault seems to be, which tests it fails, and how sure its trace is."""
    if fault.goes_to is not None:
        cause = f"The system seems to go to {fault.goes_to} instead."
    elif fault.suspect != fault.shown_by.trace[-1]:
        cause = "It seems to leave the system in a wrong state."
    else:
        cause = "It gives a wrong answer."
    tests = (
        f"{_tests(fault.tests)} failed on it." if fault.tests else "It lay behind another failure."
    )
    if fault.confirmed:
        return f"{cause} {tests} The shortest trace found, confirmed by running it:"
    return f"{cause} {tests} No second run has confirmed this trace:"


def _tests(positions: list[int]) -> str:
    numbers = listing((position + 1 for position in positions), _MISSES_SHOWN)
    return f"Test{'s' * (len(positions) > 1)} {numbers}"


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
