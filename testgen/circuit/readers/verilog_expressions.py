"""Verilog expressions as gates, one bit at a time, by the language's rules for widths."""

import re
from typing import NamedTuple

from lark import ParseTree, Token

from testgen.circuit.design.gates import ONE, UNKNOWN, ZERO
from testgen.circuit.design.module import MAX_GATES, Module
from testgen.circuit.netlist import Net
from testgen.circuit.readers.syntax import branches, first_token, tokens
from testgen.formats.grammar import Rejected

MAX_WIDTH = 65_536
MAX_BITS = 5 * MAX_GATES

_NUMBER = re.compile(r"(?:(?P<size>\d*)'(?P<signed>s?)(?P<base>.))?(?P<digits>.*)")
_DIGIT_BITS = {"b": 1, "o": 3, "h": 4}
_BITWISE = ("bit_and", "bit_or", "bit_xor")


class Shape(NamedTuple):
    width: int
    is_signed: bool = False


def span(left: Token, right: Token) -> range:
    """The indices of [left:right], least significant first."""
    step = 1 if int(left) >= int(right) else -1
    indices = range(int(right), int(left) + step, step)
    _limit_width(left, len(indices))
    return indices


class Expressions:
    """Spells out expressions in one module. Every list of nets is least significant first."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self.signed: set[str] = set()
        self.assumed: dict[Net, Net] = {}  # nets to read as ZERO or ONE
        self._bits_made = 0

    def target(self, tree: ParseTree) -> list[Net]:
        """The nets that the left side of an assignment names."""
        if tree.data == "reference":
            return self.named(*tokens(tree))
        if tree.data != "concatenation":
            raise Rejected(first_token(tree), "this cannot be assigned to", "Name a wire.")
        return [net for part in reversed(branches(tree)) for net in self.target(part)]

    def named(self, name: Token, *select: Token) -> list[Net]:
        bits = self._selected(name, *select)
        self.count(name, len(bits or "1"))
        return [self.module.net(identifier(name), bit) for bit in bits or [None]]

    def value(self, tree: ParseTree, width: int | None = None) -> list[Net]:
        """An expression at its own width, or cut or extended to the width it is assigned to."""
        if tree.data == "reference" and width is None:
            return self.named(*tokens(tree))
        own = self._shape(tree)
        return self._bits(tree, Shape(own.width if width is None else width, own.is_signed))

    def truth(self, tree: ParseTree) -> Net:
        return self.module.any_of(self._bits(tree, self._shape(tree)))

    def _bits(self, tree: ParseTree, shape: Shape) -> list[Net]:
        module, operands = self.module, branches(tree)
        if tree.data in _BITWISE:
            combine = {"bit_and": module.all_of, "bit_or": module.any_of, "bit_xor": module.parity}
            columns = zip(*[self._bits(operand, shape) for operand in operands], strict=True)
            bits = [combine[tree.data](column) for column in columns]
            is_inverted = len(tokens(tree)) % 2  # each ~^ inverts the result once more
            return [module.invert(bit) for bit in bits] if is_inverted else bits
        if tree.data == "unary" and tree.children[0] == "~":
            return [module.invert(bit) for bit in self._bits(operands[0], shape)]
        if tree.data == "choice":
            condition = self.truth(operands[0])
            pairs = zip(self._bits(operands[1], shape), self._bits(operands[2], shape), strict=True)
            return [module.choose(condition, *pair) for pair in pairs]
        bits = self._self_determined(tree)
        self.count(first_token(tree), max(shape.width, len(bits)))
        extension = bits[-1] if shape.is_signed else ZERO
        return bits[: shape.width] + [extension] * (shape.width - len(bits))

    def _self_determined(self, tree: ParseTree) -> list[Net]:
        """An operand whose width does not depend on what stands round it."""
        module, operands = self.module, branches(tree)
        match tree.data:
            case "reference":
                return [self.assumed.get(net, net) for net in self.named(*tokens(tree))]
            case "number":
                return _number(first_token(tree))[0]
            case "concatenation":
                return [n for part in operands[::-1] for n in self._bits(part, self._shape(part))]
            case "replication":
                return self._self_determined(operands[0]) * _repeats(first_token(tree))
            case "either":
                return [module.any_of(list(map(self.truth, operands)))]
            case "both":
                return [module.all_of(list(map(self.truth, operands)))]
            case "comparison":
                shape = self._common_shape(operands)
                pairs = zip(*[self._bits(operand, shape) for operand in operands], strict=True)
                differ = module.any_of([module.parity(pair) for pair in pairs])
                return [differ if tokens(tree)[0].startswith("!") else module.invert(differ)]
        operator = first_token(tree).value
        reduce = {"&": module.all_of, "^": module.parity}.get(operator.strip("~"), module.any_of)
        reduced = reduce(self._bits(operands[0], self._shape(operands[0])))
        return [reduced if operator in ("&", "|", "^") else module.invert(reduced)]

    def _shape(self, tree: ParseTree) -> Shape:
        if tree.data == "reference":
            name, *select = tokens(tree)
            is_signed = not select and identifier(name) in self.signed
            return Shape(len(self._selected(name, *select) or "1"), is_signed)
        if tree.data == "number":
            bits, is_signed = _number(first_token(tree))
            return Shape(len(bits), is_signed)
        operands = branches(tree)
        if tree.data in ("concatenation", "replication"):
            repeats = _repeats(first_token(tree)) if tree.data == "replication" else 1
            width = repeats * sum(shape.width for shape in map(self._shape, operands))
            _limit_width(first_token(tree), width)
            return Shape(width)
        if tree.data in _BITWISE or tree.children[0] == "~":
            return self._common_shape(operands)
        return self._common_shape(operands[1:]) if tree.data == "choice" else Shape(1)

    def _common_shape(self, operands: list[ParseTree]) -> Shape:
        widths, signs = zip(*map(self._shape, operands), strict=True)
        return Shape(max(widths), all(signs))

    def _selected(self, name: Token, *select: Token) -> range | None:
        declared = self.module.buses.get(identifier(name))
        if not select:
            return declared
        if declared is None:
            raise Rejected(name, f"{name} is not a bus", "Declare it with a range, as in [3:0].")
        bits = span(select[0], select[-1])
        backwards = len(bits) > 1 and bits.step != declared.step
        if bits[0] not in declared or bits[-1] not in declared or backwards:
            cause = f"{name} has no bits [{':'.join(select)}]"
            raise Rejected(
                name, cause, f"Select from [{declared[-1]}:{declared[0]}], in that order."
            )
        return bits

    def count(self, token: Token, bits: int) -> None:
        """A short line can name a wide bus, so the file's size does not bound the work."""
        self._bits_made += bits
        if self._bits_made > MAX_BITS:
            cause = f"the expressions of this module come to more than {MAX_BITS:,} bits"
            raise Rejected(token, cause, "Generate tests for its blocks one by one.")


