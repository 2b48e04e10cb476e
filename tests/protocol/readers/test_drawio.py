import base64
import zlib
from urllib.parse import quote
from xml.sax.saxutils import quoteattr

import pytest

from testgen import protocol_suite
from testgen.errors import InputError
from tests.protocol.samples import read, rows, trace


def box(name, text, x, style="", size=80, parent=1):
    return (
        f'<mxCell id="{name}" value={quoteattr(text)} style="html=1;{style}" vertex="1" '
        f'parent="{parent}">'
        f'<mxGeometry x="{x}" y="{-size / 2}" width="{size}" height="{size}"/></mxCell>'
    )


def edge(tail, head, text="", style=""):
    """An end that is a number lies loose at that x."""
    ends = {"source": tail, "target": head}
    attached = " ".join(f'{side}="{end}"' for side, end in ends.items() if isinstance(end, str))
    loose = "".join(
        f'<mxPoint x="{end}" as="{side}Point"/>'
        for side, end in ends.items()
        if not isinstance(end, str)
    )
    return (
        f'<mxCell id="{tail}{head}" value="{text}" style="{style}" edge="1" parent="1" {attached}>'
        f"<mxGeometry>{loose}</mxGeometry></mxCell>"
    )


def page(*cells):
    return (
        f'<mxGraphModel><root><mxCell id="0"/><mxCell id="1" '
        f'parent="0"/>{"".join(cells)}</root></mxGraphModel>'
    )


STATES = box("a", "<b>Shut</b>", 0), box("b", "Wide<br>open", 400)
PULL = ["Shut -> Wide open : pull / Wide open"]


def test_a_compressed_page_among_others_and_inside_an_svg():
    packer = zlib.compressobj(wbits=-15)
    packed = packer.compress(quote(page(*STATES, edge("a", "b", "pull"))).encode()) + packer.flush()
    pages = f'<diagram name="x">{page(*STATES, edge("b", "a"))}</diagram>'
    pages += f'<diagram name="door">{base64.b64encode(packed).decode()}</diagram>'
    assert rows(read("a.drawio", f"<mxfile>{pages}</mxfile>", diagram="door")) == PULL
    assert (
        rows(read("a.svg", f"<svg content={quoteattr(f'<mxfile>{pages}</mxfile>')}/>", diagram=2))
        == PULL
    )


def test_start_and_end_dots_and_a_label_in_a_cell_of_its_own(caplog):
    dots = box("s", "", -200, "shape=startState"), box("e", "", 600, "shape=endState")
    label = box("l", "pull", 0, "edgeLabel", parent="ab")
    model = read(
        "a.drawio", page(*STATES, *dots, edge("b", "e"), edge("a", "b"), label, edge("s", "a"))
    )
    assert (rows(model), model.dead_ends, caplog.text) == (PULL, [], "")


def test_with_no_start_marked_a_state_may_be_named_like_one():
    edges = edge("a", "i", "stop"), edge("i", "a", "go")
    machine = read("a.drawio", page(STATES[0], box("i", "IDLE", 400), *edges)).machine
    assert machine.states[machine.initial] == "IDLE"


def test_an_arrow_points_where_its_head_is():
    backwards = edge("b", "a", "pull", "endArrow=none;startArrow=classic")
    assert rows(read("a.drawio", page(*STATES, backwards))) == PULL


def test_what_lies_loose_goes_by_its_place_or_is_named(caplog):
    texts = box("t", "pull", 200, "text"), box("u", "Title", 900, "text")
    assert (
        rows(read("a.drawio", page(*STATES, *texts, edge("a", 395), edge("b", 700, "lost"))))
        == PULL
    )
    assert 'the connector "lost" at "Wide open" is not read' in caplog.text
    assert '"pull" at "Shut" and "Wide open"' in caplog.text
    assert 'are not read: "Title"' in caplog.text


def test_a_state_drawn_around_others_holds_them():
    frame, off = box("f", "On<hr>exit / dark", -20, size=600), box("o", "Off", 900)
    edges = edge("a", "b", "pull"), edge("f", "o", "cut"), edge("o", "f", "mend")
    model = read("a.drawio", page(*STATES, frame, off, *edges))
    assert trace(model, "pull cut mend") == [">Wide open", "dark>Off", ">Shut"]


def test_loose_texts_go_to_the_connectors_as_a_whole():
    """Both lie nearest to the second connector, and only one is near the first."""
    boxes = box("a", "A", 0), box("b", "B", 200, size=20), box("c", "C", 400)
    texts = box("t", "first", 205, "text", size=20), box("u", "second", 300, "text", size=20)
    model = read("a.drawio", page(*boxes, *texts, edge("a", "b"), edge("b", "c")))
    assert model.machine.inputs == ("first", "second")


def test_a_text_under_each_state_labels_no_connector(caplog):
    cells = [box(name, name, 100 * at, size=20) for at, name in enumerate("ABCD")]
    cells += [box(f"t{at}", "lamp=1", 100 * at, "text", 20).replace("-10", "10") for at in range(4)]
    assert read("a.drawio", page(*cells, edge("A", "B"))).machine.inputs == ("to B",)
    assert '"lamp=1"' in caplog.text


def test_a_text_names_the_blank_box_under_it():
    boxes = box("a", "Shut", 0), box("b", "", 400), box("n", "Wide open", 420, "text", size=40)
    assert rows(read("a.drawio", page(*boxes, edge("a", "b", "pull")))) == PULL


def test_a_connector_at_a_row_of_a_box_is_at_the_box():
    lane = box("b", "Open", 400, "swimlane;childLayout=stackLayout")
    cells = STATES[0], lane, box("r", "entry / creak", 0, size=20, parent="b")
    model = read("a.drawio", page(*cells, edge("a", "r", "pull"), edge("r", "a", "push")))
    assert trace(model, "pull push") == ["creak>Open", ">Shut"]


def test_an_arrow_from_nowhere_that_says_so_marks_the_start_among_stray_ones():
    edges = edge("a", "b", "pull"), edge("b", "a", "push"), edge(900, "a", "StartCharging")
    model = read("a.drawio", page(*STATES, *edges, edge(700, "b", "restart")))
    assert rows(model)[0] == "start -> Wide open : restart / Wide open"


def test_a_loose_end_inside_a_frame_is_not_on_it():
    frame = box("f", "Door", -100, "shape=umlFrame", size=900)
    assert rows(read("a.drawio", page(frame, *STATES, edge("a", 385, "pull")))) == PULL


def test_small_circles_with_one_letter_are_one_state():
    circles = (box(name, "X", x, "ellipse", size=30) for name, x in (("x", 150), ("y", 300)))
    model = read("a.drawio", page(*STATES, *circles, edge("a", "x", "go"), edge("y", "b", "on")))
    assert rows(model) == ["Shut -> X : go / X", "X -> Wide open : on / Wide open"]


def test_a_picture_with_a_copy_of_its_drawing(tmp_path):
    text = b"mxfile\0" + quote(page(*STATES, edge("a", "b", "öffnen"))).encode()
    chunk = len(text).to_bytes(4) + b"tEXt" + text + zlib.crc32(b"tEXt" + text).to_bytes(4)
    (path := tmp_path / "a.drawio.png").write_bytes(b"\x89PNG\r\n\x1a\n" + chunk)
    assert protocol_suite(path).tests[0].inputs == ["öffnen"]
    path.write_bytes(b"\x89PNG\r\n\x1a\n")
    with pytest.raises(InputError, match="holds no drawing"):
        protocol_suite(path)
