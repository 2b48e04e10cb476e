"""What the outputs of a circuit are made from."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from testgen.circuit.design.circuit import Circuit
from testgen.circuit.insertion.stitching import Inserted
from testgen.circuit.outputs.flat_verilog import FlatModule, flat_module
from testgen.circuit.outputs.harness import Harness, harness_for
from testgen.circuit.result import CircuitTests


@dataclass(frozen=True)
class Device:
    """The device under test: the user's own Verilog, or our flat copy of the netlist."""

    circuit: Circuit
    wants_copy: bool
    inserted: Inserted | None = None

    @property
    def is_copy(self) -> bool:
        return self.wants_copy or not self.circuit.in_verilog

    @cached_property
    def copy(self) -> FlatModule:
        return flat_module(self.circuit)

    @cached_property
    def harness(self) -> Harness:
        return self.copy.harness if self.is_copy else harness_for(self.circuit)

    def model(self, ending: str) -> object:
        """What one kind of output depends on, beside the netlist."""
        if ending == ".scan.v" and self.inserted:
            module = self.inserted.design.top
            parts = module.instances, module.gates, module.tri_states, module.registers
            return module.signals, module.ports, parts
        return self.harness if ending in (".v", ".py") and not self.circuit.is_shifted else None


class View(NamedTuple):
    """The tests, and the device that they are for."""

    device: Device
    tests: CircuitTests
