"""Verilog expressions as gates, one bit at a time, by the language's rules for widths."""

import operator
import re
from typing import NamedTuple

from lark import ParseTree, Token

from testgen.circuit.design.gates import ONE, UNKNOWN, ZERO
from testgen.circuit.design.module import MAX_GATES, Module
from testgen.circuit.netlist import Net
from testgen.circuit.readers.syntax import Behaviour, branches, first_token, tokens
from testgen.formats.grammar import Rejected

MAX_WIDTH = 65_536
MAX_BITS = 5 * MAX_GATES

_NUMBER = re.compile(r"(?:(?P<size>\d*)'(?P<signed>s?)(?P<base>.))?(?P<digits>.*)")
_DIGIT_BITS = {"b": 1, "o": 3, "h": 4}
_BITWISE = ("bit_and", "bit_or", "bit_xor")
_SELF_DETERMINED = ("<<", ">>", "**")  # operators whose right side has its own width
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, ">>": operator.rshift}


class Shape(NamedTuple):
    width: int
    is_signed: bool = False


INTEGER = Shape(32, is_signed=True)


class Expressions:
    """Spells out expressions in one module. Every list of nets is least significant first."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self.signed: set[str] = set()
        self.assumed: dict[Net, Net] = {}  # nets to read as ZERO or ONE
        self.parameters: dict[str, list[Net] | None] = {}  # none if it is no whole number
        self._integers: dict[int, int] = {}
        self._bits_made = 0

    def span(self, tree: ParseTree) -> range:
        """The indices in a range or a select, least significant first."""
        bounds = tree.children[tree.data == "reference" :]
        left, right = (
            int(bound) if isinstance(bound, str) else self._integer(bound)
            for bound in (bounds[0], bounds[-1])
        )
        _limit_width(first_token(tree), abs(left - right) + 1)
        return range(right, left + 1) if left >= right else range(right, left - 1, -1)

    def constant(self, tree: ParseTree, width: int | None = None) -> list[Net]:
        bits = self.value(tree, width)
        if max(bits) > UNKNOWN:
            raise Behaviour(first_token(tree), "a signal in place of a constant")
        return bits

    def _integer(self, tree: ParseTree) -> int:
        """Kept, since both the shape and the bits of what stands round it ask for it."""
        if id(tree) not in self._integers:
            self._integers[id(tree)] = self._integer_as(tree, self.shape(tree))
        return self._integers[id(tree)]

    def _integer_as(self, tree: ParseTree, shape: Shape) -> int:
        if max(bits := self._bits(tree, shape)) > ONE:
            raise Behaviour(first_token(tree), "arithmetic on a signal, or a select by one,")
        value = int("".join(map(str, reversed(bits))), 2)
        return value - (bits[-1] << len(bits)) if shape.is_signed else value

    def _calculated(self, tree: ParseTree, shape: Shape) -> int:
        """Correct in the low bits that `shape` has."""
        (sign,), (first, *rest) = tokens(tree), branches(tree)
        shape = shape._replace(width=max(shape.width, self.shape(tree).width))
        left = self._integer_as(first, shape)
        if not rest:
            return -left
        right = self._integer_as(
            rest[0], self.shape(rest[0]) if sign in _SELF_DETERMINED else shape
        )
        if not (0 <= right <= MAX_WIDTH if sign in _SELF_DETERMINED else right or sign in "+-*"):
            raise Rejected(sign, f"cannot work out {sign} by this number", "Check the parameters.")
        if sign in "/%":  # Verilog rounds towards zero
            quotient = abs(left) // abs(right) * (-1 if left * right < 0 else 1)
            return quotient if sign == "/" else left - quotient * right
        if sign in ("**", "<<"):
            base, factor = (left, 1) if sign == "**" else (2, left)
            return factor * pow(base, right, 1 << shape.width)
        return int(_ARITHMETIC[sign](left % (1 << shape.width), right))

    def target(self, tree: ParseTree) -> list[Net]:
        """The nets that the left side of an assignment names."""
        if tree.data == "reference":
            return self.named(first_token(tree), tree)
        if tree.data != "concatenation":
            raise Rejected(first_token(tree), "this cannot be assigned to", "Name a wire.")
        return [net for part in reversed(branches(tree)) for net in self.target(part)]

    def named(self, name: Token, reference: ParseTree | None = None) -> list[Net]:
        bits, key = self._selected(name, reference), identifier(name)
        self.count(name, len(bits or "1"))
        if key not in self.parameters:
            return [self.module.net(key, bit) for bit in bits or [None]]
        if not (nets := self.parameters[key]):
            raise Behaviour(name, f"{name}, which is no whole number,")
        return [nets[self.module.buses[key].index(bit)] for bit in bits or ()]

    def value(self, tree: ParseTree, width: int | None = None) -> list[Net]:
        """An expression at its own width, or cut or extended to the width it is assigned to."""
        if tree.data == "reference" and width is None:
            return self.named(first_token(tree), tree)
        own = self.shape(tree)
        return self._bits(tree, Shape(own.width if width is None else width, own.is_signed))

    def truth(self, tree: ParseTree) -> Net:
        return self.module.any_of(self._bits(tree, self.shape(tree)))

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
        if tree.data == "arithmetic" or (tree.data == "unary" and tree.children[0] == "-"):
            self.count(first_token(tree), shape.width)
            return _nets(self._calculated(tree, shape), shape.width)
        bits = self._self_determined(tree)
        self.count(first_token(tree), max(shape.width, len(bits)))
        extension = bits[-1] if shape.is_signed else ZERO
        return bits[: shape.width] + [extension] * (shape.width - len(bits))

    def _self_determined(self, tree: ParseTree) -> list[Net]:
        """An operand whose width does not depend on what stands round it."""
        module, operands = self.module, branches(tree)
        match tree.data:
            case "reference":
                return [self.assumed.get(net, net) for net in self.named(first_token(tree), tree)]
            case "number":
                return _number(first_token(tree))[0]
            case "concatenation":
                return [n for part in operands[::-1] for n in self._bits(part, self.shape(part))]
            case "replication":
                return self._self_determined(operands[1]) * self._integer(operands[0])
            case "logarithm":
                return _nets(max(self._integer(operands[0]) - 1, 0).bit_length(), INTEGER.width)
            case "either":
                return [module.any_of(list(map(self.truth, operands)))]
            case "both":
                return [module.all_of(list(map(self.truth, operands)))]
            case "comparison":
                shape = self._common_shape(operands)
                pairs = zip(*[self._bits(operand, shape) for operand in operands], strict=True)
                differ = module.any_of([module.parity(pair) for pair in pairs])
                return [differ if tokens(tree)[0].startswith("!") else module.invert(differ)]
        sign = first_token(tree).value
        reduce = {"&": module.all_of, "^": module.parity}.get(sign.strip("~"), module.any_of)
        reduced = reduce(self._bits(operands[0], self.shape(operands[0])))
        return [reduced if sign in ("&", "|", "^") else module.invert(reduced)]

    def shape(self, tree: ParseTree) -> Shape:
        if tree.data == "reference":
            name = first_token(tree)
            is_signed = not tree.children[1:] and identifier(name) in self.signed
            return Shape(len(self._selected(name, tree) or "1"), is_signed)
        if tree.data == "text":
            raise Behaviour(first_token(tree), "a string or a real number in the logic")
        if tree.data == "number":
            bits, is_signed = _number(first_token(tree))
            return Shape(len(bits), is_signed)
        operands = branches(tree)
        if tree.data in ("concatenation", "replication"):
            repeats = self._integer(operands.pop(0)) if tree.data == "replication" else 1
            width = repeats * sum(shape.width for shape in map(self.shape, operands))
            _limit_width(first_token(tree), width)
            return Shape(width)
        if tree.data == "logarithm":
            return INTEGER
        if tree.data == "arithmetic" and tree.children[1] in _SELF_DETERMINED:
            return self.shape(operands[0])
        if tree.data in (*_BITWISE, "arithmetic") or tree.children[0] in ("~", "-"):
            return self._common_shape(operands)
        return self._common_shape(operands[1:]) if tree.data == "choice" else Shape(1)

    def _common_shape(self, operands: list[ParseTree]) -> Shape:
        widths, signs = zip(*map(self.shape, operands), strict=True)
        return Shape(max(widths), all(signs))

    def _selected(self, name: Token, reference: ParseTree | None) -> range | None:
        declared = self.module.buses.get(identifier(name))
        if not (reference and reference.children[1:]):
            return declared
        if declared is None:
            raise Rejected(name, f"{name} is not a bus", "Declare it with a range, as in [3:0].")
        bits = self.span(reference)
        backwards = len(bits) > 1 and bits.step != declared.step
        if bits[0] not in declared or bits[-1] not in declared or backwards:
            cause = f"{name} has no bits [{bits[-1]}{f':{bits[0]}' if bits[1:] else ''}]"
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


def _nets(value: int, width: int) -> list[Net]:
    return [ONE if value >> bit & 1 else ZERO for bit in range(width)]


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
