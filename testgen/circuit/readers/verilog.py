"""Structural Verilog: gates, assignments, instances, and always blocks of plain flip-flops."""

import re
import shlex
from collections.abc import Iterator
from functools import partial

from lark import ParseTree

from testgen.circuit.design.module import Design, Library, Module, Settings
from testgen.circuit.readers.preprocessor import Macros, blanked, preprocessed
from testgen.circuit.readers.syntax import Behaviour, branches, first_token
from testgen.circuit.readers.verilog_expressions import identifier
from testgen.circuit.readers.verilog_module import ModuleBuilder, has_body
from testgen.errors import InputError
from testgen.formats.grammar import Rejected, error_at, parse
from testgen.formats.source import Source

_WORD = re.compile(r"\\\S+|[^\W\d][\w$]*")
_INSTANCE = re.compile(rf"(?:;|\b(?:begin|end\w*)\b)\s*({_WORD.pattern})(?=\s*[#\\\w])")
_BETWEEN_MODULES = re.compile(r"[\s;]+|\(\*[^*]*\*\)|:\s*\w+")  # attributes, and labels of ends
_PORTS = re.compile(r"\b(?:input|output|inout)\b")
_BEHAVIOUR = re.compile(
    r"\b(?:always\w*|case[xz]?|for|while|function|task|generate|genvar|integer|initial)\b"
    r"|\$\w+\(|<<|>>|[-+*/%>]|<(?!=)"
)


def read_verilog(source: Source, macros: Macros | None = None, advice: str = "") -> Design:
    """`macros` gains those that the file defines. `advice` is the remedy for behavioural code."""
    advice = advice or _synthesis(source)
    source = preprocessed(source, {} if macros is None else macros)
    try:
        trees = _parsed(source, advice)
    except InputError:
        if design := _module_by_module(source, advice):
            return design
        raise
    modules: Library = {}
    for tree in trees:
        name = first_token(tree)
        if identifier(name) in modules:
            raise error_at(source, name, f"the module {name} is defined twice", "Remove one.")
        modules[identifier(name)] = partial(_build, source, advice, tree)
    ported = [tree for tree in trees if branches(branches(tree, "header")[0])]
    parts = list(filter(has_body, ported)) or [tree for tree in trees if tree not in ported]
    used = {identifier(first_token(i)) for tree in parts for i in branches(tree, "instantiation")}
    defined = [identifier(first_token(tree)) for tree in parts]
    return Design(modules, [name for name in defined if name not in used] or list(modules)[:1])


def _parsed(source: Source, advice: str) -> list[ParseTree]:
    try:
        return branches(parse(source, "verilog"))
    except InputError as error:
        raise _explained(error, advice) from None


def _module_by_module(source: Source, advice: str) -> Design | None:
    """Parse each module only when it is needed, so that a testbench beside it does no harm."""
    text = blanked(source.text)
    found = list(_definitions(text))
    spans = dict(found)
    ends = [0, *(end for span in spans.values() for end in (span.start, span.stop)), len(text)]
    between = "".join(text[start:stop] for start, stop in zip(ends[::2], ends[1::2], strict=True))
    if len(spans) != len(found) or len(spans) < 2 or _BETWEEN_MODULES.sub("", between):
        return None

    def build(span: slice) -> Module:
        above = "\n" * text.count("\n", 0, span.start)
        indent = " " * (span.start - text.rfind("\n", 0, span.start) - 1)
        part = Source(source.name, above + indent + source.text[span])
        return _build(source, advice, _parsed(part, advice)[0])

    bodies = {name: text[span] for name, span in spans.items()}
    parts = [
        name for name, body in bodies.items() if body.startswith("module") and _PORTS.search(body)
    ]
    used = {identifier(kind) for name in parts for kind in _INSTANCE.findall(bodies[name])}
    tops = [name for name in parts if name not in used] or list(spans)
    return Design({name: partial(build, span) for name, span in spans.items()}, tops)


def _definitions(text: str) -> Iterator[tuple[str, slice]]:
    words = _WORD.finditer(text)
    for word in words:
        name = next(words, None) if word[0] in ("module", "primitive") else None
        if name and (end := next((end for end in words if end[0] == f"end{word[0]}"), None)):
            yield identifier(name[0]), slice(word.start(), end.end())


def _explained(error: InputError, advice: str) -> InputError:
    """Most Verilog that our grammar refuses is sound, but not yet synthesised."""
    line = re.sub(r"//.*|/\*.*?(\*/|$)|\\\S+", "", error.place.text if error.place else "")
    if construct := _BEHAVIOUR.search(line):
        return InputError(_behavioural(f'"{construct[0]}"'), advice, error.place)
    remedy = f"{error.remedy}\nIf the file is sound, but behavioural: {advice}"
    return InputError(error.cause, remedy, error.place)


def _behavioural(construct: str) -> str:
    return f"{construct} is behavioural Verilog, and test generation needs a netlist of gates"


def _synthesis(source: Source) -> str:
    netlist = f"{source.stem}_gates.v"
    script = shlex.quote("synth -flatten -auto-top; setundef -zero")
    return (
        "Make a netlist with Yosys, and run testgen on that:\n"
        f"    yosys -p {script} -o {shlex.quote(netlist)} {shlex.quote(source.name)}"
    )


def _build(source: Source, advice: str, tree: ParseTree, settings: Settings = ()) -> Module:
    try:
        module = ModuleBuilder(source, tree, settings).build()
    except Behaviour as found:
        raise error_at(source, found.token, _behavioural(found.cause), advice) from None
    except Rejected as rejected:
        raise error_at(source, rejected.token, rejected.cause, rejected.remedy) from None
    if module.parameters:
        module.rebuilt = partial(_build, source, advice, tree)
        if module.is_black_box:
            module.text = source.text[dict(_definitions(blanked(source.text)))[module.name]]
    return module
