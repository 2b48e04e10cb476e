"""Put a difference into words: the call, the old value and the new."""

import ast

from testgen.program.python.changes.findings import Difference
from testgen.program.python.model.assertions import APPROX, Assertion, Consumer, Observation, Raised
from testgen.program.python.model.cases import Case
from testgen.program.python.model.conduct import ENDLESS, Contrast
from testgen.program.python.model.values import RESULT, Call, Value, nodes
from testgen.program.python.suite.bodies import BodyWriter, one_line
from testgen.program.python.suite.imports import Imports
from testgen.program.python.suite.layout import flat

_LAZY = {Consumer.AWAIT: "a coroutine", Consumer.LIST: "an iterator"}


def told(
    module: str, case: Case, was: Observation, now: Observation, found: Contrast
) -> Difference:
    shown = [found.was, found.now] if any(found) else [_about_result(was), _about_result(now)]
    consumers = {side.consumer for side in (was, now) if not side.raises} or {Consumer.NOTHING}
    consumer = consumers.pop() if len(consumers) == 1 else Consumer.NOTHING
    if was.raises and now.raises:
        consumer = was.consumer if was.consumer is not Consumer.NOTHING else now.consumer
    writer = BodyWriter(Imports(module), set())
    body = writer.write(case, Observation(consumer=consumer), later=list(filter(None, shown)))
    match body.statements[-1]:
        case ast.Assign([ast.Name("_")], value):
            body.statements[-1] = ast.Expr(value)

    def side(observation: Observation, assertion: Assertion | None) -> str:
        if observation.raises and not any(found):
            return _exception("raises", observation.raises)
        if not any(found) and observation.consumer is not consumer:
            return _LAZY.get(observation.consumer, "a lazy result")
        if not any(found) and was.warns != now.warns and not (was.raises or now.raises):
            return _exception("warns", observation.warns) if observation.warns else "no warning"
        if assertion is None:
            return "does not" if any(found) else "returns"
        if assertion.subject == RESULT:
            value = flat(writer.expression(exactly(assertion.expected)))
            return f"an instance of {value}" if assertion.is_about_type else value
        return flat(writer.assertion(assertion)).removeprefix("assert ")

    names = [step.operation for step in case.steps if not step.operation[:1].isdigit()]
    return Difference(names[-1], one_line(body), side(was, shown[0]), side(now, shown[1]))


def exactly(value: Value) -> Value:
    """Without `pytest.approx`."""
    if isinstance(value, Call) and value.callee == APPROX:
        return value.slots[0].value
    inner = (slot.holding(exactly(slot.value)) for slot in value.slots)
    return value.with_slots(inner) if value.slots else value


def _about_result(observation: Observation) -> Assertion | None:
    return next((a for a in observation.strongest if RESULT in nodes(a.subject)), None)


def _exception(verb: str, raised: Raised) -> str:
    if raised == ENDLESS:
        return raised.message
    return f"{verb} {raised.kind.path}" + (f": {raised.message}" if raised.message else "")
