"""Which arrows a tour must cover: those chosen by name, or those changed since an older model."""

import difflib
import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from testgen.errors import InputError
from testgen.formats.spelling import spelling
from testgen.prose import listing
from testgen.protocol.model import Arrow, Model


def wanted_arrows(model: Model, only: Sequence[str], old: Model | None) -> frozenset[int] | None:
    """The arrows that are chosen or changed, or None for all."""
    if not only and old is None:
        return None
    return frozenset(chosen_arrows(model, only) | (changed_arrows(model, old) if old else set()))


def chosen_arrows(model: Model, patterns: Iterable[str]) -> set[int]:
    """The arrows that match INPUT, STATE, STATE:INPUT or STATE->STATE, with * for any text."""
    names = [_names(arrow) for arrow in model.arrows]
    chosen: set[int] = set()
    for listed in patterns:
        whole = _matching(names, listed)
        for pattern in [listed] if whole else listed.split(","):
            if not (found := whole or _matching(names, pattern)):
                known = sorted({name for own in names for name in own[:2]})
                near = difflib.get_close_matches(pattern, known) or known
                raise InputError(
                    f'no transition matches --only "{pattern}"',
                    f"Write INPUT, STATE, STATE:INPUT or STATE->STATE, as in {listing(near)}.",
                )
            chosen |= found
    return chosen


def _names(arrow: Arrow) -> list[str]:
    names = [arrow.input, arrow.source, f"{arrow.source}:{arrow.input}"]
    return [_tight(name) for name in [*names, f"{arrow.source}->{arrow.target}", str(arrow)]]


def _tight(text: str) -> str:
    return re.sub(r" ?(->|:) ?", r"\1", spelling(text).strip())


def _matching(names: list[list[str]], pattern: str) -> set[int]:
    glob = re.sub(r"[\[?]", r"[\g<0>]", _tight(pattern))
    # A wildcard must not reach across the parts of a name.
    form = slice(3, None) if "->" in glob else slice(3) if ":" in glob else slice(2)
    return {at for at, own in enumerate(names) if any(fnmatchcase(n, glob) for n in own[form])}


def changed_arrows(model: Model, old: Model) -> set[int]:
    """The arrows that `old` does not have, with the same ends, label and outputs.

    A machine that is learned again has its states renamed. So states are also paired by the inputs
    that reach them, and whichever pairing explains more of the model is taken.
    """
    return min(_new_arrows(model, old, {}), _new_arrows(model, old, _pairing(model, old)), key=len)


def _new_arrows(model: Model, old: Model, new_name: dict[str, str]) -> set[int]:
    def rename(state: str) -> str | None:
        return new_name.get(state) if new_name else state

    before = {
        (rename(arrow.source), arrow.label, rename(arrow.target), outputs)
        for arrow, outputs in zip(old.arrows, _outputs(old), strict=True)
    }
    changed = {
        position
        for position, (arrow, outputs) in enumerate(zip(model.arrows, _outputs(model), strict=True))
        if (arrow.source, arrow.label, arrow.target, outputs) not in before
    }
    machine = model.machine
    if rename(old.machine.states[old.machine.initial]) != machine.states[machine.initial]:
        first_moves = (t for group in machine.leaving[machine.initial].values() for t in group)
        changed.update(*(model.fires[position] for position in first_moves))
    return changed


def _outputs(model: Model) -> list[frozenset[str]]:
    """All that each arrow can give, which includes the entry and exit actions of states."""
    outputs: list[set[str]] = [set() for _ in model.arrows]
    for transition, fired in zip(model.machine.transitions, model.fires, strict=True):
        for arrow in fired:
            outputs[arrow].add(transition.output)
    return list(map(frozenset, outputs))


def _pairing(model: Model, old: Model) -> dict[str, str]:
    """The new name of each old state that the same inputs reach first, with the same outputs."""
    new, before = model.machine, old.machine
    symbol_before = {name: symbol for symbol, name in enumerate(before.inputs)}
    pairs = [(new.initial, before.initial)]
    taken, taken_before = {new.initial}, {before.initial}
    for state, state_before in pairs:
        for symbol, group in new.leaving[state].items():
            same_symbol = symbol_before.get(new.inputs[symbol], -1)
            if not (group_before := before.leaving[state_before].get(same_symbol)):
                continue
            move, move_before = new.transitions[group[0]], before.transitions[group_before[0]]
            free = move.target not in taken and move_before.target not in taken_before
            if free and move.output == move_before.output:
                pairs.append((move.target, move_before.target))
                taken.add(move.target)
                taken_before.add(move_before.target)
    return {before.states[state_before]: new.states[state] for state, state_before in pairs}
