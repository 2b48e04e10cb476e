"""Library cells: pins with Boolean functions, and at most one flip-flop or latch."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

from lark import ParseTree

from testgen.circuit.design.module import ONE, ZERO, Module, Port
from testgen.circuit.netlist import Net
from testgen.circuit.readers.syntax import branches, first_token
from testgen.errors import InputError
from testgen.formats.grammar import parse
from testgen.formats.source import Source


@dataclass(frozen=True)
class Storage:
    """A cell's memory, as functions of its pins and of its own state."""

    next_state: str
    clock: str = "0"
    clear: str = "0"
    preset: str = "0"
    preset_wins: bool = False
    state: str = "IQ"
    inverse: str = "IQN"


@dataclass(frozen=True)
class Cell:
    """A standard cell, known by the functions of its pins."""

    name: str
    inputs: list[str]
    outputs: dict[str, str]  # each pin's function, in Liberty's notation
    storage: Storage | None = None
    supplies: set[str] = field(default_factory=set)


def cell_module(cell: Cell) -> Module:
    """Spell a cell out in gates. Errors have no place; the caller knows where the cell stands."""
    module = Module(cell.name, None, is_cell=True)
    module.supplies = cell.supplies
    module.ports = [Port(pin, "input", [module.net(pin)]) for pin in cell.inputs]
    module.ports += [Port(pin, "output", [module.net(pin)]) for pin in cell.outputs]
    known = {"0": ZERO, "1": ONE} | {port.name: port.nets[0] for port in module.ports}

    def value(function: str) -> Net:
        return _spell_out(_parsed(function), module, known)

    outputs = dict(cell.outputs)
    if storage := cell.storage:
        # The pin that shows the state is the state's net, so a vector lists the user's name.
        shown = next((pin for pin in outputs if outputs[pin].strip("() ") == storage.state), "")
        outputs.pop(shown, None)
        state = known[storage.state] = module.net(shown or storage.state)
        known[storage.inverse] = module.invert(state)
        overrides = [(storage.preset, ONE), (storage.clear, ZERO)]
        following = value(storage.next_state)
        for condition, forced in reversed(overrides) if storage.preset_wins else overrides:
            following = module.choose(value(condition), forced, following)
        module.store(state, following, [value(storage.clock)])
    for pin, function in outputs.items():
        module.assign(module.net(pin), value(function))
    return module.tidied()


@cache
def _parsed(function: str) -> ParseTree:
    try:
        return branches(parse(Source("function", function), "cell_function"))[0]
    except InputError as error:
        raise InputError(f'the function "{function}" cannot be read: {error.cause}') from None


def _spell_out(tree: ParseTree, module: Module, known: dict[str, Net]) -> Net:
    if tree.data == "pin":
        name = first_token(tree)
        if name not in known:
            raise InputError(f"a function uses {name}, which is no pin of it")
        return known[name]
    operands = [_spell_out(operand, module, known) for operand in _operands(tree)]
    if tree.data == "invert":
        return module.invert(operands[0])
    combine = {"all_of": module.all_of, "any_of": module.any_of, "parity": module.parity}
    return combine[tree.data](operands)


def _operands(tree: ParseTree) -> Iterator[ParseTree]:
    """Libraries write a three-input AND as `(A & B) & C`, which is still one gate."""
    for operand in branches(tree):
        if operand.data == tree.data != "invert":
            yield from _operands(operand)
        else:
            yield operand
