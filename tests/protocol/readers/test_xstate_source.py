import json

import pytest

from testgen import protocol_suite
from testgen.errors import InputError
from tests.protocol.samples import plan, read, rows, trace


def machine(a, before="", rest="", after="", **reading):
    text = (
        f"{before}\ncreateMachine({{ initial: 'a', {rest} states: {{ a: {{ {a} }}, "
        f"b: {{}} }} }}{after})"
    )
    return read("m.ts", text, **reading)


@pytest.mark.parametrize(
    ("before", "on"),
    [
        ("enum E { Go = 'go' }; const S = { B: 'b' } as const", "{ [E.Go]: S.B }"),
        ("const common = { go: 'a' }, go = { target: `${'b'}` }", "{ ...common, go }"),
        ("function to(target: string) { const t = { target }; return t }", "{ 'go': to('b')! }"),
        ("const { x: [name] } = Object.freeze({ x: ['b'] })", "{ go: [name] satisfies T }"),
        ("const events = ['go']", "Object.fromEntries(events.map((e) => [e, 'b']))"),
        (
            "const E = { go: 'b', no: null }",
            "Object.keys(E).filter((e) => E[e] !== null).reduce((a, e) => ({...a, [e]: E[e]}), {})",
        ),
        (
            "function on({ to = 'b', more }, x) { log(to); if (x?.y) return {}; "
            "return { go: to, ...(more && { more }) } }",
            "on({})",
        ),
        ("const go = () => {}, S = { x: 'a' }", "{ [go.name]: S.y ?? 'b' }"),
        ("const s = setup({})", "s.createStateConfig({ on: { go: 'b' } }).on"),
    ],
)
def test_constants_are_worked_out(before, on, caplog):
    assert (rows(machine(f"on: {on}", before)), caplog.text) == (["a -> b : go / b"], "")


def test_constants_come_from_local_imports_and_nothing_is_run(tmp_path):
    (tmp_path / "names").mkdir()
    (tmp_path / "names/index.ts").write_text("export * from './events.js'")
    (tmp_path / "names/events.ts").write_text("process.exit(1); export enum E { Go = 'start' }")
    (tmp_path / "m.js").write_text(
        "import { E as Event } from './names'; import { Machine as make } from 'xstate'\n"
        "export default make({ initial: 'a', states: { a: { on: { [Event.Go]: 'b' } }, b: {} } })"
    )
    assert protocol_suite(tmp_path / "m.js").tests[0].inputs == ["start"]


@pytest.mark.parametrize(
    ("name", "text", "use"),
    [
        ("on.js", "module.exports = { go: 'b' }", "const on = require('../on')"),
        ("on.js", "exports.on = { go: 'b' }", "const { on } = require('../on')"),
        ("on.json", '{"go": "b"}', "import on from '../on.json'"),
        ("on.ts", "const to = { go: 'b' }; export { to as on }", "import { on } from '@/on'"),
    ],
)
def test_ways_to_import(name, text, use, tmp_path):
    (tmp_path / "src/parts").mkdir(parents=True)
    (tmp_path / "src" / name).write_text(text)
    (file := tmp_path / "src/parts/Door.vue").write_text(
        f"<template>It's {{{{ state }}}}</template><script setup>{use}\n"
        "createMachine({ initial: 'a', states: { a: { on }, b: {} } })</script><style>a{}</style>"
    )
    assert protocol_suite(file).tests[0].inputs == ["go"]


@pytest.mark.parametrize(
    "on",
    ["{ go: fast ? 'a' : 'b' }", "{ go: 'b', ...(fast && { no: 'a' }) }", "{ go: fast ?? 'b' }"],
)
def test_an_unknown_condition_is_taken_to_fail_with_a_warning(on, caplog):
    assert rows(machine(f"on: {on}")) == ["a -> b : go / b"]
    assert '"fast" is no constant' in caplog.text


def test_a_list_that_statements_change_is_not_taken_for_constant():
    with pytest.raises(InputError, match="cannot be worked out"):
        machine("on: { go: ways }", "const ways = []; ways.push(...more())")


def test_a_dot_is_the_state_itself():
    assert trace(machine("entry: 'in', on: { x: { target: '.', reenter: true } }"), "x") == ["in>a"]


