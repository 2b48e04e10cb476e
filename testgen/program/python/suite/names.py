"""Name each test by what it does, and by the condition that sets it apart from the others."""

import ast
import builtins
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from testgen.program.python.analysis.outline import Outline
from testgen.program.python.model.assertions import Consumer, Relation
from testgen.program.python.model.cases import EnvironmentVariable, Goal
from testgen.program.python.model.values import (
    RECEIVER,
    RESULT,
    Collection,
    Constant,
    Name,
    Style,
    Value,
    descendants,
    nodes,
)
from testgen.program.python.runtime.observer import CAPLOG, CAPSYS
from testgen.program.python.suite.phrases import (
    constant_words,
    phrase,
    title_of,
    trimmed,
    with_article,
    words,
)
from testgen.program.python.suite.selection import Draft, Example

_LONGEST = 79
_NO_ENDING = " "  # an empty one is skipped
_FEW_WORDS = re.compile(r"[A-Za-z]{1,12}( [A-Za-z]{1,6})?")


class _Condition(NamedTuple):
    """Sorts with the most telling first."""

    is_obscure: bool
    """It speaks of local variables, which mean nothing to the reader of a test."""
    tests: int
    is_on_the_way: bool
    """It does not itself open a block that only this test enters."""
    is_elsewhere: bool
    earliness: int
    text: str


class Namer:
    """A name says only what its test shows, so none is taken from a docstring."""

    def __init__(self, outline: Outline, goals: list[Goal]) -> None:
        self._outline = outline
        self._goals = goals
        returned = (node.value for node in ast.walk(outline.tree) if isinstance(node, ast.Return))
        constants = (node.value for node in returned if isinstance(node, ast.Constant))
        self._words_returned = {
            c for c in constants if isinstance(c, str) and _FEW_WORDS.fullmatch(c)
        }

    def names(self, drafts: Sequence[Draft]) -> list[list[str]]:
        """For each draft the names that would do, the best first."""
        shared = [frozenset.intersection(*(e.candidate.goals for e in d.examples)) for d in drafts]
        tests_with = Counter(goal for reached in shared for goal in reached)
        returning = Counter(d.function for d in drafts if not d.examples[0].candidate.grade.raises)
        names: list[list[str]] = []
        for draft, reached in zip(drafts, shared, strict=True):
            function = draft.function
            # What the clock or a die decided today would be a false name tomorrow.
            is_fickle = any(example.replay.is_fickle for example in draft.examples)
            conditions = [] if is_fickle else self._conditions(reached, tests_with, function)
            if draft.examples[0].observation.raises:
                endings = _endings_for_an_error(draft, conditions)
            else:
                endings = self._endings(draft, conditions, is_alone=returning[function] == 1)
            spelled = ["_".join(f"{title_of(function)} {e}".split()) for e in endings if e]
            fitting = [name for name in spelled if len(name) <= _LONGEST] or [min(spelled, key=len)]
            names.append(fitting)
        return names

    def _endings(self, draft: Draft, conditions: list[_Condition], is_alone: bool) -> Iterator[str]:
        """For a call that returns, the best first."""
        example = draft.examples[0]
        outcomes = {self._outcome(example) for example in draft.examples}
        outcome = outcomes.pop() if len(outcomes) == 1 else ""
        telling = [c.text for c in conditions if not c.is_obscure and c.tests <= 2]
        if is_alone:
            yield outcome
            telling = [c.text for c in conditions if c.text in telling and not c.is_elsewhere]
        for text in telling[:2]:
            yield from (f"{outcome} {text}", text)
        if is_alone and not _options(example):
            yield outcome or _kind_of_result(example, is_alone=True)
        if (len(draft.examples) == 1 and _arguments(example)) or _options(example):
            yield f"{outcome} {_options(example) or _arguments(example)}"
        others = [] if is_alone else [condition.text for condition in conditions[:4]]
        yield from (f"{outcome} {text}" for text in others)
        yield from (
            f"{first} and {second.removeprefix('when ')}" for first, second in pairwise(others)
        )
        yield from (outcome, _kind_of_result(example))

    def _conditions(
        self, reached: frozenset[int], tests_with: Counter[int], function: str
    ) -> list[_Condition]:
        goals = self._goals
        own_blocks = [
            goals[at] for at in reached if goals[at].kind == "block" and tests_with[at] == 1
        ]
        found = []
        for at in reached:
            goal = goals[at]
            goes_both_ways = goal.kind in ("true", "false") and goal.near in reached
            # Under recursion, an inner call may be what took it.
            definition = self._outline.functions[goal.function]
            is_inner = goes_both_ways and definition.name in self._outline.mentions(definition)
            if not is_inner and (text := _phrase(goal)):
                found.append(
                    _Condition(
                        is_obscure=self._is_obscure(goal)
                        or (goes_both_ways and tests_with[at] > 1),
                        tests=tests_with[at],
                        is_on_the_way=not any(b.line <= goal.line <= b.first for b in own_blocks),
                        is_elsewhere=goal.function.removesuffix(".__init__") != function,
                        earliness=-goal.line - (goal.kind == "true"),
                        text=text,
                    )
                )
        return sorted(found)

    def _is_obscure(self, goal: Goal) -> bool:
        if goal.is_block:
            return False
        nodes = list(ast.walk(ast.parse(goal.text, mode="eval")))
        signature = self._outline.functions[goal.function].args
        parameters = {node.arg for node in ast.walk(signature) if isinstance(node, ast.arg)}
        called = {id(node.func) for node in nodes if isinstance(node, ast.Call)}
        names = [node.id for node in nodes if isinstance(node, ast.Name) and id(node) not in called]
        local = [
            n for n in names if n not in parameters and n.islower() and not hasattr(builtins, n)
        ]
        texts = [n for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)]
        is_comparison = isinstance(nodes[1], ast.Compare | ast.Call)
        return bool(local) and not texts and not (is_comparison and min(map(len, local)) > 3)

    def _outcome(self, example: Example) -> str:
        """What the last call does, if a few words can say it."""
        assertions = example.observation.strongest
        seen = {node for assertion in assertions for node in nodes(assertion.subject)}
        for assertion in assertions:
            expected = assertion.expected
            about = assertion.subject.slots[-1].value if assertion.subject.slots else None
            if about == Constant("status_code") and isinstance(expected, Constant):
                return f"answers {expected.value}"
            if assertion.subject == RESULT and (
                expected == RECEIVER or len(getattr(expected, "route", ())) == 1
            ):
                return "returns itself"
            if assertion.subject != RESULT or assertion.is_about_type:
                continue
            value = expected.value if isinstance(expected, Constant) else NotImplemented
            if value in ("", b"") or (isinstance(expected, Collection) and not expected.slots):
                return "is empty"
            if value is None or value is True or value in (0, *self._words_returned):
                return f"returns {constant_words(value).lower()}"
        if example.observation.warns:
            return "warns"
        effects = {CAPSYS: "prints", CAPLOG: "logs", Constant("read_text"): "writes a file"}
        if effect := next((verb for sign, verb in effects.items() if sign in seen), ""):
            return effect
        if not assertions or RESULT in seen:
            return ""
        first = assertions[0]
        if first.relation is Relation.CALLED_WITH:
            return f"calls {words(_slot_name(example, first.subject)) or 'its callback'}"
        changed = [
            n.value for n in nodes(first.subject) if isinstance(n, Constant) and RECEIVER in seen
        ]
        return f"updates {words(str(changed[-1]))}" if changed else ""


