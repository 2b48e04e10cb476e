"""The diagrams and transition tables of a page, each as a source with the page's line numbers."""

import csv
import html
import io
import re
from collections.abc import Callable, Iterator
from functools import partial

from testgen.formats.dot import is_dot
from testgen.formats.source import Source
from testgen.protocol.model import Model
from testgen.protocol.readers.choice import Diagram
from testgen.protocol.readers.drawings.dot import read_dot_machine
from testgen.protocol.readers.drawings.flowchart import read_flowchart
from testgen.protocol.readers.drawings.state_diagram import has_states, read_mermaid, read_plantuml
from testgen.protocol.readers.drawings.table import (
    has_events,
    is_transition_table,
    read_transition_table,
)

# Blocks are found in one pass, so that nothing inside one is taken for a heading or a table.
_PART = re.compile(
    r"""
      ^[ \t]*(?P<fence>`{3,}+|~{3,}+|:::(?=\ ?mermaid))[ {.]*+(?P<language>[\w-]*+)[^\n`]*+\n
        (?P<fenced>(?s:.*?))(?:^[ \t]*(?P=fence)|\Z)
    | <(?P<tag>div|pre)\ [^<>]*?class=["']mermaid\b[^<>]*>(?P<html>(?s:.*?))(?:</(?P=tag)>|\Z)
    | ^\.\.\ (?:mermaid|uml)::.*\n(?:[ \t]+:.*\n)*(?P<indented>(?:[ \t].*\n|\n)*+)
    | ^\[(?:mermaid|plantuml)\b.*\n(?P<rule>-{4,}|\.{4,})\n(?P<ruled>(?s:.*?))(?:^(?P=rule)|\Z)
    | (?P<plantuml>^[ \t]*(?i:@startuml)\b(?s:.*?)(?:^[ \t]*(?i:@enduml)\b|\Z))
    | (?P<table>^(?=.*\|).*+\n(?=.*\|)[ \t|:]*+-[ \t|:-]*+\n(?:(?=.*\|).*+\n)*+)
    | ^(?P<level>\#{1,6}|={1,6})[ \t]+(?P<heading>.+)
    | ^(?P<title>\w.*+)\n(?P<underline>={3,}+|-{3,}+)$
    """,
    re.MULTILINE | re.VERBOSE,
)
_PLANTUML = re.compile(r"(?ims)^[ \t]*@startuml\b.*?(?:^[ \t]*@enduml\b|\Z)")
_MERMAID = re.compile(
    r"\s*+(?:---(?s:.*?)\n\s*---\s*+)?(?:%%(?:\{[^%]*+%%|.*+)\s*+)*+"
    r"(?:(stateDiagram)|(?:flowchart(?:-\w+)?|graph)"
    r"(?=[ \t]*(?:[A-Z]{2}\b|[<>^v])?[ \t]*(?:[\n;]|%%)))"
)
_NAME = re.compile(r"(?im)^[ \t]*(?:@startuml[ \t]+|title[ \t:]+)(\S.*)")
_CELL = re.compile(r"((?:\\.|`[^`]*`|[^|])*+)\|")
_INLINE = re.compile(
    r"`+([^`]*)`+|\[([^\[\]]*+)\]\([^()]*+\)|(?<![\w*])(\*\*?|__?)(?=[^\s*])(.{1,200}?)\3(?!\w)"
)
_STATE_DIAGRAM, _TABLE, _BARE_TABLE, _GRAPH = range(4)  # how surely each is a state machine

_Found = tuple[str, int, Callable[[Source], Model]]
"""The kind of a diagram, its rank and its reader."""


