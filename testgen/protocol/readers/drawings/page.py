"""The diagrams and transition tables of a page, each as a source with the page's line numbers."""

import html
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from testgen.formats.dot import is_dot
from testgen.formats.source import Source
from testgen.protocol.model import Model
from testgen.protocol.readers.choice import Diagram
from testgen.protocol.readers.drawings import grids, preprocessor
from testgen.protocol.readers.drawings.dot import read_dot_machine
from testgen.protocol.readers.drawings.flowchart import read_flowchart
from testgen.protocol.readers.drawings.headings import speaks_of_states
from testgen.protocol.readers.drawings.label import plain
from testgen.protocol.readers.drawings.page_tables import TableOnPage, whole_tables
from testgen.protocol.readers.drawings.state_diagram import has_states, read_mermaid, read_plantuml
from testgen.protocol.readers.drawings.table import form_of, read_form

# Blocks are found in one pass, so that nothing inside one is taken for a heading or a table.
_PART = re.compile(
    r"""
      ^[ \t]*+(?:(?:[-*+]|\d+\.)\ +)?(?P<fence>`{3,}+|~{3,}+(?!\n\n)|:::(?=\ ?mermaid))[ {.]*+
        [^\n`]*+\n(?P<fenced>(?s:.*?))(?:^[ \t]*(?P=fence)|\Z)
    | <(?P<tag>div|pre|code)\ [^<>]*?class=["'](?:language-)?mermaid\b[^<>]*>
        (?P<html>(?s:.*?))(?:</(?P=tag)>|\Z)
    | \{[{%][<%]?\ *(?:mermaid|plantuml)\b.*\n(?P<templated>(?s:.*?))(?:\{\{[<%]\ */|\{%|\Z)
    | ^(?P<margin>[ \t]*+)\.\.\ (?:mermaid|(?:plant)?uml|graphviz|code(?:-block)?|list-table)::.*\n
        (?:[ \t]+:.*\n)*+(?P<indented>(?:(?P=margin)[ \t].*\n|[ \t]*\n)*+)
    | ^\[(?:source,\ ?)?"?(?:mermaid|plantuml|graphviz)\b.*\n(?P<rule>-{4,}|\.{4,})\n
        (?P<ruled>(?s:.*?))(?:^(?P=rule)|\Z)
    | (?P<plantuml>^[ \t]*+(?i:[@\\]startuml)\b(?s:.*?)(?:^[ \t]*(?i:[@\\]enduml)\b|\Z))
    | ^[ \t]*+[@\\]dot\b.*\n(?P<doxygen>(?s:.*?))(?:[@\\]enddot|\Z)
    | (?:\"{3}|'{3}|`)\s*+(?P<string>stateDiagram(?:-v2)?\ *\n(?:(?!\"{3}|'{3}|`)(?s:.))*+)
    | (?P<table>(?i:<table\b(?s:.*?)(?:</table>|\Z)))
    | ^\|={3,}\n(?P<asciidoc>(?s:.*?))(?:^\|===|\Z)
    | (?P<boxes>^[ \t]*+[+┌][-─]{2}\S*+\ *\n(?:[ \t]*+[+|│├└].*+\n)++)
    | (?P<columns>^[ \t]*+=++(?:\ ++=++){1,99}+\ *\n.++\n(?:.++\n)*+)
    | (?P<pipes>^(?=.*\|).*+\n(?=.*\|)[ \t|:]*+-[ \t|:+-]*+\n(?:(?=.*\|).*+\n)*+)
    | ^(?P<level>\#{1,6}|={1,6})[ \t]+(?P<heading>.+)
    | <h(?P<size>[1-6])\b[^<>]*+>(?P<caption>.{1,500}?)</h
    | ^(?P<title>\w.*+)\n(?P<underline>={3,}+|-{3,}+)$
    """,
    re.MULTILINE | re.VERBOSE,
)
_GRIDS = {
    "table": grids.from_html,
    "asciidoc": grids.from_asciidoc,
    "boxes": grids.from_boxes,
    "columns": grids.from_columns,
    "pipes": grids.from_pipes,
    "list": grids.from_list,
}
_QUOTE = re.compile(r"(?m)^[ \t]*+(?:> ?)++")
_COMMENT = re.compile(r"(?m)^[ \t]*+(?://[/!]?|\*(?!/)|#|--|;+)(?: |$)")
EXTENSIONS = (".md", ".markdown", ".mdx", ".rst", ".adoc", ".asciidoc", ".html", ".htm")
_OWN_COMMENTS = ("", ".txt", ".fsm", ".kiss", ".kiss2", *EXTENSIONS)
_PLANTUML = re.compile(r"(?ims)^[ \t]*@startuml\b.*?(?:^[ \t]*@enduml\b|\Z)")
_MERMAID = re.compile(
    r"\s*+(?>---(?s:.*?)\n\s*---\s*+)?(?:%%(?:\{[^%]*+%%|.*+)\s*+)*+"
    r"(?:(stateDiagram)|(?:flowchart(?:-\w+)?|graph)"
    r"(?=[ \t]*(?:[A-Z]{2}\b|[<>^v])?[ \t]*(?:[\n;]|%%)))"
)
_NAME = re.compile(r"(?im)^[ \t]*(?:@startuml[ \t]+|title[ \t:]+)(\S.*)")
# How surely each is a state machine. The last is offered only if the page has nothing else.
_STATE_DIAGRAM, _WHOLE_TABLE, _TABLE, _BARE_TABLE, _GRAPH, _DOUBTFUL = range(6)


