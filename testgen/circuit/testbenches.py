"""Vectors as programs that apply them: Verilog, cocotb and STIL."""

import re
from collections.abc import Iterable
from functools import cached_property

from testgen.circuit.flat_verilog import FlatModule, flat_module
from testgen.circuit.harness import Harness, harness_for
from testgen.circuit.result import CircuitTests
from testgen.circuit.scan import Circuit, distinct
from testgen.circuit.verilog_names import identifier
from testgen.errors import InputError
from testgen.prose import listing
from testgen.render.templates import Templates

_STIL_GROUPS = ("all_inputs", "all_outputs", "all_clocks")
_UNSAFE_IN_STIL = re.compile(r"""[^!-~]|["'\\*]|(?<=/)/|^$""")


class Testbenches:
    """Writes for the user's own Verilog or, with `for_copy`, for our flat copy of the netlist."""

    __test__ = False  # pytest would collect a class of this name

    def __init__(self, circuit: Circuit, templates: Templates, *, for_copy: bool) -> None:
        self.circuit = circuit
        self.templates = templates
        self.for_copy = for_copy or not circuit.in_verilog

    @cached_property
    def _copy(self) -> FlatModule:
        return flat_module(self.circuit)

    @cached_property
    def harness(self) -> Harness:
        return self._copy.harness if self.for_copy else harness_for(self.circuit)

    def flat_copy(self) -> str:
        return self.templates.render(
            "circuit_dut.v.j2",
            netlist=self.circuit.netlist,
            module=self._copy,
            identifier=identifier,
        )

    def verilog(self, tests: CircuitTests) -> str:
        return self.templates.render(
            "circuit_testbench.v.j2",
            tests=tests,
            harness=self.harness,
            for_copy=self.for_copy,
            identifier=identifier,
        )

    def refuse_unreachable_ports(self) -> None:
        """cocotb drives and reads signals, not ports."""
        if self.circuit.renamed_ports and not self.for_copy:
            cause = f"cocotb finds no signal for the ports {listing(self.circuit.renamed_ports)}"
            raise InputError(cause, "Write -o tb.v instead, or add -o dut.v to test a flat copy.")

    def cocotb(self, tests: CircuitTests) -> str:
        return self.templates.render(
            "circuit_cocotb.py.j2", tests=tests, harness=self.harness, for_copy=self.for_copy
        )

    def stil(self, tests: CircuitTests) -> str:
        """A signal has one direction, so a net that is both input and output is named twice."""
        wanted = [*_STIL_GROUPS, *tests.inputs, *tests.outputs, *tests.clocks]
        names = distinct((_UNSAFE_IN_STIL.sub("_", name) for name in wanted), "_")

        def take(originals: Iterable[str]) -> list[str]:
            return [next(names) for _ in originals]

        take(_STIL_GROUPS)
        return self.templates.render(
            "circuit_patterns.stil.j2",
            tests=tests,
            inputs=take(tests.inputs),
            outputs=take(tests.outputs),
            clocks=take(tests.clocks),
        )
