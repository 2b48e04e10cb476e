"""Python source for `transitions` and python-statemachine. Tests expect the states."""

import re

from testgen.formats.source import Source
from testgen.protocol.readers.choice import Diagram, Reading

_IMPORT = re.compile(r"(?m)^[ \t]*(from|import) +(transitions|statemachine)\b")


def is_python_machine(source: Source) -> bool:
    if source.suffix == ".py" and re.search(r"Machine\(", source.text):  # the user's own subclass
        return not re.search("@startuml|stateDiagram", source.text) or bool(
            _IMPORT.search(source.text)
        )
    return source.suffix not in (".md", ".markdown") and bool(_IMPORT.search(source.text))


def read_python_machines(source: Source, _: Reading) -> list[Diagram]:
    from testgen.protocol.readers.python.statemachine import StatemachineLibrary
    from testgen.protocol.readers.python.statements import Program
    from testgen.protocol.readers.python.transitions import TransitionsLibrary

    libraries = TransitionsLibrary(source), StatemachineLibrary(source)
    Program(source, {"transitions": libraries[0], "statemachine": libraries[1]}).follow()
    diagrams = [diagram for library in libraries for diagram in library.diagrams()]
    if not diagrams:
        raise source.error(
            "the file defines no machine of `transitions` or python-statemachine",
            "Give the file that has its states and transitions, written out as constants.",
        )
    return sorted(diagrams, key=lambda diagram: diagram.line or 0)
