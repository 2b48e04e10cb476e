import json
from textwrap import indent

import pytest

from testgen import protocol_suite
from testgen.errors import InputError
from tests.protocol.samples import read, rows

PAGE = """# Shop
## Orders
```mermaid
sequenceDiagram
  A->>B: hello
```
```mermaid
stateDiagram-v2
  [*] --> New
  New --> Paid : pay
```
## 2. Parcel life cycle
```plantuml
@startuml parcel
[*] --> Packed
Packed --> Sent : send
@enduml
```
```python
# Not a heading
```
Refunds
-------
| From | Event | To |
|---|---|---|
| Asked | grant | Given |
"""


@pytest.mark.parametrize(
    ("wanted", "symbol"),
    [
        (1, "pay"),
        ("2", "send"),
        (3, "grant"),
        ("orders", "pay"),
        ("parcel", "send"),
        ("Refunds", "grant"),
        ("life cycle", "send"),
    ],
)
def test_a_diagram_goes_by_its_number_name_or_heading(wanted, symbol, tmp_path):
    (tmp_path / "a.md").write_text(PAGE)
    assert protocol_suite(tmp_path / "a.md", diagram=wanted).tests[0].inputs == [symbol]


@pytest.mark.parametrize("wanted", [None, 0, 4, "Shop", "invoices"])
def test_an_unclear_choice_lists_the_diagrams(wanted):
    with pytest.raises(
        InputError, match=r'--diagram.*1 "Orders" \(state diagram, line 8\), 2 "parcel"'
    ):
        read("a.md", PAGE, diagram=wanted)


def test_the_one_state_diagram_goes_before_tables_and_says_so(caplog):
    assert rows(read("a.md", PAGE.replace("[*] --> Packed", ""))) == ["New -> Paid : pay / Paid"]
    assert '2 "Refunds" (table' in caplog.text


@pytest.mark.parametrize(
    "form",
    [
        '<p>x</p>\n<pre class="mermaid">\nstateDiagram\n[*] --&gt; A\nA --> B : go\n</pre>',
        "Text\n\n.. mermaid::\n   :align: left\n\n   stateDiagram\n   [*] --> A\n"
        "   A --> B : go\n\nMore",
        "[plantuml]\n----\n[*] --> A\nA --> B : go\n----",
        "1. item\n   ```{mermaid}\n   graph TD\n   A -->|go| B\n   ```",
        '```dot\ndigraph { A -> B [label="go"] }\n```',
        "/** A class.\n@startuml\n[*] --> A\nA --> B : go\n@enduml\n*/",
    ],
)
def test_other_kinds_of_page(form):
    assert rows(read("page.txt", form)) == ["A -> B : go / B"]


def test_a_file_with_one_machine_has_no_second():
    with pytest.raises(InputError, match="no diagram goes by"):
        read("m.json", json.dumps({"initial": "a", "states": {"a": {}}}), diagram=2)


def flowchart(body):
    return read("m.mmd", f"flowchart LR\n{body}")


@pytest.mark.parametrize(
    "line",
    [
        "A-->|go|B",
        "A -- go --> B",
        'A -. "go" .-> B;',
        "A == go ==> B",
        'a[A] --->|"go"| b((B))',
        'a(["A"]):::hot -->|go| b@{ shape: rect, label: "B" }\nclassDef hot fill:#f00',
        "subgraph Group [Title]\ndirection TB\na[/A/] --go--> b[(B)]\nend\na ~~~ b",
        "s(( )) --> A -->|go| B --> e([End])",
    ],
)
def test_the_links_and_shapes_of_a_flowchart(line):
    assert rows(flowchart(line)) == ["A -> B : go / B"]


def test_a_flowchart_joins_lists_and_points_both_ways(caplog):
    model = flowchart("A & B <-->|x| C\nA --- B")
    assert {(arrow.source, arrow.target) for arrow in model.arrows} == set(
        map(tuple, ["AC", "CA", "BC", "CB"])
    )
    assert "m.mmd:3: a line with no arrowhead" in caplog.text


def test_a_diamond_is_a_question():
    moves = flowchart("A -->|pay| q{Card ok?}\nq -->|Yes| B\nq -->|No| C").machine.transitions
    assert {move.output: move.conditions.given for move in moves} == {
        "B": {"Card ok?": True},
        "C": {"Card ok?": False},
    }


def test_markdown_that_begins_with_a_tag_is_no_xml():
    with pytest.raises(InputError, match="the page has no state diagram"):
        read("a.md", "<p>Door</p>\n")


MERMAID = "stateDiagram-v2\n[*] --> A\nA --> B : go\n"
UML = "[*] --> A\nA --> B : go\n"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.md", indent(f"```mermaid\n{MERMAID}```", "> > ")),
        ("a.md", f"- ```mermaid\n{indent(MERMAID, '  ')}  ```"),
        ("a.md", "{{< mermaid >}}\n" + MERMAID + "{{< /mermaid >}}"),
        ("a.rst", f"Door\n~~~~\n\n* x\n\n  .. uml::\n\n{indent(UML, '     ')}\n  More text"),
        ("a.rst", f".. code-block:: mermaid\n\n{indent(MERMAID, '   ')}"),
        ("a.rst", '.. graphviz::\n\n   digraph { A -> B [label="go"] }'),
        ("a.adoc", f"[source,mermaid]\n....\n{MERMAID}...."),
        ("a.go", indent(f"```mermaid\n{MERMAID}```", "// ") + "\npackage door"),
        ("a.kt", f'package door\nval picture = """{MERMAID}""".trim()'),
        ("a.rb", indent(f"@startuml\n{UML}@enduml", "  # ")),
        ("a.h", "/**\n" + indent(f"\\startuml\n{UML}\\enduml", " * ") + "\n */"),
        ("a.h", '/// @dot\n/// digraph { A -> B [label="go"] }\n/// @enddot'),
    ],
)
def test_a_diagram_in_a_quotation_a_list_or_a_comment(name, text):
    assert rows(read(name, text)) == ["A -> B : go / B"]


def test_a_line_with_a_label_but_no_arrowhead_is_read_as_written(caplog):
    assert rows(flowchart("A[fa:fa-car A] ---|go| B")) == ["A -> B : go / B"]
    assert "from left to right" in caplog.text


def test_a_page_and_its_diagram_may_both_have_front_matter():
    page = "---\nid: 1\n---\nText\n```mermaid\n---\ntitle: Door\n---\ngraph LR\nA --> B\n```"
    assert rows(read("m.md", page)) == ["A -> B : to B / B"]


def test_texts_of_a_flowchart_may_have_several_lines_and_a_rule_ends_a_name():
    text = "graph LR\na[Lid\nshut] -- pull\nhard --> b(Open<br>-----<br>entry / creak)"
    assert rows(read("m.mmd", text)) == ["Lid shut -> Open : pull hard / creak"]
