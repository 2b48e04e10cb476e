"""A value of GIMPLE as a C expression, with each temporary replaced by what it holds."""

import re
from dataclasses import dataclass, replace

from testgen.program.c.gcc.declarations import Category, Type
from testgen.program.c.gcc.gimple import Function, variable_of
from testgen.program.c.gcc.statements import COMPARISONS, NUMBER, SSA_NAME, Statement
from testgen.program.c.wording.tokens import Tokens

UNTOLD = "…"
_DEEPEST, _LONGEST = 24, 300
_NEAR_THE_TOP = 4096  # unsigned numbers so close to their limit were written as negative ones
_LOOSE = re.compile(r" ([&|^?]|&&|\|\||[<>=!]=|[<>]) ")
_ANONYMOUS = re.compile(r"(?<![\w$>])D\.\d+")
_AT_AN_OFFSET = re.compile(r"MEM ?(?:<.*>)? ?\[(?:\(.*?[*&\]}]\))?(\S+)(?: \+ (-?\d+)B)?\](.*)")
_CHARACTER_CLASS = re.compile(r"\(\*__ctype_b_loc\(\)\)\[(.*)\]")  # glibc's `isdigit` and the like
_SPELLINGS = {"/[ex]": "/", "u<": "<", "u<=": "<=", "u>": ">", "u>=": ">=", "u==": "=="}


class Definitions:
    """Where each name of a function gets its value."""

    def __init__(self, function: Function) -> None:
        self.function = function
        self.phis = {n: v for block in function.blocks.values() for n, v in block.phis.items()}
        self.statements: dict[str, Statement] = {}
        for block in function.blocks.values():
            for each in block.statements:
                if "{CLOBBER" not in each.text:
                    self.statements.setdefault(each.target, each)

    def behind(self, name: str) -> Statement | None:
        """What computes a temporary, past mere copies. None for a variable of the source."""
        found = self.statements.get(name) if is_temporary(name) else None
        while found and found.operator == "=" and is_temporary(found.operands[0]):
            if found.operands[0] not in self.statements:
                break
            found = self.statements[found.operands[0]]
        return found


def is_temporary(name: str) -> bool:
    if SSA_NAME.fullmatch(name):
        return "." in variable_of(name) or not variable_of(name)
    return bool(_ANONYMOUS.fullmatch(name) or re.fullmatch(r"\w+\.\d+D\.\d+", name))


def tight(text: str) -> str:
    """The expression as an operand of anything."""
    return f"({text})" if " " in _outside_brackets(text) else text


def compared(text: str) -> str:
    """The expression as an operand of a comparison."""
    return f"({text})" if _LOOSE.search(_outside_brackets(text)) else text


def _outside_brackets(text: str) -> str:
    text, found = re.subn(r"""'(\\.|[^'])+'|"(\\.|[^"])*\"""", "", text)
    found = 1
    while found:
        text, found = re.subn(r"\([^()]*\)|\[[^\[\]]*\]", "", text)
    return text


