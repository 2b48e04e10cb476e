"""Whether we step as XState 4, XState 5, `transitions` and python-statemachine really do.

python -m benchmarks.semantics [CHARTS] [LIBRARY ...]

Each random chart is given as source to testgen and to its library. Both then take the same random
events, and must agree at every step on the active states, and for XState on the actions in order.
"""

import itertools
import json
import logging
import shutil
import subprocess
import sys
from importlib.metadata import version
from random import Random
from typing import NamedTuple

from benchmarks.harness import print_header, print_row
from benchmarks.random_charts import EVENTS, XStateChart, statemachine_source, transitions_source
from benchmarks.sandbox import WORK, fresh_folder, sandboxed
from testgen.errors import InputError
from testgen.formats.source import Source
from testgen.protocol.model import DETAILS
from testgen.protocol.readers import read_model
from testgen.protocol.readers.choice import Reading

LIBRARIES = ("xstate4", "xstate5", "transitions", "python-statemachine")
WALKS, STEPS = 6, 25
LONGEST = 4000  # characters of source
FIRST_SEED = 10_000  # our steps were corrected on lower ones
NODE_MODULES = WORK / "xstate/node_modules"
XSTATE_DRIVER = """
const [, , library, jobs] = process.argv;
const xstate = require(library);
console.warn = () => {};
const leaves = (value, above = "") =>
  typeof value === "string" ? [above + value]
  : Object.entries(value).flatMap(([key, inner]) =>
      Object.keys(inner).length ? leaves(inner, `${above}${key}.`) : [above + key]);
function walk(source, events) {
  let log = [];
  const actions = {};
  for (const [, name] of source.matchAll(/"(a\\d+)"/g)) actions[name] = () => log.push(name);
  const create = (config) =>
    xstate.createMachine({ ...config, options: { maxIterations: 2000 } }, { actions });
  const make = new Function("createMachine", "assign", "raise", "stateIn", `return ${source}`);
  const machine = make(create, xstate.assign, xstate.raise, xstate.stateIn);
  let corrupt = false;
  const inspect = ({ type, snapshot }) => {
    corrupt ||= type === "@xstate.microstep" && !isWhole(snapshot);
  };
  const actor = xstate.createActor?.(machine, { inspect }) ?? xstate.interpret(machine);
  if (xstate.createActor) actor.subscribe({ error() {} });
  actor.start();
  const steps = [];
  for (const [type] of events) {
    if (corrupt || !isSound(actor.getSnapshot())) break;
    log = [];
    actor.send({ type });
    steps.push(corrupt ? null : [leaves(actor.getSnapshot().value).sort(), log.join(", ")]);
  }
  return steps;
}
// Transitions that exclude each other can leave XState in two states that do.
function isSound({ _nodes, configuration }) {
  const nodes = [...new Set(_nodes || configuration)];
  const parents = nodes.map((node) => node.parent).filter((node) => node?.type === "compound");
  return new Set(parents).size === parents.length;
}
function isWhole({ _nodes: nodes }) {
  const inside = (node) => nodes.filter((each) => each.parent === node).length;
  const regions = (node) => Object.values(node.states).filter((each) => each.type !== "history");
  const wanted = (node) => ({ compound: 1, parallel: regions(node).length })[node.type] ?? 0;
  const attached = (node) => !node.parent || nodes.includes(node.parent);
  return nodes.every((node) => attached(node) && inside(node) === wanted(node));
}
const attempt = (source, events) => { try { return walk(source, events) } catch { return null } };
const results = require(jobs).map(([source, walks]) => walks.map((each) => attempt(source, each)));
console.log(JSON.stringify(results));
"""
PYTHON_DRIVER = """
import json, logging, sys, warnings
logging.disable(); warnings.simplefilter("ignore")

def flat(value):
    return [leaf for each in value for leaf in flat(each)] if isinstance(value, list) else [value]

def walk(source, events):
    names = {}
    exec(source + "\\n  yes = no = False", names)
    model, steps = names["Model"](), []
    for event, model.yes, model.no in events:
        if hasattr(model, "machine"):
            model.trigger(event)
            steps.append([sorted(flat(model.state)), ""])
        else:
            model.send(event)
            steps.append([sorted(s.id for s in model.configuration if not s.states), ""])
    return steps

def attempt(source, events):
    try:
        return walk(source, events)
    except Exception:
        return None

jobs = json.load(open(sys.argv[2]))
print(json.dumps([[attempt(source, each) for each in walks] for source, walks in jobs]))
"""


