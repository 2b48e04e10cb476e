"""One strategy for each type of the model, which makes, varies and shrinks its values."""

from testgen.program.python.inputs import containers, objects, reflection, scalars, unions
from testgen.program.python.inputs.generator import Inputs

__all__ = ["Inputs", "containers", "objects", "reflection", "scalars", "unions"]
