"""The path that `altwalker walk` reads. It has no resets, so tests follow one another."""

import json
import logging

from testgen.errors import InputError
from testgen.prose import counted
from testgen.protocol.model import Element, Model
from testgen.protocol.result import ProtocolSuite

log = logging.getLogger(__name__)


def vet_elements(model: Model) -> None:
    if not all(arrow.elements for arrow in model.arrows):
        cause = "only the edges of a GraphWalker model make an AltWalker path"
        raise InputError(cause, "Write .json or .csv.")


def altwalker_steps(suite: ProtocolSuite) -> str:
    model = suite.model
    if len(suite.walks) > 1:
        log.warning(
            "The path starts over %s, so the start element's code must reset the system. "
            "For one walk, pass --no-reset.",
            counted(len(suite.walks) - 1, "time"),
        )
    path: list[Element] = []
    for walk in suite.walks:
        here = None
        for arrow in (arrow for position in walk for arrow in model.fires[position]):
            source, edge, target = model.arrows[arrow].elements
            path += [edge, target] if source == here else [source, edge, target]
            here = target
    steps = ({"id": e.id, "name": e.name, "modelName": e.model} for e in path if e.name)
    return "[\n" + ",\n".join(f"  {json.dumps(step)}" for step in steps) + "\n]\n"
