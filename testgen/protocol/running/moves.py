"""A model as the table of moves that a follower takes."""

from testgen.protocol.model import Model
from testgen.protocol.running.follower import Move


def model_moves(model: Model) -> list[Move]:
    """The move of each transition, by position, and then one for each way to ignore an input."""
    machine = model.machine
    states, inputs = machine.states, machine.inputs
    moves = [
        Move(
            states[s], inputs[symbol], (output,), states[t], fired, tuple(conditions.given.items())
        )
        for (s, symbol, output, t, _, conditions), fired in zip(
            machine.transitions, model.fires, strict=True
        )
    ]
    for group in machine.parallel:
        outputs = tuple(dict.fromkeys(moves[position].outputs[0] for position in group))
        covers = tuple(sorted({arrow for position in group for arrow in model.fires[position]}))
        for position in group:
            moves[position] = moves[position]._replace(outputs=outputs, covers=covers)
    for (state, symbol), conditions in model.ignored.items():
        name, output, given = states[state], model.silence(state), tuple(conditions.given.items())
        moves.append(Move(name, inputs[symbol], (output,), name, (), given, ignored=True))
    return moves
