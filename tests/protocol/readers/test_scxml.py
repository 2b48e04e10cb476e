import pytest

from testgen.errors import InputError
from tests.protocol.samples import SAMPLES, plan, read, trace


def scxml(body):
    return read("m.scxml", f"<scxml>\n{body}\n</scxml>")


def noisy(name):
    return f'<onentry><send event="+{name}"/></onentry><onexit><send event="-{name}"/></onexit>'


def test_exits_come_from_the_inside_then_actions_then_entries_from_the_outside():
    model = scxml(f"""
        <state id="p">{noisy("p")}
          <state id="a">{noisy("a")}
            <transition event="x" target="b"><send event="t"/></transition>
          </state>
        </state>
        <state id="q">{noisy("q")}<state id="b">{noisy("b")}</state>
          <transition event="in" type="internal" target="b"/><transition event="out" target="b"/>
        </state>""")
    assert trace(model, "x in out") == ["-a, -p, t, +q, +b>b", "-b, +b>b", "-b, -q, +q, +b>b"]


def test_events_match_by_prefix_and_in_document_order():
    model = scxml("""<state id="a"><transition event="reply.ok" target="b"/>
        <transition event="reply" target="c"/><transition event="reply.late *" target="d"/></state>
        <state id="b"/><state id="c"/><state id="d"/>""")
    ends = [trace(model, event) for event in ("reply.ok", "reply", "reply.late", "other")]
    assert ends == [["b>b"], ["c>c"], ["c>c"], ["d>d"]]


def test_branches_raised_events_and_deep_history():
    model = read("m.scxml", SAMPLES["door.scxml"])
    assert model.machine.inputs == ("pull", "push")
    steps = [step.partition(" {")[0] for step in trace(model, "pull push pull push pull")]
    assert steps == ["creak>still & lock", ">shut", ">worn & lock", ">shut"]


def test_a_parallel_state_is_done_when_all_its_regions_are():
    regions = "".join(
        f'<state><state><transition event="{e}" target="{e}"/></state><final id="{e}"/></state>'
        for e in "xy"
    )
    model = scxml(f"""<parallel id="p">{regions}<transition event="done.state.p" target="z"/>
        </parallel><final id="z"/>""")
    assert trace(model, "y x")[-1] == "z>z"
    assert (plan(model).length, model.dead_ends) == (2, [])


def test_guards_may_ask_for_a_state_and_for_the_event():
    model = scxml("""<parallel>
        <state><state><transition event="on" target="on"/></state><state id="on"/></state>
        <state><transition event="key" cond="In('on') &amp;&amp; _event.name == 'key.a'"/></state>
        </parallel>""")
    assert plan(model).tests[0].inputs == ["on", "key.a"]


def test_a_timer_is_an_input_and_a_send_to_itself_is_not():
    model = scxml("""<state id="a"><onentry><send event="tick" delay="1s"/></onentry>
        <transition event="tick"><send event="next"/></transition>
        <transition event="next" target="b"/></state><state id="b"/>""")
    assert (model.machine.inputs, trace(model, "tick")) == (("tick",), ["b>b"])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<state><transition target="b"/></state>', 'm.scxml:2: no state has the id "b"'),
        ('<state id="a"/><state id="a"/>', "two states"),
        ('<state id="a" initial="b"><state/></state><state id="b"/>', "no state inside it"),
        ('<state id="a"><transition target="a"/></state>', "never comes to rest"),
        ("<state><onentry><foreach><send event='x'/></foreach></onentry></state>", "foreach"),
    ],
)
def test_defects_are_named(body, message):
    with pytest.raises(InputError, match=message):
        scxml(body)


def test_a_cancelled_timer_never_runs_out():
    model = scxml("""<state id="a"><onentry><send id="t" event="late" delay="1s"/></onentry>
        <transition event="ok" target="b"><cancel sendid="t"/></transition>
        <transition event="skip" target="b"/></state>
        <state id="b"><transition event="late" target="a"/></state>""")
    assert (len(trace(model, "ok late")), len(trace(model, "skip late"))) == (1, 2)


@pytest.mark.parametrize(("step", "reached"), [("n++", "old"), ("++n", "new")])
def test_an_expression_may_count_up(step, reached):
    model = scxml(f"""<datamodel><data id="n" expr="0"/><data id="m"/></datamodel>
        <state><onentry><assign location="m" expr="{step}"/></onentry>
        <transition event="x" cond="n == 1 &amp;&amp; m == 0" target="old"/>
        <transition event="x" cond="m == 1" target="new"/></state>
        <state id="old"/><state id="new"/>""")
    assert model.machine.transitions[0].output == reached


def test_late_data_is_bound_once_and_a_constant_event_is_known():
    model = read("m.scxml", """<scxml binding="late"><datamodel><data id="n" expr="0"/></datamodel>
        <state id="a"><transition event="x" target="b"><assign location="n" expr="(n + 1) % 3"/>
          <send eventexpr="'y'" targetexpr="'#_internal'"/></transition></state>
        <state id="b"><datamodel><data id="m" expr="n"/></datamodel>
          <transition event="y" cond="m == 1" target="a">
            <send event="one" target="#_parent"/></transition>
        </state></scxml>""")  # fmt: skip
    assert [step.partition(">")[0] for step in trace(model, "x x")] == ["one", "one"]


def test_the_attributes_of_the_drafts_are_read():
    text = """<scxml initialstate="a"><datamodel><data name="n" expr="0"/></datamodel>
        <state id="b"/><state id="a"><onentry><var name="m" expr="n + 1"/></onentry>
        <transition event="go" cond="m == 1" target="b"/></state></scxml>"""
    (move,) = read("m.scxml", text).machine.transitions
    assert (move.output, move.conditions.given) == ("b", {})
