"""The state diagram of a machine, with as much on its edges as can still be read."""

from testgen.protocol.model import Model
from testgen.protocol.outputs.view import View
from testgen.render import drawing
from testgen.render.templates import Templates

# The most edges that a drawing can have, and still show whole labels, or inputs alone.
_WHOLE_LABELS, _INPUTS_ALONE = 24, 80
_LINES, _WIDTH = 4, 32


def fits(model: Model) -> bool:
    return drawing.fits(len(model.machine.states), len(_edges(model)))


def vet_size(model: Model) -> None:
    if not fits(model):
        raise drawing.too_large(len(model.machine.states), len(_edges(model)))


def dot(view: View, templates: Templates, *, labelled: bool = True) -> str:
    model, edges = view.suite.model, _edges(view.suite.model)
    whole = len(edges) <= _WHOLE_LABELS
    labels = {ends: _label(model, own, whole) if labelled else "" for ends, own in edges.items()}
    return templates.render("protocol_diagram.dot.j2", model=model, edges=labels)


def svg(view: View, templates: Templates) -> str:
    # Layers suit a small machine. In a large one, the edges into error states swamp them.
    layered = len(_edges(view.suite.model)) <= _INPUTS_ALONE
    return drawing.to_svg(dot(view, templates, labelled=layered), "dot" if layered else "neato")


def _edges(model: Model) -> dict[tuple[int, int], dict[int, None]]:
    """One edge for all transitions between two states, with the arrows that trigger them."""
    edges: dict[tuple[int, int], dict[int, None]] = {}
    for move, fired in zip(model.machine.transitions, model.fires, strict=True):
        edges.setdefault((move.source, move.target), {}).update(dict.fromkeys(fired[:1]))
    return edges


def _label(model: Model, arrows: dict[int, None], whole: bool) -> str:
    lines = [model.arrows[a].label if whole else model.arrows[a].input for a in arrows]
    if len(lines) > _LINES:
        lines[_LINES - 1 :] = [f"and {len(lines) - _LINES + 1} more"]
    elif len(lines) == 1 and len(lines[0]) > _WIDTH:
        lines = lines[0].replace(" / ", "\n/ ", 1).split("\n")
    return "\n".join(s if len(s) <= _WIDTH else s[: _WIDTH - 1] + "…" for s in lines)