@dataclass(frozen=True)
class Writer:
    """With `subscripts`, `*(p + 1)` is `p[1]`; with `zeros` too, `*p` is `p[0]`."""

    definitions: Definitions
    source: Tokens
    subscripts: bool = True
    zeros: bool = False
    depth: int = 0

    def value(self, operand: str, kind: Type | None = None) -> str:
        """`kind` is the type of a constant."""
        if number := NUMBER.match(operand):
            return _number(int(number[0]), kind, is_pointer=operand.endswith("B"))
        if re.fullmatch(r"-?\d\.\d+e[+-]\d+", operand):
            return repr(float(f"{float(operand):.{7 if kind and kind.bits == 32 else 17}g}"))
        if not is_temporary(operand):
            return variable_of(operand) if SSA_NAME.fullmatch(operand) else self._place(operand)
        if self.depth == _DEEPEST:
            return UNTOLD
        deeper, made = replace(self, depth=self.depth + 1), self.definitions.behind(operand)
        text = deeper.computed(made) if made else deeper._chosen(operand)
        if len(text) <= _LONGEST:
            return text
        is_call = made and made.operator == "call"
        return f"{text.partition('(')[0]}({UNTOLD})" if is_call else UNTOLD

    def computed(self, made: Statement) -> str:
        operator, operands = made.operator, made.operands
        if operator == "call":
            return self._call(made)
        if operator in ("=", "load", "address"):
            return self.value(operands[0], self._type(made.target))
        if operator == "cast":
            return self._cast(made)
        if field := self.bit_field(made):
            return field
        kind = next(filter(None, map(self._type, operands)), None)
        texts = [self.value(operand, kind) for operand in operands]
        if operator.isupper() or operator == "unord":
            is_float = kind and kind.category is Category.FLOAT
            name = "isunordered" if operator == "unord" else "f" * bool(is_float) + operator.lower()
            return f"{name}({', '.join(texts)})"
        if len(texts) == 1:
            return ("!" if kind and kind.bits == 1 else operator) + tight(texts[0])
        if operator == "&" and (character := _CHARACTER_CLASS.fullmatch(texts[0])):
            return f"{self.source.character_class(texts[1])}({character[1]})"
        if operator in COMPARISONS:
            return f" {operator} ".join(map(compared, texts))
        if operator == "+" and kind and kind.category is Category.POINTER:
            texts[1] = self._elements(operands[1], kind.size)
        elif operator == "+" and kind and NUMBER.match(operands[1]):
            texts[1] = str(replace(kind, signed=True).wrapped(int(operands[1])))
        if operator == "+" and re.fullmatch(r"-[\d.]+", texts[1]):
            operator, texts[1] = "-", texts[1][1:]
        is_sum = operator in "+-" and not re.search("<<|>>", texts[0])
        first = compared(texts[0]) if is_sum else tight(texts[0])
        return f"{first} {_SPELLINGS.get(operator, operator)} {tight(texts[1])}"

    def bit_field(self, made: Statement) -> str:
        """gcc tests a bit-field by a mask on the bytes around it."""
        whole = self.definitions.behind(made.operands[0]) if made.operator == "&" else None
        if whole and whole.text.startswith("BIT_FIELD_REF") and NUMBER.match(made.operands[1]):
            return self.source.bit_field_at(whole.position) if whole.position else ""
        return ""

    def _type(self, operand: str) -> Type | None:
        return self.definitions.function.type_of(operand) if SSA_NAME.fullmatch(operand) else None

    def _cast(self, made: Statement) -> str:
        """Only a cast that can change the value is worth a word."""
        old, new = self._type(made.operands[0]), self._type(made.target)
        text = self.value(made.operands[0])
        if not (old and new and old.category is new.category is Category.INTEGER):
            loses_fraction = old and new and old.category is Category.FLOAT and new.is_whole
            if not loses_fraction:
                return text
        elif new.bits >= old.bits + (new.signed and not old.signed) and new.signed >= old.signed:
            return text
        name = re.sub(r"D\.\d+", "", made.text[1:].removesuffix(f") {made.operands[0]}"))
        return text if "<unnamed" in name or name == "sizetype" else f"({name}){tight(text)}"

    def _elements(self, offset: str, size: int) -> str:
        """GIMPLE adds bytes to a pointer, and C adds elements."""
        if NUMBER.match(offset):
            return str(Type(signed=True).wrapped(int(offset)) // (size or 1))
        made = self.definitions.behind(offset)
        if size != 1 and made and made.operator == "*" and NUMBER.match(made.operands[1]):
            offset, made = made.operands[0], self.definitions.behind(made.operands[0])
        return self.value(made.operands[0] if made and made.operator == "cast" else offset)

    def _place(self, reference: str) -> str:
        """A place in memory, or its address."""
        if reference.startswith(('"', '&"')):
            return re.sub(r"^&|\[0\]$", "", reference)
        if found := _AT_AN_OFFSET.fullmatch(reference):
            base = self.value(found[1])
            if not (found[2] or found[3]):
                return f"*{tight(base)}"
            return f"(*{tight(base)}{f' + {found[2]} bytes' if found[2] else ''}){_plain(found[3])}"
        if reference.startswith("*") and SSA_NAME.fullmatch(reference[1:]):
            return self._target(reference[1:])
        if found := re.match(rf"(&?)({SSA_NAME.pattern})->", reference):
            whole = self._target(found[2])
            if not whole.startswith("*") and not whole.endswith("[0]"):  # an element or a reference
                return found[1] + _postfixed(whole) + self._place(f".{reference[found.end() :]}")
        names = re.compile(f"{SSA_NAME.pattern}|(?<![.])(?<!->){_ANONYMOUS.pattern}")

        def written(name: re.Match[str]) -> str:
            is_index = reference[name.start() - 1 : name.start()] == "["
            return self.value(name[0]) if is_index else _postfixed(self.value(name[0]))

        return _plain(names.sub(written, reference))

    def _target(self, pointer: str) -> str:
        made = self.definitions.behind(pointer)
        if self.subscripts and made and made.operator == "+":
            size = (self._type(made.operands[0]) or Type()).size
            array = _postfixed(replace(self, zeros=False).value(made.operands[0]))
            return f"{array}[{self._elements(made.operands[1], size)}]"
        text = replace(self, zeros=False).value(pointer)
        if (self._type(pointer) or Type()).is_reference:
            return text
        if text == "__errno_location()":
            return "errno"
        return f"{_postfixed(text)}[0]" if self.zeros else f"*{tight(text)}"

    def _call(self, made: Statement) -> str:
        callee, *arguments = made.operands
        name = re.sub(r"(?<=\w)<.*>|(?<=[^\w>])<\w.*>$", "", _plain(callee)).rpartition("::")[2]
        name = name.removeprefix("__builtin_").strip()
        if name == "expect":
            return self.value(arguments[0])
        if written := made.position and self._written_call(
            self.source.index_at(made.position), name
        ):
            return written
        texts = [self.value(argument) for argument in arguments]
        if symbol := re.fullmatch(r"operator(\W.*)|__conv_op", name):
            return _operator_call(symbol[1] or "", [text.removeprefix("&") for text in texts])
        if callee.startswith("OBJ_TYPE_REF"):
            return f"{_postfixed(texts[0])}->{UNTOLD}({', '.join(texts[1:])})"
        shown = _postfixed(self.value(callee)) if SSA_NAME.fullmatch(callee) else name
        return f"{shown}({', '.join(texts)})"

    def _written_call(self, at: int, name: str) -> str:
        """gcc places a call at its name in C, and at its bracket in C++. A macro hides it."""
        source = self.source
        bracket = at + 1 if source.text_at(at) == name else at
        if source.text_at(bracket) != "(" or bracket not in source.partner:
            return ""
        if not source.text_at(bracket - 1).isidentifier() or name.startswith("operator "):
            return ""
        return source.spelled(source.operand_from(bracket - 1), source.partner[bracket])

    def _chosen(self, name: str) -> str:
        """A temporary that has one of several values, as after `c ? a : b`."""
        values = self.definitions.phis.get(name, {})
        texts = list(dict.fromkeys(self.value(value) for value in values.values()))
        return f"({UNTOLD} ? {' : '.join(texts)})" if texts[1:] else "".join(texts) or UNTOLD


def _number(value: int, kind: Type | None, *, is_pointer: bool) -> str:
    if is_pointer and not value:
        return "NULL"
    is_high = kind and kind.bits >= 32 and 0 < (1 << kind.bits) - value < _NEAR_THE_TOP
    return str(value - (1 << kind.bits) if kind and is_high else value)


def _postfixed(text: str) -> str:
    """The expression before `->` or `[`."""
    is_prefixed = text[:1] in "*&-!~" or (text[:1] == "(" and _outside_brackets(text))
    return f"({text})" if is_prefixed else tight(text)


def _plain(text: str) -> str:
    """Less gcc's numbers, and the fields that it makes for base classes and closures."""
    text = re.sub(r"(?<=[.>])D\.\d+\.|(?:->|\.)D\.\d+$", "", text)
    return re.sub(r"D\.\d+|__closure->__|\bthis->", "", text)


def _operator_call(symbol: str, operands: list[str]) -> str:
    first, *rest = map(tight, operands or [UNTOLD])
    if symbol in ("[]", "()"):
        return f"{first}{symbol[0]}{', '.join(operands[1:])}{symbol[1]}"
    if rest:
        return f"{first} {symbol} {rest[0]}"
    return symbol + first if symbol in ("*", "!", "-", "~") else first