class _Block(NamedTuple):
    """`headings` has the nearest first."""

    line: int
    text: str
    language: str
    headings: tuple[str, ...]


def diagrams_of(page: Source) -> list[Diagram]:
    diagrams: list[Diagram] = []
    tables: list[TableOnPage] = []
    for block in _blocks(page):
        if block.language in _GRIDS:
            grid = _GRIDS[block.language](block.text, block.line)
            tables.append(TableOnPage(grid, block.headings))
            form = form_of(grid) if grid.rows else None
            if form and (
                not form.is_guess or speaks_of_states(" ".join([*block.headings[:1], *grid.header]))
            ):
                rank = _TABLE if form.has_events else _BARE_TABLE
                rank = _DOUBTFUL if form.is_guess else _GRAPH if tables[-1].forbids else rank
                read = partial(read_form, page, form)
                diagrams.append(Diagram("table", block.headings, block.line, read, rank))
        elif found := _kind(Source(page.name, block.text), block.language):
            kind, rank, reader = found
            names = (*(plain(n).strip('"') for n in _NAME.findall(block.text)[:2]), *block.headings)
            read = partial(_read, reader, page.name, block)
            diagrams.append(Diagram(kind, names, block.line, read, rank))
    diagrams += whole_tables(page, tables, _WHOLE_TABLE)
    if not diagrams and page.suffix != ".md" and re.search(r"(?m)^[ \t]*stateDiagram", page.text):
        return [Diagram("state diagram", (), None, partial(read_mermaid, page))]
    return [diagram for diagram in diagrams if diagram.rank != _DOUBTFUL] or diagrams


def _read(reader: Callable[[Source], Model], name: str, block: _Block) -> Model:
    return reader(Source(name, "\n" * (block.line - 1) + block.text))


def _kind(block: Source, language: str) -> tuple[str, int, Callable[[Source], Model]] | None:
    """The kind of a diagram, its rank and its reader."""
    if found := _MERMAID.match(block.text):
        if found[1]:
            return "state diagram", _STATE_DIAGRAM, read_mermaid
        return "flowchart", _GRAPH, read_flowchart
    if language in ("plantuml", "puml", "uml"):
        rank = _STATE_DIAGRAM if has_states(block.text) else _DOUBTFUL
        return "state diagram", rank, read_plantuml
    return ("graph", _GRAPH, read_dot_machine) if is_dot(block) else None


def _bare(page: Source) -> str:
    """Without the marks that begin each line of a quotation, or of a comment in a program."""
    if page.suffix in _OWN_COMMENTS or page.suffix in preprocessor.EXTENSIONS:
        return _QUOTE.sub("", page.text)
    return _COMMENT.sub("", page.text)


def _blocks(page: Source) -> Iterator[_Block]:
    if _MERMAID.match(page.text):
        yield _Block(1, page.text, "", ())
        return
    text = _bare(page) + "\n"
    headings: dict[int, str] = {}
    line, counted = 1, 0
    for found in _PART.finditer(text):
        if heading := found["heading"] or found["title"] or found["caption"]:
            marks = found["level"] or ""
            level = int(found["size"] or len(marks) or 1 + ("-" in found["underline"]))
            headings = {n: each for n, each in headings.items() if n < level}
            headings[level] = re.sub(r"<[^<>]*>|\{#.*\}", "", grids.as_text(heading)).strip("# ")
            continue
        group = found.lastgroup or ""  # each kind of block has its body last
        body, language = found[group], group
        if group in ("fenced", "templated", "indented", "ruled"):
            opening = found[0].partition("\n")[0].lower()
            language = "plantuml" if "uml" in opening else "list" * ("list-table" in opening)
        elif group in ("html", "plantuml"):
            body = html.unescape(body) if group == "html" else re.sub(r"\\(?=\w+uml)", "@", body)
        blocks = [(each.start(), each[0], "plantuml") for each in _PLANTUML.finditer(body)]
        for offset, block, language in blocks or [(0, body, language)]:  # noqa: B020
            line += text.count("\n", counted, counted := found.start(group) + offset)
            yield _Block(line, block, language, tuple(reversed(headings.values())))
