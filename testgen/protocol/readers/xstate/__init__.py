"""XState 4 and 5, from JSON or from source. tree-sitter is loaded only for source."""

import re

from testgen.formats.source import Source
from testgen.protocol.readers.choice import Diagram, Reading


def is_xstate_source(source: Source) -> bool:
    prose = source.suffix in (".md", ".markdown", ".py", ".fsm")
    return not prose and bool(re.search(r"\bcreateMachine\s*[<(]|[\"']xstate[\"'/]", source.text))


def read_xstate_source(source: Source, reading: Reading) -> list[Diagram]:
    from testgen.protocol.readers.xstate.source import machines_of

    return machines_of(source, reading.xstate)
