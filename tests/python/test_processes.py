"""Ctrl-C, threads, forks and progress."""

import itertools
import os
import signal
import sys
import threading
import time
import types
from concurrent.futures import ThreadPoolExecutor

import pytest

import dgraph_scc as dg

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")


@pytest.fixture(autouse=True)
def ctrl_c_raises():
    """A shell starts its background jobs with Ctrl-C ignored, and Python leaves that so."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def interrupted(work, after):
    """How long `work` goes on after Ctrl-C. The timer needs the GIL to send that."""
    threading.Timer(after, signal.raise_signal, [signal.SIGINT]).start()
    started = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        work()
    return time.monotonic() - started - after


def test_ctrl_c_stops_a_run_and_a_build(large):
    assert interrupted(large.betweenness, 0.3) < 1
    endless = itertools.repeat((1, 2))
    assert interrupted(lambda: dg.Graph.from_edges(endless), 0.3) < 1
    assert large.pagerank().error_bound <= 1e-6


def test_long_work_shows_progress_in_a_notebook(large, capsys, monkeypatch):
    interrupted(large.betweenness, 1.5)
    assert capsys.readouterr().err == ""
    monkeypatch.setitem(sys.modules, "ipykernel", types.ModuleType("ipykernel"))
    interrupted(large.betweenness, 1.5)
    assert "\rsearching [" in capsys.readouterr().err


def test_threads_share_a_graph_and_build_their_own(large):
    def work(root):
        own = dg.Graph.from_edges((root, it) for it in large.successors(root))
        return large.bfs(root).values.tobytes(), own.edge_count

    roots = [it for it in large.ids[:24].tolist() if large.successors(it)]
    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(work, roots)) == list(map(work, roots))


def in_a_child(work):
    """The exit code of a forked child: 0 if `work` is true, and 2 after a RuntimeError."""
    if not (child := os.fork()):
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(30)
        code = 1
        try:
            code = 0 if work() else 1
        except RuntimeError:
            code = 2
        finally:
            os._exit(code)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


@needs_fork
def test_a_forked_child_works(large):
    count = large.components().count
    assert in_a_child(lambda: large.components().count == count) == 0


@needs_fork
def test_a_child_forked_during_a_run_raises_for_that_graph_alone(large):
    codes = []

    def fork():
        codes.append(in_a_child(large.pagerank))
        codes.append(in_a_child(lambda: dg.Graph.from_edges([(1, 2)]).bfs(1)[2] == 1))
        signal.raise_signal(signal.SIGINT)

    threading.Timer(0.3, fork).start()
    with pytest.raises(KeyboardInterrupt):
        large.betweenness()
    assert codes == [2, 0]
