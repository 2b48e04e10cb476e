"""Python source for `transitions` and python-statemachine. Tests expect the states."""

import re

from testgen.formats.source import Source
from testgen.protocol.readers.choice import Diagram, Reading

_IMPORT = re.compile(r"(?m)^[ \t]*(from|import) +(transitions|statemachine)\b")


def is_python_machine(source: Source) -> bool:
    if source.suffix == ".py" and not re.search("@startuml|stateDiagram", source.text):
        return True
    return source.suffix not in (".md", ".markdown") and bool(_IMPORT.search(source.text))


def read_python_machines(source: Source, _: Reading) -> list[Diagram]:
    from testgen.protocol.readers.python.statemachine import StatemachineLibrary
    from testgen.protocol.readers.python.statements import Program
    from testgen.protocol.readers.python.transitions import TransitionsLibrary

    program = Program(source)
    transitions, statemachine = TransitionsLibrary(program), StatemachineLibrary(program)
    program.libraries = {"transitions": transitions, "statemachine": statemachine}
    program.follow()
    diagrams = transitions.diagrams() + statemachine.diagrams() or transitions.tables()
    if not diagrams and transitions.machines:
        raise source.error(
            "this machine's transitions cannot be worked out without running the code",
            "Give the file that lists them, or write them as constants.",
            transitions.machines[0].line,
        )
    if not diagrams:
        raise source.error(
            "the file defines no machine of `transitions` or python-statemachine",
            "Give the file that has its states and transitions, written out as constants.",
        )
    return sorted(diagrams, key=lambda diagram: diagram.line or 0)
