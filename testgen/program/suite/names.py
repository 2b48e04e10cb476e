"""Name each test by what it does, and by the condition that sets it apart from the others."""

import ast
import builtins
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from testgen.program.search.cases import RESULT, Constant
from testgen.program.search.outline import Outline
from testgen.program.suite.phrases import (
    constant_words,
    phrase,
    summary,
    trimmed,
    with_article,
    words,
)
from testgen.program.suite.selection import Draft, Example, facts_to_assert
from testgen.program.worker.messages import Goal

_LONGEST = 79
_SPECIAL_METHODS = {
    "eq": "equality", "ne": "inequality", "lt": "less than", "le": "at most", "gt": "greater than",
    "ge": "at least", "getitem": "lookup", "setitem": "assignment", "delitem": "deletion",
    "contains": "membership", "len": "length", "iter": "iteration", "enter": "context",
    "add": "addition", "sub": "subtraction", "mul": "multiplication", "truediv": "division",
    "neg": "negation", "bool": "truth",
}  # fmt: skip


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
    def __init__(self, outline: Outline, goals: list[Goal]) -> None:
        self._outline = outline
        self._goals = goals
        returned = (node.value for node in ast.walk(outline.tree) if isinstance(node, ast.Return))
        constants = (node.value for node in returned if isinstance(node, ast.Constant))
        self._words_returned = {repr(c) for c in constants if isinstance(c, str) and c.isalpha()}

    def names(self, drafts: Sequence[Draft]) -> list[str]:
        shared = [frozenset.intersection(*(e.candidate.goals for e in d.examples)) for d in drafts]
        tests_with = Counter(goal for reached in shared for goal in reached)
        returning = Counter(
            function_of(d) for d in drafts if not d.examples[0].candidate.grade.raises
        )
        names: list[str] = []
        for draft, reached in zip(drafts, shared, strict=True):
            function = function_of(draft)
            # What the clock or a die decided today would be a false name tomorrow.
            is_fickle = any("chance" in example.replay.traits for example in draft.examples)
            conditions = [] if is_fickle else self._conditions(reached, tests_with, function)
            if draft.examples[0].candidate.grade.raises:
                endings = _endings_for_an_error(draft, conditions)
            else:
                endings = self._endings(draft, conditions, is_alone=returning[function] == 1)
            spelled = [
                "_".join(f"test {_subject(function)} {e}".split()) for e in endings if e.strip()
            ]
            fitting = [name for name in spelled if len(name) <= _LONGEST] or [min(spelled, key=len)]
            numbered = (f"{fitting[0]}_{number}" for number in range(2, len(drafts) + 2))
            names.append(next(name for name in (*fitting, *numbered) if name not in names))
        return names

    def _endings(self, draft: Draft, conditions: list[_Condition], is_alone: bool) -> Iterator[str]:
        """For a call that returns, the best first."""
        example = draft.examples[0]
        outcomes = {self._outcome(example) for example in draft.examples}
        outcome = outcomes.pop() if len(outcomes) == 1 else ""
        definition = self._outline.functions.get(function_of(draft))
        purpose = summary((definition and ast.get_docstring(definition)) or "")
        telling = [c.text for c in conditions if not c.is_obscure and c.tests <= 2]
        if is_alone:
            yield from (purpose, outcome)
            telling = [c.text for c in conditions if c.text in telling and not c.is_elsewhere]
        for text in telling[:2]:
            yield from (f"{outcome} {text}", text)
        yield purpose
        if len(draft.examples) == 1 or _options(example):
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
        last = example.replay.observations[-1]
        facts = facts_to_assert(last)
        subjects = [fact.subject for fact in facts]
        if "capsys" in subjects:
            return "prints"
        if any(".read_text(" in subject for subject in subjects):
            return "writes a file"
        for fact in facts:
            found = re.fullmatch(rf"{RESULT} (?:is|==) (.*)", fact.assertion)
            expected = found[1] if found else ""
            if expected in ("True", "False", "None"):
                return f"returns {expected.lower()}"
            if expected in ("''", "[]", "{}", "()", "set()", "b''"):
                return "is empty"
            if expected == "0" or expected in self._words_returned:
                return f"returns {words(expected.lower())}"
        if subjects and not any(RESULT in subject for subject in subjects):
            changed = re.findall(r"[^\W\d]\w*", subjects[0].partition("[")[0])[-1]
            return f"updates {words(changed)}"
        return ""


def function_of(draft: Draft) -> str:
    """The function whose call ends the test; for a closure, the one that made it."""
    steps = draft.examples[0].candidate.case.steps
    names: list[str] = [step.operation for step in steps if not step.operation[0].isdigit()]
    return names[-1]


def _subject(function: str) -> str:
    *owners, name = function.replace(".<locals>", "").split(".")
    special = _SPECIAL_METHODS.get(name.strip("_")) if name.startswith("__") else None
    return " ".join([*map(words, owners), special or words(name)])


def _endings_for_an_error(draft: Draft, conditions: list[_Condition]) -> Iterator[str]:
    last = draft.examples[0].replay.observations[-1]
    error = words(last.raises.rpartition(".")[2])
    outcome = "exits" if error == "system exit" else f"raises {error}"
    for condition in conditions[:1]:
        if not (condition.is_obscure or condition.is_on_the_way or error in condition.text):
            yield from (f"{outcome} {condition.text}", f"raises {condition.text}")
    # The message's first sentence if it is short, without the values that it quotes.
    given = set(re.findall(r"\d+", last.action.call))
    said = re.split(r"[:(;,]|\. ", re.sub(r"'[^']*'|\"[^\"]*\"", "", last.message))[0]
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


def _kind_of_result(example: Example) -> str:
    last = example.replay.observations[-1]
    if last.action.call.startswith("list(") or "(collect(" in last.action.call:
        return "yields its items"
    for fact in last.facts:
        if found := re.fullmatch(rf"isinstance\({RESULT}, (?:.*\.)?(\w+)\)", fact.assertion):
            is_constructor = last.action.call.partition("(")[0].endswith(f".{found[1]}")
            return (
                "is built from its arguments"
                if is_constructor
                else f"returns {with_article(words(found[1]))}"
            )
    return "returns a result"


def _options(example: Example) -> str:
    steps = example.candidate.case.steps
    arguments = (*steps[-1].arguments, *steps[0].arguments)
    options = dict.fromkeys(
        words(a.name) for a in arguments if a.style in ("keyword", "environment")
    )
    return "with " + " and ".join(list(options)[:2]) if options else ""


def _arguments(example: Example) -> str:
    values = [argument.value for argument in example.candidate.case.steps[-1].arguments]
    spelled = [
        constant_words(value.value) if isinstance(value, Constant) else "" for value in values
    ]
    return "of " + " and ".join(spelled) if 0 < len(spelled) <= 2 and all(spelled) else ""
