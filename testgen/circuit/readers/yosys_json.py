"""The JSON netlist of Yosys's `write_json`, in which a net is a number with any number of names."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from testgen.circuit.design.gates import ONE, UNKNOWN, ZERO
from testgen.circuit.design.module import Design, Instance, Library, Module, Port, Signal
from testgen.circuit.netlist import Net
from testgen.errors import InputError
from testgen.formats.json import line_of, read_json
from testgen.formats.source import Source

Bit = int | str
Members = dict[str, dict[str, Any]]

_CONSTANTS: dict[Bit, Net] = {"0": ZERO, "1": ONE, "x": UNKNOWN, "z": UNKNOWN}


def read_yosys_json(source: Source) -> Design:
    document = read_json(source)
    if not isinstance(document, dict) or "modules" not in document:
        raise _malformed(source, "modules")
    bodies = _members(source, document, "modules")
    defined = [name for name, body in bodies.items() if not _has_flag(body, "blackbox")]
    modules: Library = {name: partial(_build, source, name, bodies[name]) for name in bodies}
    cells = (cell for name in defined for cell in _members(source, bodies[name], "cells").values())
    used = {str(cell.get("type")) for cell in cells}
    marked = [name for name in defined if _has_flag(bodies[name], "top")]
    return Design(modules, marked or [name for name in defined if name not in used] or defined[:1])


def _build(source: Source, name: str, body: dict[str, Any]) -> Module:
    module = Module(name, source)
    nets = dict(_CONSTANTS)
    ports = _members(source, body, "ports")

    # A net takes the name of its port, inputs first; a second port on it needs a buffer.
    port_nets: dict[str, list[Net]] = {port: [] for port in ports}
    for port in sorted(ports, key=lambda port: ports[port].get("direction") != "input"):
        for bit, signal in _signals(source, port, ports[port]):
            port_nets[port].append(net := module.new_net(signal))
            if nets.setdefault(bit, net) != net:
                module.assign(net, nets[bit])
    for port, details in ports.items():
        if details.get("direction") not in ("input", "output", "inout"):
            raise _malformed(source, port)
        module.ports.append(Port(port, details["direction"], port_nets[port]))
    if _has_flag(body, "blackbox"):
        return module.as_black_box()

    wires = _members(source, body, "netnames")
    for wire in sorted(wires, key=lambda wire: (wire.startswith("$"), wire.count("."))):
        for bit, signal in _signals(source, wire, wires[wire]):
            if bit not in nets:
                nets[bit] = module.new_net(signal)

    for instance, cell in _members(source, body, "cells").items():
        connections = cell.get("connections", {})
        if not isinstance(cell.get("type"), str) or not isinstance(connections, dict):
            raise _malformed(source, instance)
        module.instances.append(Instance(cell["type"], instance, {}, None))
        for pin, bits in connections.items():
            module.instances[-1].connections[pin] = [
                nets[bit] if bit in nets else nets.setdefault(bit, module.net(f"${bit}"))
                for bit in _bits(source, instance, bits)
            ]
    return module


def _signals(source: Source, name: str, wire: dict[str, Any]) -> Iterator[tuple[Bit, Signal]]:
    bits, offset = _bits(source, name, wire.get("bits")), wire.get("offset", 0)
    if not isinstance(offset, int):
        raise _malformed(source, name)
    indices = range(offset, offset + len(bits))
    for bit, index in zip(bits, reversed(indices) if wire.get("upto") else indices, strict=True):
        yield bit, Signal(name, index if bits[1:2] or offset else None)


def _bits(source: Source, owner: str, bits: object) -> list[Bit]:
    if not isinstance(bits, list):
        raise _malformed(source, owner)
    if not all(
        isinstance(bit, int) or (isinstance(bit, str) and bit in _CONSTANTS) for bit in bits
    ):
        raise _malformed(source, owner)
    return bits


def _members(source: Source, parent: dict[str, Any], key: str) -> Members:
    members = parent.get(key, {})
    if not isinstance(members, dict) or not all(isinstance(m, dict) for m in members.values()):
        raise _malformed(source, key)
    return members


def _has_flag(module: dict[str, Any], flag: str) -> bool:
    """Yosys writes a number as a string of binary digits."""
    attributes = module.get("attributes")
    return isinstance(attributes, dict) and "1" in str(attributes.get(flag, 0))


def _malformed(source: Source, key: str) -> InputError:
    cause = f'"{key}" is missing, or not as in a Yosys netlist'
    return source.error(cause, "Write the file with Yosys's write_json.", line_of(source, key))
