"""The state diagram of a machine, with as much on its edges as can still be read."""

from dataclasses import dataclass
from functools import cached_property

from testgen.protocol.model import Model
from testgen.render import drawing
from testgen.render.templates import Templates

# The most edges that a drawing can have, and still show whole labels, or inputs alone.
_WHOLE_LABELS, _INPUTS_ALONE = 24, 80
_LINES, _WIDTH = 4, 32


@dataclass(frozen=True)
class Diagram:
    model: Model
    templates: Templates

    @cached_property
    def edges(self) -> dict[tuple[int, int], dict[int, None]]:
        """One edge for all transitions between two states, with the arrows that trigger them."""
        edges: dict[tuple[int, int], dict[int, None]] = {}
        for move, fired in zip(self.model.machine.transitions, self.model.fires, strict=True):
            edges.setdefault((move.source, move.target), {}).update(dict.fromkeys(fired[:1]))
        return edges

    @property
    def fits(self) -> bool:
        return drawing.fits(len(self.model.machine.states), len(self.edges))

    def dot(self) -> str:
        return self._dot(labelled=True)

    def svg(self) -> str:
        if not self.fits:
            raise drawing.too_large(len(self.model.machine.states), len(self.edges))
        # Layers suit a small machine. In a large one, the edges into error states swamp them.
        layered = len(self.edges) <= _INPUTS_ALONE
        return drawing.to_svg(self._dot(labelled=layered), "dot" if layered else "neato")

    def _dot(self, *, labelled: bool) -> str:
        labels = {
            ends: self._label(list(own)) if labelled else "" for ends, own in self.edges.items()
        }
        return self.templates.render("protocol_diagram.dot.j2", model=self.model, edges=labels)

    def _label(self, positions: list[int]) -> str:
        whole = len(self.edges) <= _WHOLE_LABELS
        arrows = [self.model.arrows[position] for position in positions]
        lines = [arrow.label if whole else arrow.input for arrow in arrows]
        if len(lines) > _LINES:
            lines[_LINES - 1 :] = [f"and {len(lines) - _LINES + 1} more"]
        elif len(lines) == 1 and len(lines[0]) > _WIDTH:
            lines = lines[0].replace(" / ", "\n/ ", 1).split("\n")
        return "\n".join(s if len(s) <= _WIDTH else s[: _WIDTH - 1] + "…" for s in lines)
