import itertools

from testgen.formats.source import Source
from testgen.program.python.symbolic.tracing import Tracer
from testgen.program.readers.python import PythonModule
from tests.program.observing import PRELUDE, Programs, lines_run, load


def test_a_call_that_returns_is_a_path_through_the_lines_that_it_ran():
    followed = 0
    for seed in range(40):
        text = PRELUDE + Programs(seed).function()
        module, compiled = PythonModule(Source("a.py", text)), load(text)
        function = module.function(compiled.__code__.co_firstlineno)
        graph, tracer = function.flowgraph, Tracer(function)
        for arguments in itertools.product(range(-1, 3), repeat=2):
            events, returned = lines_run(compiled, *arguments)
            lines = [module.statement_line(line) for line in events]
            if returned:
                walk = tracer.walk(lines)
                blocks = graph.blocks_on(walk)
                assert blocks == [*(graph.edges[edge].tail for edge in walk), graph.exit], text
                assert set(lines) <= {n for block in blocks for n in graph.blocks[block].lines}
                followed += 1
    assert followed > 200
