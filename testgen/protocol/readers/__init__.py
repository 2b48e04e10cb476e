"""Every model format to one `Model`. The content decides the format, and the extension helps."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from testgen.formats import workbook
from testgen.formats.collector import collector_paused
from testgen.formats.detection import Format, Formats
from testgen.formats.dot import is_dot
from testgen.formats.json import is_json, read_json
from testgen.formats.source import Source
from testgen.formats.xml import is_xml, read_xml
from testgen.protocol.model import Model
from testgen.protocol.readers.choice import Diagram, Reading, chosen
from testgen.protocol.readers.drawings import page, preprocessor
from testgen.protocol.readers.drawings.dot import graphs_of
from testgen.protocol.readers.drawings.drawio import pages_of
from testgen.protocol.readers.drawings.state_diagram import read_mermaid, read_plantuml
from testgen.protocol.readers.drawings.table import is_transition_table, read_transition_table
from testgen.protocol.readers.fsm import read_fsm
from testgen.protocol.readers.graphwalker import Drawing, join_drawings, read_drawings
from testgen.protocol.readers.kiss2 import is_kiss2, read_kiss2
from testgen.protocol.readers.python import is_python_machine, read_python_machines
from testgen.protocol.readers.scxml import read_scxml
from testgen.protocol.readers.xstate import is_xstate_source, read_xstate_source
from testgen.protocol.readers.xstate.config import read_xstate
from testgen.protocol.readers.xstate.version import EXTENSIONS as SCRIPTS
from testgen.protocol.readers.yed import read_yed

_Content: TypeAlias = list[Diagram] | list[Drawing]
_Reader: TypeAlias = Callable[[Source, Reading], _Content]
_XML = (".scxml", ".graphml", ".drawio", ".dio", ".svg")
_TABLES = (".csv", ".tsv", *workbook.EXTENSIONS)


@collector_paused()
def read_model(source: Source, *more: Source, reading: Reading | None = None) -> Model:
    """Read a model. Only GraphWalker's, which share states, can stand in several files."""
    reading = reading or Reading()
    drawings: list[Drawing] = []
    for each in (source, *more):
        content = FORMATS.detect(each).read(each, reading)
        if diagrams := [part for part in content if isinstance(part, Diagram)]:
            if more:
                cause = "only GraphWalker models can be joined from several files"
                raise each.error(cause, "Give one model at a time.")
            return chosen(source, diagrams, reading.diagram)
        drawings += [part for part in content if isinstance(part, Drawing)]
    return chosen(source, _only(source, join_drawings, drawings), reading.diagram)


def _only(source: Source, read: Callable[..., Model], *arguments: object) -> list[Diagram]:
    return [Diagram("machine", (source.stem,), None, partial(read, source, *arguments))]


def _read_json(source: Source, reading: Reading) -> _Content:
    document = read_json(source)
    if isinstance(document, dict) and "models" in document:
        return read_drawings(source, document)
    if isinstance(document, dict) and "states" in document:
        return _only(source, read_xstate, document, reading.xstate)
    cause = 'this JSON has no "models" (GraphWalker) or "states" (XState)'
    raise source.error(cause, f"Give {FORMATS}.")


def _is_xml(source: Source) -> bool:
    """A page with a diagram may begin with a tag."""
    if source.suffix in (*page.EXTENSIONS, ".vue", ".svelte") or not is_xml(source):
        return False
    return source.suffix in _XML or not _is_page(source)


def _read_xml(source: Source, _: Reading) -> _Content:
    root = read_xml(source)
    if root.tag in ("mxfile", "mxGraphModel") or root.get("content", "").startswith("<mxfile"):
        return pages_of(source, root)
    if root.tag not in ("scxml", "graphml"):
        cause = f"<{root.tag}> is neither <scxml>, <graphml> nor <mxfile>"
        raise source.error(cause, f"Give {FORMATS}.", root.line)
    return _only(source, read_scxml, root) if root.tag == "scxml" else [read_yed(source)]


def _is_page(source: Source) -> bool:
    return bool(page.diagrams_of(source))


def _read_page(source: Source, _: Reading) -> _Content:
    if diagrams := page.diagrams_of(source):
        return diagrams
    if source.suffix in page.EXTENSIONS:
        raise source.error(
            "the page has no state diagram, flowchart or transition table",
            "Add one in a ```mermaid block, or a table with the columns From, Event and To.",
        )
    return _only(
        source, read_plantuml if source.suffix in preprocessor.EXTENSIONS else read_mermaid
    )


def _is_table(source: Source) -> bool:
    """A comment in a .fsm file may look like a header."""
    unnamed = source.suffix in ("", ".txt") and "->" not in source.text
    return (unnamed or source.suffix in _TABLES) and is_transition_table(source)


def _read_tables(source: Source, _: Reading) -> _Content:
    return [
        Diagram("sheet", (sheet.sheet,), None, partial(read_transition_table, sheet))
        for sheet in filter(is_transition_table, source.sheets)
    ] or _only(source, read_transition_table)


def _read_rest(source: Source, _: Reading) -> _Content:
    if source.suffix != ".fsm" and "->" not in source.text:
        raise source.error("this is no state machine in a format that is known", f"Give {FORMATS}.")
    return _only(source, read_fsm)


FORMATS: Formats[_Reader] = Formats(
    "a state machine",
    Format("GraphWalker", (".json",), is_json, _read_json),
    Format("XState", (".json",), is_json, _read_json),
    Format("yEd", (".graphml",), _is_xml, _read_xml),
    Format("SCXML", (".scxml",), _is_xml, _read_xml),
    Format("draw.io", (".drawio", ".dio"), _is_xml, _read_xml),
    Format("DOT", (".dot", ".gv"), is_dot, lambda source, _: graphs_of(source)),
    Format("PlantUML", preprocessor.EXTENSIONS, _is_page, _read_page),
    Format("Mermaid", (".mmd", ".mermaid", *page.EXTENSIONS), _is_page, _read_page),
    Format("XState", SCRIPTS, is_xstate_source, read_xstate_source),
    Format("Python", (".py",), is_python_machine, read_python_machines),
    Format("KISS2", (".kiss", ".kiss2"), is_kiss2, lambda source, _: _only(source, read_kiss2)),
    Format("a transition table", _TABLES, _is_table, _read_tables),
    default=Format(".fsm", (), None, _read_rest),
)
