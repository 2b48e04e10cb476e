"""Expressions spelt out in gates, with constants folded away."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from testgen.circuit.netlist import Kind, Net

ZERO, ONE, UNKNOWN = CONSTANTS = range(3)
"""The first three nets of every module. UNKNOWN is Verilog's x and z."""


class Gates(ABC):
    """Whatever gates can be added to, on nets without a name."""

    @abstractmethod
    def add(self, kind: Kind, inputs: Sequence[Net] = ()) -> Net:
        """A new gate, and the new net that it drives."""

    def invert(self, net: Net) -> Net:
        return ONE - net if net in (ZERO, ONE) else self.add(Kind.NOT, [net])

    def at(self, net: Net, value: int) -> Net:
        """The net that is 1 while this one has this value."""
        return net if value else self.invert(net)

    def all_of(self, nets: Sequence[Net]) -> Net:
        return ZERO if ZERO in nets else self._combine(Kind.AND, nets, neutral=ONE)

    def any_of(self, nets: Sequence[Net]) -> Net:
        return ONE if ONE in nets else self._combine(Kind.OR, nets, neutral=ZERO)

    def parity(self, nets: Sequence[Net]) -> Net:
        varying = self._combine(Kind.XOR, [net for net in nets if net != ONE], neutral=ZERO)
        return self.invert(varying) if nets.count(ONE) % 2 else varying

    def choose(self, condition: Net, if_true: Net, if_false: Net) -> Net:
        """A multiplexer, with no gate that a constant would make redundant."""
        if if_true == if_false:
            return if_true
        if if_true == ONE:
            return self.any_of([condition, if_false])
        otherwise = self.invert(condition)
        if if_false == ONE:
            return self.any_of([otherwise, if_true])
        return self.any_of([self.all_of([condition, if_true]), self.all_of([otherwise, if_false])])

    def _combine(self, kind: Kind, nets: Sequence[Net], neutral: Net) -> Net:
        operands = [net for net in nets if net != neutral]
        if len(operands) < 2:
            return operands[0] if operands else neutral
        return self.add(kind, operands)

    def like(self, kind: Kind, inputs: Sequence[Net]) -> Net:
        """What a gate of this kind gives on these inputs."""
        combine = {0: self.all_of, 1: self.any_of, None: self.parity}[kind.controlling]
        return self.at(combine(inputs), not kind.inverts)

    def driven(self, high: Net, low: Net) -> Net:
        """A net that is pulled up while `high` and down while `low`: unknown at both or neither."""
        not_low = self.invert(low)
        doubt = self.all_of([self.any_of([high, not_low]), self.add(Kind.UNKNOWN)])
        return self.any_of([self.all_of([high, not_low]), doubt])
