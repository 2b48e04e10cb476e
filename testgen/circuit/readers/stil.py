"""Vectors from the STIL that we write: in parallel, or through scan chains."""

import re
from collections.abc import Iterator

from lark import ParseTree

from testgen.circuit.design.circuit import Circuit
from testgen.circuit.design.names import stil_names, stil_signals
from testgen.circuit.readers.preprocessor import blanked
from testgen.circuit.readers.syntax import branches, first_token, tokens
from testgen.errors import InputError
from testgen.formats.grammar import parse
from testgen.formats.source import Source
from testgen.prose import listing

_BITS = str.maketrans("LHXN", "01xx")
_OURS = "Give STIL that testgen wrote for this netlist, with the same options."


def is_stil(source: Source) -> bool:
    return bool(re.match(r"(?:\s|//[^\n]*|/\*[\s\S]*?\*/)*+STIL\s+\d", source.text))


def is_serial(source: Source) -> bool:
    return is_stil(source) and bool(re.search(r"\bScanStructures\b", blanked(source.text)))


def read_stil(source: Source, circuit: Circuit) -> Iterator[tuple[str, str, int | None]]:
    """The inputs, the expected response and the line of each vector."""
    return _Patterns(source, circuit).vectors()


class _Patterns:
    """A STIL file, matched with the pins of a circuit."""

    def __init__(self, source: Source, circuit: Circuit) -> None:
        self.source, self.scan = source, circuit.scan
        self.blocks = branches(parse(source, "stil"))
        self.signals = stil_signals(circuit)
        self.groups = {
            str(first_token(group)): re.findall(r'"([^"]*)"', tokens(group)[-1])
            for group in self._inside("SignalGroups")
        }
        listed, netlist = set(self.groups.get("all_inputs", ())), circuit.netlist
        # Release 0.1.0 gave a flip-flop the name that it shared with an output.
        older = stil_names(netlist.names[net] for net in netlist.inputs)
        self.is_older = listed != set(self.signals.inputs) and listed == set(older)
        self.inputs = older if self.is_older else self.signals.inputs
        if odd := sorted(listed.symmetric_difference(self.inputs)):
            raise source.error(f"its inputs and the netlist's differ in {listing(odd)}", _OURS)
        self._compare_chains()

    def _inside(self, keyword: str) -> list[ParseTree]:
        blocks = (block for block in self.blocks if first_token(block) == keyword)
        return [statement for block in blocks for statement in branches(block)]

    def _compare_chains(self) -> None:
        theirs = [
            [word.strip('"') for word in tokens(part)[1:] if word != "!"]
            for chain in self._inside("ScanStructures")
            for part in branches(chain)
            if first_token(part) == "ScanLength"
        ]
        ours = [[str(len(chain.cells))] for chain in self.scan.chains] if self.scan else []
        if theirs != ours:
            raise self.source.error("its scan chains are not those of the netlist", _OURS)

    def vectors(self) -> Iterator[tuple[str, str, int | None]]:
        """With chains, a vector is whole only when the next call has shifted its capture out."""
        chains = self.scan.chains if self.scan else ()
        state: str | None = None if chains else ""
        waiting = None
        for statement in self._inside("Pattern"):
            words = [str(word) for word in tokens(statement)]
            words = words[2:] if words[1:2] == [":"] else words
            line = first_token(statement).line
            if words[:1] in (["V"], ["Vector"]) and state is not None:
                inputs = self._group(statement, "all_inputs", self.inputs)
                outputs = (
                    ""
                    if self.is_older
                    else self._group(statement, "all_outputs", self.signals.outputs)
                )
                if not inputs:
                    raise self._error(statement, "this vector does not set all_inputs")
                waiting = inputs + state, outputs, line
                state = None if chains else ""
                if not chains:
                    yield waiting
            elif self.scan and chains and words == ["Call", "load_unload"]:
                loads = [self._shifted(statement, self.inputs[c.scan_in]) for c in chains]
                unloads = [
                    self._shifted(statement, self.signals.outputs[c.scan_out]) for c in chains
                ]
                if waiting:
                    yield (
                        waiting[0],
                        waiting[1] and waiting[1] + self.scan.captured(unloads),
                        waiting[2],
                    )
                state, waiting = self.scan.loaded(loads), None
            elif words[:1] not in (["W"], ["WaveformTable"]):
                raise self._error(statement, "cannot follow this statement")
        if chains and waiting:
            raise self.source.error("the last vector is never shifted out", _OURS, waiting[2])

    def _data(self, statement: ParseTree, name: str) -> str:
        given = (tokens(part) for part in branches(statement))
        words = next((own[2:] for own in given if own[0].strip('"') == name), [])
        bits = "".join(words).translate(_BITS)
        if not set(bits) <= set("01x"):
            raise self._error(statement, f"{name} has other values than 0, 1, L, H and X")
        return bits

    def _group(self, statement: ParseTree, group: str, wanted: list[str]) -> str:
        """Its bits in our order, or none if it is not given for these signals."""
        bits, names = self._data(statement, group), self.groups.get(group, [])
        if bits and len(bits) != len(names):
            raise self._error(
                statement, f"{group} has {len(bits):,} values for {len(names):,} signals"
            )
        by_name = dict(zip(names, bits, strict=False))
        return "".join(map(by_name.__getitem__, wanted)) if by_name.keys() >= set(wanted) else ""

    def _shifted(self, statement: ParseTree, pin: str) -> str:
        bits = self._data(statement, pin)
        if not self.scan or len(bits) != self.scan.length:
            raise self._error(statement, f"{pin} does not get a value for each shift")
        return bits

    def _error(self, statement: ParseTree, cause: str) -> InputError:
        return self.source.error(cause, _OURS, first_token(statement).line)
