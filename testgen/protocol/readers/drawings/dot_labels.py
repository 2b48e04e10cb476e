"""What the labels of a DOT file say, by the conventions of AALpy, LearnLib and people."""

import html
import re
from collections import Counter
from collections.abc import Iterator

from testgen.formats.attributed import Edge, Html, Node
from testgen.formats.source import Source

_LINE_BREAK = re.compile(r"(?i)<br\b[^<>]*>")
_PROBABILITY = re.compile(r" ?: ?(0\.\d+|1(\.0+)?)$")
_BRACKETED = re.compile(r"([^\[]+) \[([^\[\]]+)\]")
_COMPARES = re.compile("[<>=!&]|^else$")
_REQUEST = re.compile(r"^(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS) /\S+$")
_PARENTHESES = re.compile(r"\(\w[^()]*+\)")
_ENTITY = re.compile(r"&#?\w{1,30};")
_WORDS = re.compile(r"\w+(\s*,\s*\w+)+")


def label_of(element: Node | Edge) -> str:
    return element.attributes.get("label", "")


def is_stochastic(edges: list[Edge]) -> bool:
    """Whether each label ends in a probability, as AALpy writes them."""
    found = [_PROBABILITY.search(label_of(edge)) for edge in edges]
    return all(found) and any("." in match[1] for match in found if match)


def has_output(label: str) -> bool:
    lines = lines_of(label)
    below = isinstance(label, Html) and len(lines) > 1 and not lines[1].startswith("[")
    return below or "/" in _outside_parentheses(_REQUEST.sub("", "".join(lines)))


def _outside_parentheses(text: str) -> str:
    """A text of the same length, in which a slash in parentheses is blotted out."""
    return _PARENTHESES.sub(lambda found: "_" * len(found[0]), text)


def lines_of(label: str) -> list[str]:
    """The text of a label as Graphviz shows it, line by line."""
    if isinstance(label, Html):
        rows = _LINE_BREAK.split(re.sub(r"(?i)</tr>", "<br>", label))
        lines = [html.unescape(re.sub(r"<[^<>]*>", "", row)) for row in rows]
    else:
        lines = re.sub(r"\\(?:[nlr]|(\W))", lambda escape: escape[1] or "\n", label).split("\n")
        if "&" in label:
            lines = [_ENTITY.sub(lambda entity: html.unescape(entity[0]), line) for line in lines]
    return [line.strip() for line in lines if line.strip()]


class Labels:
    """Reads edge labels, by the conventions that the whole file shows."""

    def __init__(self, source: Source, edges: list[Edge], state_outputs: dict[str, str]) -> None:
        self.source = source
        self.state_outputs = state_outputs
        labels = list(map(label_of, edges))
        # LearnLib always writes " / ", which leaves a bare slash free for inputs like "GET /a".
        self.slash = " / " if all(" / " in label for label in labels) else "/"
        # "0,1" is a list of two inputs, but a file that also has "0,0" holds vectors.
        heads = (label.partition("/")[0].replace(" ", "").split(",") for label in labels)
        self.lists = all(
            len(set(words)) == len(words) or not _WORDS.fullmatch(",".join(words))
            for words in heads
        )
        bracketed = (
            (edge.tail, _BRACKETED.fullmatch(label.partition("/")[0].strip()))
            for edge, label in zip(edges, labels, strict=True)
            if "[" in label
        )
        self.rivals = Counter((tail, found[1]) for tail, found in bracketed if found)
        self.stochastic = is_stochastic(edges)
        if self.stochastic:
            source.warn("the probabilities on the edges are not tested.")

    def read(self, edge: Edge) -> Iterator[tuple[str, str, str]]:
        """The input, guard and output of each transition that an edge stands for."""
        label = label_of(edge)
        lines = lines_of(_PROBABILITY.sub("", label) if self.stochastic else label)
        if self.state_outputs:
            pairs = [(line, self.state_outputs[edge.head]) for line in lines]
        elif isinstance(label, Html) and len(lines) == 2 and "/" not in lines[0]:
            pairs = [(symbol, lines[1]) for symbol in lines[0].split(" | ")]
        else:
            pairs = [self.split(edge, text.replace("\n", " ")) for text in transitions_in(lines)]
        for symbols, output in pairs:
            names, guard = self.guarded(edge, symbols)
            several = self.lists and _WORDS.fullmatch(names)
            for symbol in names.split(",") if several else [names]:
                yield symbol.strip(), guard, output

    def guarded(self, edge: Edge, text: str) -> tuple[str, str]:
        """Brackets hold a guard if they compare something, or tell the uses of an input apart."""
        found = _BRACKETED.fullmatch(text)
        if found and (_COMPARES.search(found[2]) or self.rivals[edge.tail, found[1]] > 1):
            return found[1].strip(), found[2]
        return text, ""

    def split(self, edge: Edge, text: str) -> tuple[str, str]:
        before, slash, _ = _outside_parentheses(text).partition(
            self.slash if self.slash in text else "/"
        )
        symbol, output = text[: len(before)], text[len(before) + len(slash) :]
        if not slash or not symbol.strip():
            raise self.source.error(
                f'the label "{text}" has no {"input" if slash else "output"}',
                'Write "input / output".',
                edge.line,
                edge.column,
            )
        return symbol.strip(), output.strip()


def transitions_in(lines: list[str]) -> list[str]:
    """Tell "a, b", "a/0, b/1" and a line for each transition from a label that is wrapped."""
    if len(lines) == 1 and _WORDS.fullmatch(lines[0]):
        words = [word.strip() for word in lines[0].split(",")]
        return words if len(set(words)) == len(words) else lines
    if not lines or not all("/" in line for line in lines):
        return ["\n".join(lines)]
    pieces = [piece for line in lines for piece in re.split("[,;]", line)]
    return pieces if all(re.fullmatch(r"\s*\w+\s*/\s*\w+\s*", p) for p in pieces) else lines