class Step(NamedTuple):
    states: list
    output: str
    moved: bool


def chart(library, seed):
    """Its source, and walks of (event, whether `yes` holds, whether `no` does)."""
    random = Random(seed)
    if library.startswith("xstate"):
        source = XStateChart(random, int(library[-1])).source()
    else:
        source = (transitions_source if library == "transitions" else statemachine_source)(random)
    steps = [
        (random.choice(EVENTS), *random.choices([True, False], k=2)) for _ in range(WALKS * STEPS)
    ]
    return source, [steps[at::WALKS] for at in range(WALKS)]


def our_walks(library, source, walks):
    """None if we refuse the chart, as one whose eventless transitions never come to rest."""
    is_xstate = library.startswith("xstate")
    reading = Reading(xstate=int(library[-1]) if is_xstate else None)
    try:
        model = read_model(Source("m.js" if is_xstate else "m.py", source), reading=reading)
    except InputError as error:
        if "never comes to rest" in error.cause or "past the limit" in error.cause:
            return None
        raise
    return [list(_steps(model, events)) for events in walks]


def _steps(model, events):
    machine, state = model.machine, model.machine.initial
    for event, yes, no in events:
        symbol = machine.inputs.index(event) if event in machine.inputs else None
        symbol = (
            machine.inputs.index("other")
            if symbol is None and "other" in machine.inputs
            else symbol
        )
        output, moved = "", False
        for move in (machine.transitions[at] for at in machine.leaving[state].get(symbol, ())):
            given = move.conditions.given.items()
            if all(
                eval(guard.split(" (in ")[0], {"yes": yes, "no": no}) == holds
                for guard, holds in given
            ):
                state, output = move.target, "" if model.observes_states else move.output
                moved = True
                break
        yield Step(sorted(machine.states[state].partition(DETAILS)[0].split(" & ")), output, moved)


def agrees(ours, theirs):
    """A step that corrupts the library's state is None, and must be one that we leave out."""
    return all(
        not step.moved if real is None else [step.states, step.output] == real
        for step, real in zip(ours, theirs, strict=False)
    )


def their_walks(library, charts):
    folder = fresh_folder("semantics", library)
    (jobs := folder / "jobs.json").write_text(json.dumps(charts))
    if library.startswith("xstate"):
        (driver := folder / "driver.js").write_text(XSTATE_DRIVER)
        return sandboxed(
            folder, shutil.which("node"), driver, NODE_MODULES / library, jobs
        ).document
    (driver := folder / "driver.py").write_text(PYTHON_DRIVER)
    return sandboxed(folder, sys.executable, driver, library, jobs).document


def compare(library, seeds):
    """The seeds on which we agree, those on which we do not, and the steps compared."""
    charts = {seed: chart(library, seed) for seed in seeds}
    ours = {seed: walks for seed in seeds if (walks := our_walks(library, *charts[seed]))}
    agree, differ, steps = [], [], 0
    for seed, theirs in zip(ours, their_walks(library, [charts[s] for s in ours]), strict=True):
        # The library itself fails on some walks.
        if pairs := [pair for pair in zip(ours[seed], theirs, strict=True) if pair[1]]:
            (agree if all(agrees(*pair) for pair in pairs) else differ).append(seed)
            steps += sum(len(walk) for _, walk in pairs)
    return agree, differ, steps


def small_charts(library, wanted):
    """Seeds. A few large charts would take most of the time."""
    seeds = itertools.count(FIRST_SEED)
    return list(itertools.islice((s for s in seeds if len(chart(library, s)[0]) < LONGEST), wanted))


def version_of(library):
    if not library.startswith("xstate"):
        return version(library)
    if not (package := NODE_MODULES / library / "package.json").exists():
        wanted = [f"xstate{major}@npm:xstate@{major}" for major in (4, 5)]
        install = [
            "npm",
            "install",
            "--silent",
            "--ignore-scripts",
            "--prefix",
            NODE_MODULES.parent,
        ]
        subprocess.run([*install, *wanted], check=True)
    return json.loads(package.read_text())["version"]


def main(count="100", *libraries):
    logging.disable()
    print_header("Library", "Charts compared", "Agree", "Steps", "Seeds that differ")
    for library in libraries or LIBRARIES:
        name = f"{library.rstrip('45')} {version_of(library)}"
        agree, differ, steps = compare(library, small_charts(library, int(count)))
        print_row(
            name, len(agree) + len(differ), len(agree), steps, " ".join(map(str, differ[:12]))
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
