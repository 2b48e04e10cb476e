"""All that can be written of a suite."""

from testgen.protocol.outputs import diagram, pytest_suite, report
from testgen.protocol.outputs.altwalker import altwalker_steps, vet_elements
from testgen.protocol.outputs.view import View
from testgen.render.output import Output, template
from testgen.render.stamp import Comment

_gherkin = template("protocol_suite.feature.j2", View.variables)

OUTPUTS: tuple[Output[View], ...] = (
    Output(".py", "a pytest suite", pytest_suite.script, Comment.HASH, suite=True),
    Output(".csv", "a row for each step", template("protocol_suite.csv.j2", View.variables)),
    Output(".feature", "Gherkin", _gherkin, Comment.HASH, suite=True),
    Output(".steps", "an AltWalker path", lambda v, _: altwalker_steps(v.suite), vet=vet_elements),
    Output(".html", "a report", report.html, Comment.MARKUP),
    Output(".svg", "the diagram", diagram.svg, Comment.MARKUP, vet=diagram.vet_size),
    Output(".dot", "the diagram for Graphviz", diagram.dot, Comment.SLASHES),
)