def _slot_name(example: Example, part: Value) -> str:
    slots = dict(descendants(example.case))
    return slots[part.route].name if hasattr(part, "route") else ""


def _endings_for_an_error(draft: Draft, conditions: list[_Condition]) -> Iterator[str]:
    example = draft.examples[0]
    last = example.observation.raises
    assert last
    error = words(last.kind.path.rpartition(".")[2])
    outcome = "exits" if error == "system exit" else f"raises {error}"
    for condition in conditions[:1]:
        if not (condition.is_obscure or condition.is_on_the_way or error in condition.text):
            yield from (f"{outcome} {condition.text}", f"raises {condition.text}")
    # The message's first sentence if it is short, without the values that it quotes.
    given = {
        w
        for n in nodes(example.case)
        if isinstance(n, Constant)
        for w in words(str(n.value)).split()
    }
    said = re.split(r"[:(\[;,]|\. ", re.sub(r"'[^']*'|\"[^\"]*\"", "", last.message))[0]
    message = " ".join(word for word in words(said).split() if word not in given)
    message = trimmed(message) if 2 <= len(message.split()) <= 8 else ""
    if message and outcome != "exits":
        yield f"fails with {message}"
    yield outcome
    yield from (f"raises {condition.text}" for condition in conditions[:4])


def _phrase(goal: Goal) -> str:
    if goal.kind in ("true", "false"):
        return phrase(goal.text, goal.kind == "true")
    keyword, _, rest = goal.text.partition(" ")
    if goal.kind == "block" and keyword == "except":
        return "after " + " or ".join(
            words(name.rpartition(".")[2]) for name in rest.split(",")[:2]
        )
    if goal.kind == "block" and keyword == "case":
        return f"for {trimmed(words(rest)) or 'anything else'}"
    return ""


def _kind_of_result(example: Example, *, is_alone: bool = False) -> str:
    """A function's only test, if it has the exact result, needs just the function's name."""
    observation = example.observation
    if observation.consumer in (Consumer.LIST, Consumer.FIRST_FEW, Consumer.COLLECT):
        return "yields its items"
    for assertion in observation.assertions:
        if assertion.subject == RESULT and assertion.is_about_type:
            assert isinstance(assertion.expected, Name)
            if assertion.expected == example.case.last.callee:
                return "is built from its arguments" if example.case.last.slots else "is built"
            if is_alone and assertion not in observation.strongest:
                return _NO_ENDING
            return f"returns {with_article(words(assertion.expected.path.rpartition('.')[2]))}"
    has_result = any(RESULT in nodes(assertion.subject) for assertion in observation.strongest)
    return _NO_ENDING if is_alone else "returns a result" if has_result else "runs"


def _options(example: Example) -> str:
    case = example.case
    slots = (*case.last.slots, *case.steps[0].slots)
    names = [slot.name for slot in slots if slot.style is Style.KEYWORD and slot.type]
    names += [s.value.name for s in case.setup if isinstance(s.value, EnvironmentVariable)]
    options = list(dict.fromkeys(filter(None, map(words, names))))
    return "with " + " and ".join(options[:2]) if options else ""


def _arguments(example: Example) -> str:
    values = [slot.value for slot in example.case.last.slots if slot.type]
    spelled = [constant_words(v.value) if isinstance(v, Constant) else "" for v in values]
    return "of " + " and ".join(spelled) if 0 < len(spelled) <= 2 and all(spelled) else ""
