"""Every model format to one `Model`."""

from testgen.formats.source import Source
from testgen.protocol.model import Model
from testgen.protocol.readers.dot import read_dot_machine


def read_model(source: Source) -> Model:
    return read_dot_machine(source)