def diagrams_of(page: Source) -> list[Diagram]:
    """PlantUML that shows no states is left out, unless nothing else is there."""
    parts = [(0, page.text, "", ())] if _MERMAID.match(page.text) else _parts(page.text + "\n")
    diagrams: list[Diagram] = []
    others: list[Diagram] = []
    for line, text, language, headings in parts:
        if found := _kind(Source(page.name, text), language):
            kind, rank, reader = found
            names = (*(name.strip('" ') for name in _NAME.findall(text)[:2]), *headings)
            if reader is read_transition_table:
                read = partial(read_transition_table, Source(page.name, text), line)
            else:
                read = partial(_read, reader, page.name, line, text)
            stateless = reader is read_plantuml and not has_states(text)
            (others if stateless else diagrams).append(Diagram(kind, names, line + 1, read, rank))
    if not diagrams and page.suffix != ".md" and re.search(r"(?m)^[ \t]*stateDiagram", page.text):
        return [Diagram("state diagram", (), None, partial(read_mermaid, page))]
    return diagrams or others


def _read(reader: Callable[[Source], Model], name: str, line: int, text: str) -> Model:
    return reader(Source(name, "\n" * line + text))


def _kind(block: Source, language: str) -> _Found | None:
    if language == "table":
        if not is_transition_table(block):
            return None
        return "table", _TABLE if has_events(block) else _BARE_TABLE, read_transition_table
    if found := _MERMAID.match(block.text):
        if found[1]:
            return "state diagram", _STATE_DIAGRAM, read_mermaid
        return "flowchart", _GRAPH, read_flowchart
    if language in ("plantuml", "puml", "uml"):
        return "state diagram", _STATE_DIAGRAM, read_plantuml
    return ("graph", _GRAPH, read_dot_machine) if is_dot(block) else None


def _parts(text: str) -> Iterator[tuple[int, str, str, tuple[str, ...]]]:
    """The lines above each block, its text, its language, and its headings, the nearest first."""
    headings: dict[int, str] = {}
    line = counted = 0
    for found in _PART.finditer(text):
        if heading := found["heading"] or found["title"]:
            level = len(found["level"] or "") or 1 + found["underline"].startswith("-")
            headings = {n: each for n, each in headings.items() if n < level}
            headings[level] = re.sub(r"<[^<>]*>|\{#.*\}", "", _as_text(heading)).strip("# ")
            continue
        groups = ("fenced", "html", "indented", "ruled", "plantuml", "table")
        group = next(name for name in groups if found[name] is not None)
        body, language = found[group], (found["language"] or group).lower()
        if group in ("indented", "ruled") and "uml" in found[0].partition("\n")[0]:
            language = "plantuml"
        blocks = [(each.start(), each[0], "plantuml") for each in _PLANTUML.finditer(body)]
        if group in ("table", "html"):
            blocks = [(0, _as_csv(body) if group == "table" else html.unescape(body), language)]
        for offset, block, language in blocks or [(0, body, language)]:  # noqa: B020
            line += text.count("\n", counted, counted := found.start(group) + offset)
            yield line, block, language, tuple(reversed(headings.values()))


def _as_csv(table: str) -> str:
    """The rule below the header becomes an empty row, so that each row keeps its line."""
    written = io.StringIO()
    writer = csv.writer(written, delimiter="\t", lineterminator="\n", quoting=csv.QUOTE_ALL)
    width = 0
    for number, row in enumerate(table.split("\n")[:-1]):
        inner = re.sub(r"(?<!\\)\|$", "", row.strip().removeprefix("|")) + "|"
        if len(cells := _CELL.findall(inner)) > width > 0:  # an "or" that nobody escaped
            cells = _CELL.findall(inner.replace(" || ", r" \|\| "))
        width = width or len(cells)  # Markdown shows no more cells than the header has
        writer.writerow([] if number == 1 else [_as_text(cell).strip() for cell in cells[:width]])
    return written.getvalue()


def _as_text(markdown: str) -> str:
    """Without the marks of code, links and emphasis."""
    text = _INLINE.sub(lambda m: m[1] or m[2] or (m[4] or "").replace("`", ""), markdown)
    return re.sub(r"\\([|*_\[\]])", r"\1", text)
