import pytest

from testgen import protocol_suite
from testgen.errors import InputError
from tests.protocol.samples import read, rows, trace

GO = ["a -> b : go / b"]
IMPORTS = "from transitions import Machine, State\nfrom enum import Enum\n"


@pytest.mark.parametrize(
    "code",
    [
        "Machine(None, ['a', State('b')], 'a', [['go', 'a', 'b']])",
        "m = Machine(states='a b'.split(), initial='a')\nfor t in [('go', 'a', "
        "'b')]: m.add_transition(*t)",
        "class S(Enum):\n a = 1\n b = 2\nMachine(states=S, initial=S.a, "
        "transitions=[dict(trigger='go', source=S.a, dest=S.b)])",
        "class M(Machine):\n def __init__(self, **more):\n"
        "  super().__init__(states=['a', 'b'], **more)\n"
        "M(initial='a').add_transition('go', 'a', 'b')",
        "class M:\n S = ['a', {'name': 'b'}]\n def __init__(self, first='a'):\n"
        "  self.m = Machine(self, M.S, first)\n def wire(self):\n"
        "  self.m.add_transition('go', 'a', 'b')",
        "def make(model):\n return Machine(model, ['a', 'b'], 'a', [['go', s, "
        "'b'] for s in ('a', 'b') if s != 'b'])",
        "m = Machine(states=['a', 'b'], initial='a')\nm.add_ordered_transitions(trigger='go')\n"
        "m.remove_transition('go', source='b')",
        "class M:\n T = [['go', 'a', 'b']]\n def __init__(self, rows=T):\n"
        "  Machine(self, ['a', 'b'], 'a', rows)",
        "class M:\n def __init__(self): Machine(self, self.S, 'a', list(self.rows()))\n"
        " @property\n def S(self): return 'a', 'b'\n def rows(self): yield ['go', 'a', 'b']",
        "@dataclass\nclass T:\n trigger: str\n source: str\n dest: str = 'b'\n"
        "Machine(None, ['a', 'b'], 'a', [asdict(T('go', source='a'))])",
        "class T(BaseModel):\n trigger: str = Field(default='go')\n dest: str\n"
        " source: list = Field(default_factory=lambda: ['a'])\n"
        "Machine(None, ['a', 'b'], 'a', [T(dest='{}'.format('b')).model_dump()])",
        "S = Enum('S', 'a, b')\nMachine(None, S, S.a, [['g%s' % 'o', S.a, getattr(S, 'b')]])",
        "class S(Enum):\n a = auto()\n b = auto()\n first = a\n"
        "Machine(None, S, S.first, [['go', S.a, S.b]])",
        "class S(TextChoices):\n A = 'a', 'One'\n B = 'b', 'Two'\n"
        "Machine(None, S.values, 'a', [['go', S.A.value, str(S.B)]])",
    ],
)
def test_ways_to_build_a_machine_of_transitions(code, caplog):
    assert (rows(read("m.py", IMPORTS + code)), caplog.text) == (GO, "")


@pytest.mark.parametrize(
    ("code", "warning"),
    [
        (
            "T = []\nif x: T.append(['go', 'a', 'b'])\nMachine(None, ['a', 'b'], 'a', T)",
            "may differ",
        ),
        ("Machine(None, ['b', 'a'], saved or 'a', [['go', 'a', 'b']])", "tests start in a"),
        (
            "class S(Base):\n SM_STATES = ['b', 'a']\n SM_INITIAL_STATE = 'a'\n"
            " SM_TRANSITIONS = [['go', 'a', 'b']]",
            "no machine is made here",
        ),
        (
            "class M:\n def __init__(self): Machine(self, ['a', 'b'], 'a', [['go', 'a', 'b']])\n"
            " def on_enter_b(self): self.trigger(self.plan())",
            "may change the state",
        ),
        (
            "class M:\n def __init__(self):\n  Machine(self, ['a', 'b'], 'a', [['go', 'a', 'b']])\n"
            "  self.go()",
            "Tests start before that",
        ),
        (
            "if x: first = 'a'\nelse: first = 'b'\n"
            "Machine(None, ['b', 'a'], first, [['go', 'a', 'b']])",
            "tests start in a",
        ),
    ],
)
def test_what_is_guessed_gets_a_warning(code, warning, caplog):
    assert rows(read("m.py", IMPORTS + code)) == GO
    assert warning in caplog.text


def test_transitions_that_are_loaded_at_run_time_are_named():
    with pytest.raises(InputError, match=r"m.py:3: this machine's transitions cannot"):
        read("m.py", IMPORTS + "Machine(**load('m.yaml'))")


def test_a_callback_may_reach_its_machine_and_its_event_by_any_name():
    code = """NEXT = 'on'
class M:
    def __init__(self):
        self.fsm = Machine(states=['a', State('b', on_enter=self.hurry), 'c'], initial='a',
                           transitions=[['go', 'a', 'b'], ['on', 'b', 'c']])
    def hurry(self):
        self.timer.go()
        self.fsm.trigger(NEXT)"""
    assert rows(read("m.py", IMPORTS + code)) == ["a -> c : go / c"]


