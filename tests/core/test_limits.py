"""The engines end when they are told to, and work in a process that does other things too."""

import os
import resource
import select
import signal
import subprocess
import sys
import time

import networkx as nx
import numpy as np
import pytest

from testgen.core import t_join
from testgen.core.bridges import bridges
from testgen.core.deadline import Deadline
from testgen.core.engines.child import run_until
from testgen.core.postman import postman_tour
from tests.core.brute_force import random_graph
from tests.core.ring_cover.meshes import graph_of

PATIENCE = 60  # seconds, for what takes less than one


def test_bridges_are_those_of_networkx():
    for seed in range(60):
        graph = random_graph(seed, nodes=9, edges=9).subgraph(np.arange(2, 9))
        ends = list(zip(graph.tail.tolist(), graph.head.tolist(), strict=True))
        expected = set(map(frozenset, nx.bridges(nx.MultiGraph(ends))))
        is_bridge, is_taken = bridges(graph, graph.degrees() % 2 == 1)
        assert is_bridge.tolist() == [frozenset(pair) in expected for pair in ends]
        assert (is_taken == is_bridge).all()  # a tour comes back over each


def test_a_star_and_a_road_with_dead_ends_need_no_matching(monkeypatch):
    monkeypatch.delattr(t_join, "pairing_edges")
    star = [(0, leaf) for leaf in range(1, 3001)]
    ring_road = [(node, (node + 1) % 1000) for node in range(1000)]
    dead_ends = [(node, node + 1000) for node in range(1000)]
    for pairs, cost in (star, 6000), (ring_road + dead_ends, 3000):
        tour = postman_tour(graph_of(pairs), deadline=Deadline(0))
        assert (tour.cost, tour.optimal) == (cost, True)


def test_a_matching_that_does_not_end_gives_way_to_a_quick_join(monkeypatch):
    monkeypatch.setattr(t_join, "pairing_edges", lambda *_: time.sleep(10 * PATIENCE))
    monkeypatch.setattr(t_join, "_GRACE_SECONDS", 0.05)
    tour = postman_tour(graph_of(list(nx.wheel_graph(401).edges)), deadline=Deadline(0))
    assert tour.lower_bound == 800 + 200 <= tour.cost


def test_steps_after_the_deadline_share_their_grace():
    assert Deadline(PATIENCE).share(0).overtime(5) == 5
    deadline = Deadline(0)
    deadline.share(0.5).overtime(0)
    assert deadline.overtime(5) == 0


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a child with its parent")
@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_a_child_process_dies_with_its_parent(ending):
    script = f"""
import time
from testgen.core.deadline import Deadline
from testgen.core.engines.child import run_until
run_until(Deadline(), lambda: (print(flush=True), time.sleep({2 * PATIENCE})))
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        parent.send_signal(ending)
        closed = select.poll()  # once no process holds the other end
        closed.register(parent.stdout, select.POLLHUP)
        assert closed.poll(1000 * PATIENCE)


def test_a_child_process_answers_among_many_open_files():
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= before[1] < 2000:
        pytest.skip("this system allows too few open files")
    resource.setrlimit(resource.RLIMIT_NOFILE, (2000, before[1]))
    files = [os.open(os.devnull, os.O_RDONLY) for _ in range(1100)]
    try:
        assert run_until(Deadline(), lambda: 42) == 42
    finally:
        for file in files:
            os.close(file)
        resource.setrlimit(resource.RLIMIT_NOFILE, before)


def test_highs_solves_after_the_caller_has_run_it_on_two_threads():
    script = """
import highspy
from testgen.core.set_cover import minimum_cover
own = highspy.Highs()
own.setOptionValue("output_flag", False)
own.setOptionValue("threads", 2)
own.run()
cover = minimum_cover(["abcdwxyz", "abcdefg", "tuvwxyz", "eftu", "gv"])
assert (cover.cost, cover.optimal) == (2, True), cover
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=PATIENCE)