@pytest.mark.parametrize(
    "action",
    [
        "({ self }) => { log(); self.send({ type: 'y' }) }",
        "sendTo(({ self }) => self, { type: 'y' })",
        "raise(model.events.y())",
        "pure(() => { const go = raise('y'); return 1 > 2 ? [] : [go] })",
        "enqueueActions(({ enqueue }) => { if (1 < 2) { enqueue.raise({ type: 'y' }); return }"
        " enqueue('never') })",
    ],
)
def test_ways_in_which_an_action_gives_its_machine_an_event(action):
    assert rows(machine(f"on: {{ x: {{ actions: {action} }}, y: 'b' }}")) == ["a -> b : x / b"]


def test_an_event_that_is_computed_does_not_go_by_its_variable(caplog):
    action = "enqueueActions(({ enqueue }) => { const y = pick(); enqueue.raise(y) })"
    assert trace(machine(f"on: {{ x: {{ actions: {action} }}, y: 'b' }}"), "x") == ["a>a"]
    assert '"enqueue.raise(y)" are not followed' in caplog.text


def test_what_cannot_be_worked_out_is_named(caplog):
    assert rows(machine("on: { [Events.GO]: 'b', ...more() }")) == ["a -> b : GO / b"]
    assert "Events.GO" in caplog.text
    assert '"...more()" cannot be worked out' in caplog.text
    with pytest.raises(InputError, match=r'm.ts:2: "on" of the state "a" cannot be worked out'):
        machine("on: handlers()")


def test_undefined_forbids_an_event():
    assert trace(machine("on: { quit: undefined }", rest="on: { quit: '.b' },"), "quit") == ["a>a"]


@pytest.mark.parametrize(
    ("add", "guard"),
    [
        (
            "actions: assign({ n: ({ context }) => context.n + 1 })",
            "guard: ({ context: { n } }) => n > 1",
        ),
        (
            "actions: assign((c) => ({ ...c, n: c.n + 1 }))",
            "cond: (c) => { if (c.n < 2) return false; return true }",
        ),
        ("actions: 'up'", "guard: and([not('few'), { type: 'above', params: { least: 0 } }])"),
        (
            "actions: enqueueActions(({ enqueue, check }) => { if (check('few')) enqueue('up') })",
            "guard: not('few')",
        ),
    ],
)
def test_guards_and_assignments_are_interpreted(add, guard):
    code = """, { actions: { up: assign({ n: ({ context }) => context.n + 1 }) }, guards: {
        few: ({ context }) => context.n < TWO, above: ({ context }, p) => context.n > p.least } }"""
    on = f"on: {{ add: {{ {add} }}, go: {{ target: 'b', {guard} }} }}"
    (test,) = plan(machine(on, "const TWO = 2", "context: { n: 0 },", code)).tests
    assert (test.inputs, test.given) == (["add", "add", "go"], [{}, {}, {}])


@pytest.mark.parametrize(
    "action",
    [
        "assign(mystery)",
        "({ context }) => { context.n += 1 }",
        "assign({ n: ({ event }) => event.n })",
        "assign(({ context: draft }) => { draft.n++ })",
    ],
)
def test_context_that_code_may_change_is_left_to_the_adapter(action):
    on = (
        f"on: {{ add: {{ actions: {action} }}, go: {{ target: 'b', "
        f"guard: ({{ context }}) => context.n > 0 }} }}"
    )
    moves = machine(on, rest="context: { n: 0 },").machine.transitions
    assert {"context.n > 0": True} in [move.conditions.given for move in moves]


def test_only_actions_that_can_be_seen_are_outputs(caplog):
    text = """function ring() {}
        setup({ actions: { count: assign({ n: 1 }), save: () => {} } }).createMachine({
          initial: 'a',
          states: { a: { on: { x: { actions: ['count', 'save', ring, () => {}, log('x'),
                                              sendParent({ type: 'UP' }), raise({ type: 'y' })] },
                               y: 'b' } }, b: {} } })"""
    assert rows(read("m.ts", text)) == ["a -> b : x / save, ring, UP"]
    assert "1 inline action" in caplog.text


def test_an_event_that_is_raised_may_also_come_from_outside():
    model = machine("on: { x: { actions: raise({ type: 'y' }) }, y: 'b' }", rest="on: { y: '.a' },")
    assert not model.uncoverable


def test_a_wildcard_does_not_catch_the_delay_of_another_state():
    model = machine("after: { 5: 'b' }", rest="on: { '*': '.a' },")
    assert "b -> a : after 5 in a / a" not in rows(model)


AGAIN = "entry: 'in', on: { x: 'a' }"