def test_constants_come_from_local_imports_and_nothing_is_run(tmp_path):
    harm = f"open({str(tmp_path / 'ran')!r}, 'w')\n"
    (tmp_path / "names.py").write_text(
        f"import enum\n{harm}class S(enum.Enum):\n A = 'x'\n B = 'y'"
    )
    (tmp_path / "m.py").write_text(
        f"{IMPORTS}{harm}from names import S\nMachine(None, S, S.A, [['go', S.A, S.B]])"
    )
    suite = protocol_suite(tmp_path / "m.py")
    assert (suite.tests[0].outputs, suite.model.aliases["S.B"], suite.model.aliases["y"]) == (
        ["B"],
        "B",
        "B",
    )
    assert not (tmp_path / "ran").exists()


def test_what_cannot_be_worked_out_is_named(caplog):
    code = (
        "m = Machine(None, ['a', 'b'], load(), [['go', 'a', 'b']] + more())\n"
        "if debug():\n m.add_transition('x', 'b', 'a')"
    )
    assert len(read("m.py", IMPORTS + code).arrows) == 2
    for message in (
        "m.py:3: a transition cannot be",
        "m.py:5: this is read whatever",
        "start in a",
    ):
        assert message in caplog.text


def test_conditions_are_arranged_and_callbacks_may_trigger():
    model = read("m.py", IMPORTS + """class M:
  def __init__(self):
    Machine(self, ['a', 'b', 'c'], 'a', [
      dict(trigger='go', source='a', dest='b', conditions=self.paid, unless='late'),
      ['on', 'b', 'c']])
  def on_enter_b(self):
    if self.slow:
      return
    self.on()
""")  # fmt: skip
    moves = [move for move in model.machine.transitions if move.source == 0]
    assert {move.output: move.conditions.given for move in moves} == {
        "b": {"paid and not late": True, "self.slow": True},
        "c": {"paid and not late": True, "self.slow": False},
    }


def test_a_machine_may_be_the_children_of_a_state():
    model = read("m.py", """from transitions.extensions import HierarchicalMachine as M
inner = M(states=['x', 'y', 'done'], initial='x', transitions=[['n', 'x', 'y'], ['n', 'y', 'done']])
M(states=['a', {'name': 'b', 'children': inner, 'remap': {'done': 'a'}}], initial='a',
  transitions=[['go', 'a', 'b']])""")  # fmt: skip
    assert trace(model, "go n n") == ["b_x>b_x", "b_y>b_y", "a>a"]


STATES = "a = State('First', initial=True)\n b = State(final=True)\n "


@pytest.mark.parametrize(
    "body",
    [
        STATES + "go = a.to(b)",
        STATES + "go = b.from_.any()",
        STATES + "a.to(b, event='go')",
        STATES + "other = Event(b.from_(a), id='go')",
        STATES + "@a.to(b)\n def go(self): pass",
        "s = States.from_enum(S, initial=S.a, final=S.b)\n go = s.a.to(s.b)",
    ],
)
def test_ways_to_write_a_class_of_statemachine(body):
    head = "import enum\nfrom statemachine import *\nclass S(enum.Enum):\n a = 1\n b = 2\n"
    model = read("m.py", f"{head}class M(StateMachine):\n {body}")
    assert (rows(model), model.dead_ends) == (GO, [])


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("x = 1", "defines no machine"),
        ("print 'x'", "m.py:3:1: Python .* cannot parse"),
        ("for a in range(9999):\n for b in range(9999): pass", "too much code"),
    ],
)
def test_defects_are_named(code, cause, monkeypatch):
    monkeypatch.setattr("testgen.protocol.readers.python.statements.MAX_STEPS", 20_000)
    with pytest.raises(InputError, match=cause):
        read("m.py", IMPORTS + code)


def test_the_subclass_may_stand_in_another_file(tmp_path):
    (tmp_path / "fsm.py").write_text(f"{IMPORTS}class BotMachine(Machine): pass")
    call = "BotMachine(states=['a', 'b'], initial='a', transitions=[['go', 'a', 'b']])"
    (tmp_path / "app.py").write_text(f"# from here to there\nfrom fsm import BotMachine\n{call}")
    assert protocol_suite(tmp_path / "app.py").tests[0].inputs == ["go"]


def test_a_list_that_is_edited_and_a_match_are_followed():
    code = """from transitions import Machine
moves = [["go", "a", "b"], ["old", "a", "a"]]
moves.pop()
moves.insert(0, ["back", "b", "a"])
machine = Machine(states=["a", "b"], initial="a", transitions=moves)
match mode:
    case 1:
        machine.add_transition("stay", "b", "b")
"""
    assert [arrow.input for arrow in read("m.py", code).arrows] == ["back", "go", "stay"]


def test_without_the_enum_the_states_are_those_that_are_used(caplog):
    ours = "Machine(None, S, S.a, [['reset', '*', S.a.value], ['go', S.a, S.b]])"
    theirs = """from statemachine import StateMachine, States
class M(StateMachine):
    _ = States.from_enum(S, initial=S.a)
    reset = reduce(or_, map(lambda s, a=_.a: s.to(a), [_.b, _.a]))
    go = _.a.to(_.b)"""
    for code in (IMPORTS + ours, theirs):
        model = read("m.py", f"from elsewhere import S\n{code}")
        assert sorted(rows(model)) == ["a -> a : reset / a", *GO, "b -> a : reset / a"]
    assert caplog.text.count("are read") == 2


def test_conditions_that_one_function_makes_are_told_apart():
    code = """m = Machine(None, ['a', 'b', 'c'], 'a')
for s in 'b', 'c': m.add_transition('go', 'a', s, partial(wants, s))"""
    assert rows(read("m.py", IMPORTS + code)) == [*GO, "a -> c : go / c"]
