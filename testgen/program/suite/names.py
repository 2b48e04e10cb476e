"""Name each test by what it does, and by the condition that sets it apart from the others."""

# ruff: noqa: SIM905 - lists of words read best as text

import ast
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from testgen.program.search.cases import RESULT, Constant
from testgen.program.suite.phrases import constant_words, phrase, with_article, words
from testgen.program.suite.selection import Draft, Example, facts_to_assert
from testgen.program.worker.messages import Goal

_LONGEST = 78
_SPECIAL_METHODS = {
    "eq": "equality", "ne": "inequality", "lt": "less than", "le": "at most", "gt": "greater than",
    "ge": "at least", "getitem": "lookup", "setitem": "assignment", "delitem": "deletion",
    "contains": "membership", "len": "length", "iter": "iteration", "enter": "context",
    "add": "addition", "sub": "subtraction", "mul": "multiplication", "truediv": "division",
    "neg": "negation", "bool": "truth",
}  # fmt: skip
_VERBS = frozenset(
    (
        "add apply build calculate capitalize check clear collapse combine compare compute "
        "convert count create decode delete determine encode escape extract fill filter find "
        "format generate get group insert join make mark merge normalize parse raise read "
        "reformat remove render replace return reverse round set sort split strip transform "
        "translate turn update validate wrap write yield"
    ).split()
)
_LOOSE_ENDS = frozenset(
    (
        "a an and any as at by for from given if in into is its of on or that the to which with"
    ).split()
)


def names_for(drafts: Sequence[Draft], goals: list[Goal], docstrings: dict[str, str]) -> list[str]:
    shared = [frozenset.intersection(*(e.candidate.goals for e in d.examples)) for d in drafts]
    tests_with = Counter(goal for reached in shared for goal in reached)
    tests_of = Counter(map(function_of, drafts))
    names: list[str] = []
    for draft, reached in zip(drafts, shared, strict=True):
        function = function_of(draft)
        conditions = _conditions(reached, goals, tests_with, function)
        summary = _summary(docstrings.get(function, ""))
        options = list(_options(draft, conditions, summary, tests_of[function] == 1))
        spelled = ["_".join(f"test {_subject(function)} {option}".split()) for option in options]
        fitting = [name for name in spelled if len(name) <= _LONGEST] or [min(spelled, key=len)]
        numbered = (f"{fitting[0]}_{number}" for number in range(2, len(drafts) + 2))
        names.append(next(name for name in (*fitting, *numbered) if name not in names))
    return names


def function_of(draft: Draft) -> str:
    """The function whose call ends the test; for a closure, the one that made it."""
    steps = draft.examples[0].candidate.case.steps
    return next(step.operation for step in reversed(steps) if not step.operation[0].isdigit())


def _subject(function: str) -> str:
    *owners, name = function.split(".")
    special = _SPECIAL_METHODS.get(name.strip("_")) if name.startswith("__") else None
    return " ".join([*map(words, owners), special or words(name)])


def _options(
    draft: Draft, conditions: list[str], summary: str, is_only_test: bool
) -> Iterator[str]:
    """Endings for the name, the best first."""
    outcomes = {_outcome(example) for example in draft.examples}
    outcome = outcomes.pop() if len(outcomes) == 1 else ""
    last = draft.examples[0].replay.observations[-1]
    if last.raises:
        error = words(last.raises.rpartition(".")[2])
        outcome = "exits" if error == "system exit" else f"raises {error}"
        for condition in conditions[:1]:
            yield f"{outcome} {condition}"
            yield f"raises {condition}"
        yield f"{outcome} {_trimmed(words(re.split('[:(]', last.message)[0]))}"
    elif is_only_test or not conditions:
        yield from filter(None, (summary, outcome))
    for condition in conditions[:4]:
        yield f"{outcome} {condition}"
        yield condition
    for first, second in pairwise(conditions[:4]):
        yield f"{first} and {second.removeprefix('when ')}"
    yield from filter(None, (summary, f"{outcome} {_arguments(draft.examples[0])}".strip()))
    yield outcome or _kind_of_result(draft.examples[0])