def identifier(name: str) -> str:
    """A name without the backslash that escapes it."""
    return name.removeprefix("\\")


def _limit_width(token: Token, width: int) -> None:
    if not 0 < width <= MAX_WIDTH:
        raise Rejected(token, f"this is {width:,} bits wide", f"Use 1 to {MAX_WIDTH:,} bits.")


def _repeats(count: Token) -> int:
    bits = "".join("1" if bit == ONE else "0" for bit in reversed(_number(count)[0]))
    return min(int(bits, 2), MAX_BITS)


def _number(token: Token) -> tuple[list[Net], bool]:
    """The bits of a literal such as 4'b10x1, and whether it is signed."""
    parts = _NUMBER.fullmatch(re.sub(r"[\s_]", "", token).lower())
    assert parts
    try:
        binary = _binary(parts["digits"], parts["base"] or "d")
        padding = "x" if binary[0] == "x" else "0"
        width = int(parts["size"] or max(32, len(binary) + (not parts["base"])))
    except (ValueError, IndexError):
        raise Rejected(token, f"{token[:30]} is not a number", "Check its digits.") from None
    _limit_width(token, width)
    nets = {"0": ZERO, "1": ONE, "x": UNKNOWN}
    bits = [nets[digit] for digit in binary.rjust(width, padding)[::-1][:width]]
    return bits, bool(parts["signed"]) or not parts["base"]


def _binary(digits: str, base: str) -> str:
    if base == "d":
        return "x" if digits in ("x", "z", "?") else f"{int(digits):b}"
    size = _DIGIT_BITS[base]
    return "".join("x" * size if d in "xz?" else f"{int(d, 1 << size):0{size}b}" for d in digits)
