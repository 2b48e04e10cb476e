import random

from testgen.protocol.readers import fsm
from tests.protocol.samples import read


def test_the_short_cuts_give_the_model_of_the_parser_and_the_interpreter(monkeypatch):
    for seed in range(30):
        rng = random.Random(seed)
        lines = [
            f"{rng.choice(['a', 'b', 'c', 'a, c', 'state', '*'])} -> {rng.choice('abcz*')} : "
            + rng.choice(["x", "y", "x, z"])
            + rng.choice(["", " / 0", " / 0, 1"][: 1 + seed % 3])
            for _ in range(6)
        ]
        extras = ["final z", "cost x = 2", "initial b", "state a / lamp"]
        text = "\n".join([*lines, "b -> z : x", *rng.sample(extras, 2)])
        quick = read("m.fsm", text)
        with monkeypatch.context() as patch:
            patch.setattr(fsm, "flat_model", lambda _: None)
            assert quick == read("m.fsm", text.replace("\n", " # parsed\n")), text
