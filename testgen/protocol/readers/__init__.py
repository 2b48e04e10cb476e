"""Every model format to one `Model`. The content decides the format, and the extension helps."""

from collections.abc import Callable

from testgen.formats.collector import collector_paused
from testgen.formats.detection import Format, Formats
from testgen.formats.dot import is_dot
from testgen.formats.json import is_json, read_json
from testgen.formats.source import Source
from testgen.formats.xml import is_xml, read_xml
from testgen.protocol.model import Model
from testgen.protocol.readers.diagram import read_diagram
from testgen.protocol.readers.diagram_syntax import is_diagram
from testgen.protocol.readers.dot import read_dot_machine
from testgen.protocol.readers.fsm import read_fsm
from testgen.protocol.readers.graphwalker import Drawing, join_drawings, read_drawings
from testgen.protocol.readers.kiss2 import is_kiss2, read_kiss2
from testgen.protocol.readers.scxml import read_scxml
from testgen.protocol.readers.xstate import read_xstate
from testgen.protocol.readers.yed import read_yed


@collector_paused()
def read_model(source: Source, *more: Source, needs_outputs: bool = True) -> Model:
    """Read a model. Only GraphWalker's, which share states, can stand in several files."""
    drawings: list[Drawing] = []
    for each in (source, *more):
        reader = FORMATS.detect(each).read
        read = read_dot_machine(each, needs_outputs) if reader is read_dot_machine else reader(each)
        if isinstance(read, Model):
            if more:
                cause = "only GraphWalker models can be joined from several files"
                raise each.error(cause, "Give one model at a time.")
            return read
        drawings += read
    return join_drawings(source, drawings)


def _read_json(source: Source) -> Model | list[Drawing]:
    document = read_json(source)
    if isinstance(document, dict) and "models" in document:
        return read_drawings(source, document)
    if isinstance(document, dict) and "states" in document:
        return read_xstate(source, document)
    cause = 'this JSON has no "models" (GraphWalker) or "states" (XState)'
    raise source.error(cause, f"Give {FORMATS}.")


def _is_xml(source: Source) -> bool:
    """A Markdown page with a diagram may begin with a tag."""
    return is_xml(source) and (source.suffix in (".scxml", ".graphml") or not is_diagram(source))


def _read_xml(source: Source) -> Model | list[Drawing]:
    root = read_xml(source)
    if root.tag not in ("scxml", "graphml"):
        cause = f"<{root.tag}> is neither <scxml> nor <graphml>"
        raise source.error(cause, f"Give {FORMATS}.", root.line)
    return read_scxml(source, root) if root.tag == "scxml" else [read_yed(source)]


def _read_rest(source: Source) -> Model:
    if source.suffix != ".fsm" and "createMachine" in source.text:
        remedy = "Save JSON.stringify(machine.config) as a .json file, and give that."
        raise source.error("XState is read as JSON, not as code", remedy)
    if source.suffix != ".fsm" and "->" not in source.text:
        raise source.error("this is no state machine in a format that is known", f"Give {FORMATS}.")
    return read_fsm(source)


FORMATS: Formats[Callable[[Source], Model | list[Drawing]]] = Formats(
    "a state machine",
    Format("GraphWalker", (".json",), is_json, _read_json),
    Format("XState", (".json",), is_json, _read_json),
    Format("yEd", (".graphml",), _is_xml, _read_xml),
    Format("SCXML", (".scxml",), _is_xml, _read_xml),
    Format("DOT", (".dot", ".gv"), is_dot, read_dot_machine),
    Format("PlantUML", (".puml", ".plantuml", ".pu"), is_diagram, read_diagram),
    Format("Mermaid", (".mmd", ".mermaid", ".md"), is_diagram, read_diagram),
    Format("KISS2", (".kiss", ".kiss2"), is_kiss2, read_kiss2),
    default=Format(".fsm", (), None, _read_rest),
)
