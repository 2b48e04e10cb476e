"""What the command says about a comparison, and about the update of a suite."""

from collections.abc import Iterator, Sequence

from testgen.program.python.changes.findings import ChangedTest, Comparison, Difference
from testgen.program.result import FileResult, ProgramResult
from testgen.prose import counted, listing

_SHOWN = 12
_NAMES = 3
_LONGEST = 300


def comparison_summary(result: ProgramResult) -> list[str]:
    compared = [(file, file.comparison) for file in result.files if file.comparison]
    revision = compared[0][1].revision if compared else "that revision"
    lines = [line for file, found in compared if found.has_changed for line in _of(file, found)]
    if new := [file.target.label for file, found in compared if found.is_new]:
        lines += [f"Not in {revision}, so with nothing to compare: {listing(new, _NAMES)}", ""]
    if differences := result.differences:
        verb = "behaves" if len(differences) == 1 else "behave"
        return [
            *lines,
            f"{counted(len(differences), 'function')} {verb} differently than in {revision}.",
        ]
    if not any(found.has_changed for _, found in compared):
        return [*lines, f"No function that {revision} has is touched by a change."]
    return [
        *lines,
        f"No difference from {revision} was found. A search cannot prove that there is none.",
    ]


def _of(file: FileResult, found: Comparison) -> Iterator[str]:
    reach = f"{counted(found.calls, 'call')} compared"
    if found.changed_lines:
        reach += (
            f", reaching {found.reached_lines:,} of {counted(found.changed_lines, 'changed line')}"
        )
    else:
        reach += "; the change is in what it imports"
    count = counted(len(found.differences), "difference") if found.differences else "no difference"
    yield f"{file.target.label}: {count} in {reach}"
    yield from _calls(found.differences)
    for lines, where in (
        (found.missed_lines, ""),
        (found.missed_old_lines, f" of {found.revision}"),
    ):
        if lines:
            noun = "line" if len(lines) == 1 else "lines"
            yield f"  Not reached: {noun} {listing(map(str, lines), _SHOWN)}{where}"
    if found.missed_lines or found.missed_old_lines:
        yield "  --example or --existing may show the way there."
    if found.one_sided:
        yield f"  Only one version could run {counted(found.one_sided, 'more call')}."
    if found.unrepeatable:
        yield f"  Too changeable to compare: {listing(found.unrepeatable, _NAMES)}"
    yield ""


def update_summary(result: ProgramResult, *, is_update: bool, is_held: bool) -> list[str]:
    """What became of the tests that were there. If `is_held`, nothing is written."""
    lines = []
    for file in result.files:
        if not (update := file.update):
            continue
        name = file.target.module.name
        if update.changed:
            tests = counted(len({change.test for change in update.changed}), "test")
            lines += [f"{name}: behaviour changed in {tests}", *_calls(update.changed), ""]
        if is_held:
            continue
        done = [("accepted the change in", update.accepted), ("added", update.added)]
        done = [(verb, names) for verb, names in done if names]
        done += [("removed, as their code is gone,", update.removed)] if update.removed else []
        if is_update and done:
            lines.append(f"{name}: kept {counted(len(update.kept), 'test')} as written")
        for verb, names in done:
            lead = "  " if is_update else f"{name}: "
            lines.append(f"{lead}{verb} {counted(len(names), 'test')}: {listing(names, _NAMES)}")
        if update.failing:
            lines.append(f"  still failing, and yours to mend: {listing(update.failing, _NAMES)}")
        lines += [""] * bool(done or update.failing)
    if is_held:
        lines.append("Nothing was written. If the new behaviour is right, add --accept.")
    return lines


def _calls(changes: Sequence[Difference | ChangedTest]) -> Iterator[str]:
    for change in changes[:_SHOWN]:
        was, now = change.was, change.now
        yield f"  {change.call}" + (
            f"   in {change.test}" if isinstance(change, ChangedTest) else ""
        )
        yield f"    was {_excerpt(was, now)}"
        yield f"    now {_excerpt(now, was)}"
    if more := len(changes[_SHOWN:]):
        yield f"  and {more:,} more; --json has all"


def _excerpt(text: str, other: str) -> str:
    """A long text from a little before where it parts from the other."""
    if len(text) <= _LONGEST:
        return text
    shared = next(
        (at for at, pair in enumerate(zip(text, other, strict=False)) if len({*pair}) > 1),
        min(len(text), len(other)),
    )
    start = max(shared - _LONGEST // 4, 0)
    return (
        "..." * bool(start)
        + text[start : start + _LONGEST]
        + "..." * (start + _LONGEST < len(text))
    )