@pytest.mark.parametrize(
    ("before", "version", "output"),
    [
        ("", None, "a"),
        ("", 4, "in"),
        ("import { interpret } from 'xstate'", None, "in"),
        ("import { interpret } from 'xstate'", 5, "a"),
    ],
)
def test_the_version_is_told_by_the_code_or_the_user(before, version, output, caplog):
    assert trace(machine(AGAIN, before, xstate=version), "x") == [f"{output}>a"]
    assert ("--xstate" in caplog.text) == (not before and not version)


def test_or_else_by_the_nearest_package(tmp_path):
    (tmp_path / "package.json").write_text('{"dependencies": {"xstate": "^4.38.0"}}')
    (tmp_path / "src").mkdir()
    config = {"initial": "a", "states": {"a": {"entry": "in", "on": {"x": "a"}}}}
    (tmp_path / "src/m.json").write_text(json.dumps(config))
    assert protocol_suite(tmp_path / "src/m.json").tests[0].outputs == ["in"]


def test_each_machine_of_a_file_goes_by_its_variable_or_id():
    one = "const {0} = createMachine({{ id: '{0}-id', on: {{ {0}: {{ actions: 'x' }} }} }})\n"
    text = one.format("door") + one.format("lamp")
    for name in (2, "lamp", "lamp-id"):
        assert read("m.js", text, diagram=name).machine.inputs == ("lamp",)


@pytest.mark.parametrize("start", ["saved ? 'b' : 'a'", "saved"])
def test_an_initial_state_that_is_no_constant(start, caplog):
    assert rows(machine("on: { go: 'b' }", rest=f"initial: {start},")) == ["a -> b : go / b"]
    assert "is no constant" in caplog.text


@pytest.mark.parametrize(
    "part", ["invoke: loader()", "entry: [...shared]", "always: [...shared]", "invoke: [...shared]"]
)
def test_what_comes_from_elsewhere_is_left_out_with_a_warning(part, caplog):
    states = f"a: {{ on: {{ GO: 'b' }} }}, b: {{ {part} }}"
    code = f"createMachine({{ initial: 'a', states: {{ {states} }} }})"
    assert rows(read("m.js", code)) == ["a -> b : GO / b"]
    assert "is left out" in caplog.text


def test_a_step_that_would_corrupt_the_state_of_xstate_5_is_left_out(caplog):
    """With no history yet, XState sees no conflict, and enters `x` after it has left `a`."""
    left = "l: { initial: 'x', states: { x: { on: { go: 'h' } }, h: { type: 'history' } } }"
    regions = f"type: 'parallel', states: {{ {left}, r: {{ on: {{ go: '#m.b' }} }} }}"
    model = machine(regions, rest="id: 'm',")
    assert rows(model) == []
    assert "states that exclude each other" in caplog.text and "a.l.x -> a.l.h" in caplog.text


@pytest.mark.parametrize(("bound", "states"), [("true", 2), ("context.n < 2", 6)])
def test_endless_context_is_followed_but_not_counted_as_states(tmp_path, bound, states):
    (tmp_path / "m.js").write_text(
        "createMachine({ context: { n: 0 }, initial: 'a', states: { b: { on: { back: 'a' } }, "
        f"a: {{ on: {{ go: 'b', up: {{ guard: ({{ context }}) => {bound}, "
        "actions: assign({ n: ({ context }) => context.n + 1 }) }, "
        "down: { guard: ({ context }) => context.n > 0, "
        "actions: assign({ n: ({ context }) => context.n - 1 }) } } } } })"
    )
    suite = protocol_suite(tmp_path / "m.js")
    inputs = suite.tests[0].inputs
    assert (suite.document()["states"], inputs.index("up") < inputs.index("down")) == (states, True)


def test_in_xstate_5_any_event_fires_an_eventless_rule_that_still_holds():
    states = "a: { on: { go: 'b' } }, b: { always: { actions: 'save' } }"
    model = read("m.js", f"createMachine({{ initial: 'a', states: {{ {states} }} }})")
    assert trace(model, "go go") == ["save>b", "save>b"]


def test_entering_the_machine_again_keeps_its_context():
    on = "on: { up: { actions: assign({ n: 1 }) }, go: { target: 'b', cond: (c) => c.n > 0 } }"
    model = machine(on, rest="context: { n: 0 }, on: { again: '#(machine).a' },")
    assert trace(model, "up again go")[-1].startswith("b>")
    assert not trace(model, "go")


def test_services_and_delays_with_no_name_are_still_inputs():
    a = "invoke: [{ src: f(), onDone: 'a' }, { src: g(), onDone: 'b' }], after: { [t / 2]: 'b' }"
    assert machine(a).machine.inputs == ("after t / 2 in a", "done.invoke.a", "done.invoke.a 2")
