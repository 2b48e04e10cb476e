"""Always blocks that are plain flip-flops or latches, as registers with their next state."""

from collections import ChainMap

from lark import ParseTree

from testgen.circuit.design.module import Override
from testgen.circuit.netlist import Level, Net
from testgen.circuit.readers.syntax import Behaviour, branches, first_token
from testgen.circuit.readers.verilog_expressions import Expressions


def add_flip_flops(expressions: Expressions, events: ParseTree, body: ParseTree) -> None:
    """An edge whose net the body reads is a set or reset, the first that is read the strongest."""
    module = expressions.module
    edges = {
        expressions.value(branches(edge)[0])[0]: int(first_token(edge) == "posedge")
        for edge in branches(events)
    }
    following = _execute(expressions, body, ChainMap())
    forcing: list[tuple[Level, dict[Net, Net]]] = []
    named = sorted(body.find_data("reference"), key=lambda tree: first_token(tree).start_pos or 0)
    for net in [net for tree in named for net in expressions.value(tree)] if len(edges) > 1 else ():
        if net in edges and len(edges) > 1:
            level = expressions.assumed[net] = edges.pop(net)
            forcing.append((Level(net, level), _execute(expressions, body, ChainMap())))
            expressions.assumed[net] = 1 - level
    expressions.assumed.clear()
    clock = module.any_of([module.at(*edge) for edge in edges.items()])
    for q, d in following.items():
        module.store(q, d, clock, [Override(when, to[q]) for when, to in forcing if to[q] != q])


def add_latches(expressions: Expressions, body: ParseTree) -> None:
    """In `if (reset) q = 0; else if (gate) q = d;` the last condition is the latch's gate."""
    module = expressions.module
    arms: list[tuple[Net, dict[Net, Net]]] = []
    rest = [body]
    while rest:
        chain = _unwrapped(rest[0])
        condition, action, *rest = branches(chain) if chain.data == "branch" else (chain, chain)
        is_arm = chain.data == "branch" and _unwrapped(action).data in ("store", "nonblocking")
        values = _execute(expressions, action, ChainMap()) if is_arm else {}
        if not is_arm or (arms and values.keys() != arms[0][1].keys()):
            raise Behaviour(first_token(body), "an always block without a clock")
        arms.append((expressions.truth(condition), values))
    *overrides, (gate, data) = arms
    for q, d in data.items():
        for is_active, values in reversed(overrides):
            d = module.choose(is_active, values[q], d)
        resets = [Override(Level(is_active, 1), values[q]) for is_active, values in overrides]
        module.store(q, d, gate, resets, is_latch=True)


def _unwrapped(statement: ParseTree) -> ParseTree:
    while statement.data == "block" and len(branches(statement)) == 1:
        statement = branches(statement)[0]
    return statement


def _execute(
    expressions: Expressions, statement: ParseTree, before: ChainMap[Net, Net]
) -> dict[Net, Net]:
    """The next value of each register that a statement assigns, after the values `before`."""
    parts = branches(statement)
    if statement.data == "branch":
        condition = expressions.truth(parts[0])
        then = _execute(expressions, parts[1], before)
        otherwise = _execute(expressions, parts[2], before) if parts[2:] else {}
        return {
            q: expressions.module.choose(
                condition, then.get(q, before.get(q, q)), otherwise.get(q, before.get(q, q))
            )
            for q in then | otherwise
        }
    if statement.data == "block":
        if parts[1:] and (blocking := next(statement.find_data("store"), None)):
            raise Behaviour(first_token(blocking), 'a "=" among other statements')
        changes: dict[Net, Net] = {}
        for part in parts:
            changes |= _execute(expressions, part, before.new_child(changes))
        return changes
    targets = expressions.target(parts[0])
    return dict(zip(targets, expressions.value(parts[1], len(targets)), strict=True))
