"""Every model format to one `Model`. The content decides the format, and the extension helps."""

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

_DOT = (".dot", ".gv")
_KISS2 = (".kiss", ".kiss2")
_DIAGRAM = (".puml", ".plantuml", ".pu", ".mmd", ".mermaid", ".md")
_FORMATS = "Give DOT, .fsm, KISS2, GraphWalker, yEd, PlantUML, Mermaid, SCXML or XState."


def read_model(source: Source, *more: Source, needs_outputs: bool = True) -> Model:
    """Read a model. Only GraphWalker's, which share states, can stand in several files."""
    drawings: list[Drawing] = []
    for each in (source, *more):
        read = _read(each, needs_outputs)
        if isinstance(read, Model):
            if more:
                cause = "only GraphWalker models can be joined from several files"
                raise each.error(cause, "Give one model at a time.")
            return read
        drawings += read
    return join_drawings(source, drawings)


def _read(source: Source, needs_outputs: bool) -> Model | list[Drawing]:
    if is_json(source) or source.suffix == ".json":
        document = read_json(source)
        if isinstance(document, dict) and "models" in document:
            return read_drawings(source, document)
        if isinstance(document, dict) and "states" in document:
            return read_xstate(source, document)
        raise source.error('this JSON has no "models" (GraphWalker) or "states" (XState)', _FORMATS)
    if (is_xml(source) and not is_diagram(source)) or source.suffix in (".scxml", ".graphml"):
        root = read_xml(source)
        if root.tag not in ("scxml", "graphml"):
            raise source.error(
                f"<{root.tag}> is neither <scxml> nor <graphml>", _FORMATS, root.line
            )
        return read_scxml(source, root) if root.tag == "scxml" else [read_yed(source)]
    if is_dot(source) or (source.suffix in _DOT and not is_diagram(source)):
        return read_dot_machine(source, needs_outputs)
    if is_diagram(source) or source.suffix in _DIAGRAM:
        return read_diagram(source)
    if is_kiss2(source) or source.suffix in _KISS2:
        return read_kiss2(source)
    if source.suffix != ".fsm" and "createMachine" in source.text:
        remedy = "Save JSON.stringify(machine.config) as a .json file, and give that."
        raise source.error("XState is read as JSON, not as code", remedy)
    if source.suffix != ".fsm" and "->" not in source.text:
        raise source.error("this is no state machine in a format that is known", _FORMATS)
    return read_fsm(source)
