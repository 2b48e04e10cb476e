"""The ports of a flat design, as a tester meets them, and the inputs that it holds."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from testgen.circuit.design.flat import FlatDesign
from testgen.circuit.design.module import Port
from testgen.circuit.netlist import Net
from testgen.errors import InputError
from testgen.prose import counted, listing

Hold = Mapping[str, int | str] | Iterable[str]
"""Values by the name of a port or of one bit, or texts such as "reset=0"."""

_BASED = re.compile(r"^\d*'(?=[bho])|^\d*'d", re.IGNORECASE)


class Pins(NamedTuple):
    """The ports, less those of power and ground."""

    entering: list[Port]
    leaving: list[Port]
    supplies: dict[str, int]

    @property
    def inputs(self) -> list[Net]:
        return [net for port in self.entering for net in port.nets]

    @property
    def outputs(self) -> list[Net]:
        return [net for port in self.leaving for net in port.nets]


def pins_of(flat: FlatDesign) -> Pins:
    """An inout port is an output if the design drives it."""
    driven = {gate.output for gate in flat.gates} | {kept.flat.q for kept in flat.registers}
    driven |= {driver.output for _, driver in flat.tri_states}
    pins = Pins([], [], {})
    for port in flat.top.module.ports:
        is_driven = port.direction == "inout" and not driven.isdisjoint(port.nets)
        if port.direction == "output" or is_driven:
            pins.leaving.append(port)
        elif len(port.nets) == 1 and port.nets[0] in flat.supplies:
            pins.supplies[port.name] = flat.supplies[port.nets[0]]
        else:
            pins.entering.append(port)
    return pins


def hold_texts(hold: Hold) -> list[str]:
    if isinstance(hold, Mapping):
        return [f"{name}={int(v) if isinstance(v, bool) else v}" for name, v in hold.items()]
    return [hold] if isinstance(hold, str) else list(hold)


def held_inputs(flat: FlatDesign, pins: Pins, hold: Hold) -> dict[Net, int]:
    """A bit of a bus that feeds power pins is held too."""
    choices = {str(flat.name(net)): [net] for net in pins.inputs}
    choices |= {port.name: list(port.nets) for port in pins.entering}
    held = {net: flat.supplies[net] for net in pins.inputs if net in flat.supplies}
    for text in hold_texts(hold):
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name:
            raise InputError(f'cannot hold "{text}"', "Write PORT=0 or PORT=1.")
        if name in pins.supplies and value == str(pins.supplies[name]):
            continue
        if name not in choices:
            ports = listing(port.name for port in pins.entering)
            raise InputError(f"there is no input {name} to hold", f"The inputs are {ports}.")
        number = _number(name, value, len(choices[name]))
        for bit, net in enumerate(choices[name]):
            if held.setdefault(net, number >> bit & 1) != number >> bit & 1:
                raise InputError(f"{flat.name(net)} is held at both 0 and 1", "Give it one value.")
    return held


def _number(name: str, value: str, width: int) -> int:
    try:
        number = int(_BASED.sub(lambda m: "0" * (m[0][-1] == "'"), value).replace("0h", "0x"), 0)
    except ValueError:
        number = -1
    if not 0 <= number < 2**width:
        remedy = "Give 0 or 1." if width == 1 else "Give a number such as 5, 0b101 or 0x5."
        raise InputError(f'{name} has {counted(width, "bit")}, so cannot be "{value}"', remedy)
    return number
