"""Every file that -o can name. A suite is made from its module's part of the result."""

from typing import Any

from testgen.program.outputs import report
from testgen.program.outputs.suites import suite_text
from testgen.render.output import FOLDER, Output
from testgen.render.stamp import Comment

OUTPUTS: tuple[Output[Any], ...] = (
    Output(".py", "the suite of one module", suite_text, Comment.HASH, suite=True),
    Output(FOLDER, "a folder, with a suite for each module", suite_text),
    Output(".html", "a report", report.html, Comment.MARKUP),
    Output(".md", "every path as its decisions", report.markdown, Comment.MARKUP),
    Output(".svg", "the flowgraphs", report.svg, Comment.MARKUP),
    Output(".dot", "the flowgraphs for Graphviz", report.dot, Comment.SLASHES),
)