def _conditions(
    reached: frozenset[int], goals: list[Goal], tests_with: Counter[int], function: str
) -> list[str]:
    """Phrases for what the test decides, the most telling first."""
    own_blocks = [goals[at] for at in reached if goals[at].kind == "block" and tests_with[at] == 1]
    ranked = []
    for at in sorted(reached):
        goal = goals[at]
        text = _phrase(goal)
        is_also_opposite = goal.kind in ("true", "false") and goal.near in reached
        if text and not (is_also_opposite and goal.kind == "false" and tests_with[at] > 1):
            opens_own_block = any(b.first and b.line <= goal.line <= b.first for b in own_blocks)
            is_cryptic = (
                sum(len(word) == 1 and word.isalpha() and word != "a" for word in text.split()) > 1
            )
            is_elsewhere = goal.function.removesuffix(".__init__") != function
            rank = (min(tests_with[at], 6) + 2 * is_cryptic, not opens_own_block, is_elsewhere)
            ranked.append((*rank, -goal.line, text))
    return list(dict.fromkeys(text for *_, text in sorted(ranked)))


def _phrase(goal: Goal) -> str:
    if goal.kind in ("true", "false"):
        return phrase(goal.text, goal.kind == "true")
    keyword, _, rest = goal.text.partition(" ")
    if goal.kind == "block" and keyword == "except":
        return "after " + " or ".join(
            words(name.rpartition(".")[2]) for name in rest.split(",")[:2]
        )
    if goal.kind == "block" and keyword == "case":
        return f"for {_trimmed(words(rest)) or 'anything else'}"
    return ""


def _outcome(example: Example) -> str:
    """What the last call does, if a few words can say it."""
    facts = facts_to_assert(example.replay.observations[-1])
    for fact in facts:
        subject, _, expected = re.sub(" is ", " == ", fact.assertion, count=1).partition(" == ")
        if subject == RESULT and expected in ("True", "False", "None"):
            return f"{'returns' if expected == 'None' else 'is'} {expected.lower()}"
        if subject == RESULT and expected in ("''", "[]", "{}", "()", "set()", "b''"):
            return "is empty"
        if subject == RESULT and re.fullmatch(r"'[A-Za-z]{2,12}'|0", expected):
            is_echo = expected in example.replay.observations[-1].action.call
            return (
                "keeps its input" if is_echo and expected != "0" else f"returns {words(expected)}"
            )
    subjects = [fact.subject for fact in facts]
    if "capsys" in subjects:
        return "prints"
    if subjects and not any(RESULT in subject for subject in subjects):
        changed = re.findall(r"[^\W\d]\w*", subjects[0].partition("[")[0])[-1]
        return f"updates {words(changed)}"
    return ""


def _kind_of_result(example: Example) -> str:
    for fact in example.replay.observations[-1].facts:
        if found := re.fullmatch(rf"isinstance\({RESULT}, (?:.*\.)?(\w+)\)", fact.assertion):
            return f"returns {with_article(words(found[1]))}"
    return "returns a result"


def _arguments(example: Example) -> str:
    arguments = example.candidate.case.steps[-1].arguments
    options = [words(argument.name) for argument in arguments if argument.style == "keyword"]
    if options:
        return "with " + " and ".join(options[:2])
    constants = [constant_words(a.value.value) for a in arguments if isinstance(a.value, Constant)]
    return "of " + " and ".join(constants) if constants and all(constants) else ""


def _summary(docstring: str) -> str:
    """The opening of a docstring that starts with a verb, in the third person.

    >>> _summary("Convert an integer to a Roman numeral.")
    'converts an integer to a roman numeral'
    """
    verb, _, rest = words(re.split(r"[.,;:(]\s|\n\n", docstring + " ")[0]).partition(" ")
    stem = next(
        (
            s
            for s in (verb, verb[:-1], verb[:-2])
            if s in _VERBS and (s == verb or verb.endswith("s"))
        ),
        "",
    )
    if not stem:
        return ""
    third_person = stem[:-1] + "ies" if stem.endswith("y") else stem + "s"
    return f"{third_person} {_trimmed(rest)}".strip()


def _trimmed(text: str, most: int = 6) -> str:
    """At most a few words, ending before a word that would leave the phrase hanging."""
    kept = text.split()
    if len(kept) > most:
        ends = [at for at in range(2, most + 1) if kept[at] in _LOOSE_ENDS]
        kept = kept[: ends[-1] if ends else most]
    while kept and kept[-1] in _LOOSE_ENDS:
        kept.pop()
    return " ".join(kept)


def docstrings_of(tree: ast.Module) -> dict[str, str]:
    """By qualified name, in the order of the source, for functions, classes and methods."""
    found = {}
    pending = [(node, "") for node in reversed(tree.body)]
    while pending:
        node, scope = pending.pop()
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            found[scope + node.name] = ast.get_docstring(node) or ""
            scope += f"{node.name}."
        pending += [(child, scope) for child in reversed(getattr(node, "body", []))]
    return found
