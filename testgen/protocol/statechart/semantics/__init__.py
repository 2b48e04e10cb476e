"""How each library's steps differ from SCXML's. A benchmark holds us to the real ones."""

from testgen.protocol.statechart.chart import Semantics
from testgen.protocol.statechart.macrostep import Macrostep
from testgen.protocol.statechart.semantics.python import StatemachineStep, TransitionsStep
from testgen.protocol.statechart.semantics.xstate4 import XState4Step
from testgen.protocol.statechart.semantics.xstate5 import XState5Step

MACROSTEPS: dict[Semantics, type[Macrostep]] = {
    Semantics.SCXML: Macrostep,
    Semantics.XSTATE_4: XState4Step,
    Semantics.XSTATE_4_IN_ORDER: XState4Step,
    Semantics.XSTATE_5: XState5Step,
    Semantics.TRANSITIONS: TransitionsStep,
    Semantics.STATEMACHINE: StatemachineStep,
}
