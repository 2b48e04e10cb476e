"""Plans and suites to look at: the HTML report, the Markdown plan, and the drawing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from testgen.program.flowgraph import Flowgraph
from testgen.program.outputs.obstacles import by_obstacle, main_obstacle, missed_branch
from testgen.program.outputs.suite_summary import share
from testgen.program.planning.plans import Plan
from testgen.program.result import FileResult, ProgramResult
from testgen.render import drawing
from testgen.render.templates import Templates

# Past these, a page only lists what it has no room or time to draw.
_SECTIONS = 150
_DRAWN_BLOCKS = 800
_CHOICES = 40
_LINES = 400
_ROWS = 1000


class Choice(NamedTuple):
    """A test or a planned path, which lights its edges and lines when it is chosen."""

    name: str
    text: str
    edges: list[int]
    blocks: list[int]
    lines: list[int]


class Missed(NamedTuple):
    line: int
    what: str
    why: str


@dataclass(frozen=True)
class Section:
    """One function on the page. `source` holds numbered lines, and `svg` may be empty."""

    file: str
    plan: Plan
    source: list[tuple[int, str]]
    svg: str
    choices: list[Choice]
    choices_in_all: int
    are_tests: bool
    missed: list[Missed]


def html(result: ProgramResult, templates: Templates) -> str:
    functions = [(file, plan) for file in result.files for plan in file.plans]
    branching = [each for each in functions if not each[1].flowgraph.is_straight]
    missed = {file.target: _missed(file) for file in result.files}
    branching = [each for each in branching if each[1].paths or each[1].left_out()]
    sections: dict[int, Section] = {}
    room = _DRAWN_BLOCKS
    for file, plan in (branching or functions)[:_SECTIONS]:
        graph = plan.flowgraph
        drawn = len(graph.blocks) <= room and drawing.fits(len(graph.blocks), len(graph.edges))
        room -= len(graph.blocks) if drawn else 0
        sections[id(plan)] = _section(file, plan, missed[file.target], templates, drawn=drawn)
    anchors = {key: number for number, key in enumerate(sections)}
    return templates.render(
        "program_report.html.j2",
        document=result.verdict(),
        result=result,
        sections=list(sections.values()),
        rows=[(file, plan, anchors.get(id(plan))) for file, plan in functions[:_ROWS]],
        missed=[(file, missed[file.target]) for file in result.files if file.suite],
        obstacles=by_obstacle(result.files),
        main_obstacle=main_obstacle,
        share=share,
    )


def markdown(result: ProgramResult, templates: Templates) -> str:
    return templates.render("program_plan.md.j2", result=result)


def dot(result: ProgramResult, templates: Templates) -> str:
    return _dot([plan.flowgraph for plan in result.plans], templates)


def svg(result: ProgramResult, templates: Templates) -> str:
    blocks = sum(len(plan.flowgraph.blocks) for plan in result.plans)
    edges = sum(len(plan.flowgraph.edges) for plan in result.plans)
    if not drawing.fits(blocks, edges):
        raise drawing.too_large(blocks, edges)
    return str(drawing.to_svg(dot(result, templates)))


def _dot(graphs: Sequence[Flowgraph], templates: Templates, *, beside_source: bool = False) -> str:
    return templates.render("program_flowgraph.dot.j2", graphs=graphs, beside_source=beside_source)


def _section(
    file: FileResult, plan: Plan, missed: list[Missed], templates: Templates, *, drawn: bool
) -> Section:
    graph = plan.flowgraph
    source = _source(file, graph)
    choices = _tests(file, graph) if file.suite else _paths(plan)
    own_lines = {line for block in graph.blocks for line in block.lines}
    return Section(
        file=file.target.label,
        plan=plan,
        source=source[:_LINES],
        svg=drawing.to_svg(_dot([graph], templates, beside_source=True)) if drawn else "",
        choices=choices[:_CHOICES],
        choices_in_all=len(choices) if file.suite else len(plan.paths),
        are_tests=bool(file.suite),
        missed=[branch for branch in missed if branch.line in own_lines],
    )


def _source(file: FileResult, graph: Flowgraph) -> list[tuple[int, str]]:
    """The function's lines in its file. A dump has only the code of its blocks."""
    if graph.line is None or graph.last_line is None:
        return []
    lines = file.source.text.split("\n", graph.last_line)[graph.line - 1 : graph.last_line]
    indent = len(lines[0]) - len(lines[0].lstrip())
    trimmed = (text[indent:] if text[:indent].isspace() else text for text in lines)
    return list(enumerate(trimmed, start=graph.line))


def _paths(plan: Plan) -> list[Choice]:
    graph = plan.flowgraph
    choices = []
    for number, path in enumerate(plan.paths[:_CHOICES], start=1):
        blocks = sorted(set(graph.blocks_on(path)))
        lines = {line for block in blocks for line in graph.blocks[block].lines}
        lines |= {line for edge in path if (line := graph.edges[edge].line)}
        words = [plan.heading(number - 1), *(plan.in_words(number - 1) or ["No decision."])]
        text = "\n".join(filter(None, words))
        choices.append(Choice(f"Path {number}", text, sorted(set(path)), blocks, sorted(lines)))
    return choices


def _tests(file: FileResult, graph: Flowgraph) -> list[Choice]:
    """The tests that run the function, those that are about it first."""
    tests = file.suite.tests if file.suite else ()
    choices = []
    for test in sorted(tests, key=lambda test: test.function != graph.name):
        arcs = set(test.arcs)
        edges = [n for n, edge in enumerate(graph.edges) if not arcs.isdisjoint(edge.arcs)]
        blocks = {end for n in edges for end in (graph.edges[n].tail, graph.edges[n].head)}
        ran = {abs(line) for arc in arcs for line in arc}
        lines = ran & {line for block in blocks for line in graph.blocks[block].lines}
        if edges:
            choices.append(Choice(test.name, test.source, edges, sorted(blocks), sorted(lines)))
    return choices


def _missed(file: FileResult) -> list[Missed]:
    branches = file.suite.missed if file.suite else ()
    return [Missed(branch.line, *missed_branch(file, branch)) for branch in branches]
