"""The backend against NetworkX itself, and under NetworkX's own tests."""

import copy
import os
import random
import subprocess
import sys

import networkx as nx
import pytest

from dgraph_scc_networkx import FUNCTIONS

# Those of NetworkX that call a function of the backend.
THEIR_TESTS = [
    "centrality.tests.test_betweenness_centrality",
    "centrality.tests.test_closeness_centrality",
    "centrality.tests.test_harmonic_centrality",
    "centrality.tests.test_katz_centrality",
    "community.tests.test_leiden",
    "components.tests.test_connected",
    "components.tests.test_strongly_connected",
    "components.tests.test_weakly_connected",
    "link_analysis.tests.test_hits",
    "link_analysis.tests.test_pagerank",
    "shortest_paths.tests.test_unweighted",
    "shortest_paths.tests.test_weighted",
    "tests.test_cluster",
    "tests.test_core",
    "tests.test_dag",
]


def test_their_own_tests():
    """Two skip themselves, as they need `leiden_partitions`, which the backend lacks."""
    line = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "--pyargs"]
    line += [f"networkx.algorithms.{name}" for name in THEIR_TESTS]
    settings = {"NETWORKX_TEST_BACKEND": "dgraph", "NETWORKX_FALLBACK_TO_NX": "True"}
    assert subprocess.run(line, env=os.environ | settings).returncode == 0


def sample(kind, seed):
    draw, graph = random.Random(seed), kind()
    nodes = [*range(20), "a", (1, 2), frozenset([3]), 2.5]
    graph.add_nodes_from(draw.sample(nodes, len(nodes)))
    for _ in range(45):
        ends = draw.sample(nodes, 2) if seed % 2 else draw.choices(nodes, k=2)
        graph.add_edge(*ends, **({"weight": draw.randrange(1, 5)} if draw.random() < 0.8 else {}))
    return graph


ARGUMENTS = {
    "pagerank": [
        {"tol": 1e-12, "max_iter": 999},
        {"tol": 1e-12, "personalization": {"a": 1}, "max_iter": 999},
    ],
    "katz_centrality": [{"alpha": 0.03, "tol": 1e-12, "weight": "weight"}],
    "betweenness_centrality": [{}, {"normalized": False, "weight": "weight"}],
    "closeness_centrality": [{}, {"distance": "weight"}],
    "harmonic_centrality": [{}, {"distance": "weight"}],
    "ancestors": [{"source": "a"}],
    "descendants": [{"source": (1, 2)}],
    "single_source_shortest_path_length": [{"source": 3, "cutoff": 1.5}],
    "single_target_shortest_path_length": [{"target": 3}],
    "single_source_dijkstra_path_length": [{"source": 3}, {"source": 3, "weight": None}],
    "multi_source_dijkstra_path_length": [{"sources": {3, "a"}, "cutoff": 4}],
    "single_source_bellman_ford_path_length": [{"source": 2.5}],
}


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) - {"leiden_communities"}))
def test_it_answers_as_networkx_does(name):
    answered = 0
    for seed, kind in enumerate(
        [nx.Graph, nx.DiGraph, nx.MultiDiGraph, nx.MultiGraph, nx.Graph] * 2
    ):
        for arguments in ARGUMENTS.get(name, [{}]):
            function, graph = getattr(nx, name), sample(kind, seed)
            try:
                found = function(graph, **arguments, backend="dgraph")
            except (nx.NetworkXNotImplemented, NotImplementedError):
                continue
            expected, answered = function(graph, **arguments), answered + 1
            if name.endswith("_components") and not name.startswith("number"):
                assert set(map(frozenset, found)) == set(map(frozenset, expected))
            elif name == "hits":
                assert list(found) == [pytest.approx(it, abs=1e-7) for it in expected]
            elif isinstance(expected, dict):
                assert found == pytest.approx(expected, abs=1e-8)
                assert not name.endswith("length") or set(map(type, found.values())) == {int}
            else:
                assert found == expected
    assert answered >= 2


@pytest.mark.filterwarnings("ignore:Note. conversions")
def test_a_converted_graph_can_still_be_copied():
    graph = nx.path_graph(3)
    ranks = nx.pagerank(graph, backend="dgraph")
    assert nx.pagerank(copy.deepcopy(graph), backend="dgraph") == ranks


@pytest.mark.filterwarnings("ignore:Note. conversions")
def test_it_declines_what_it_would_answer_differently():
    graph = nx.DiGraph([(1, 2, {"weight": -1}), (2, 3)])
    for call in [
        lambda: nx.pagerank(graph, backend="dgraph"),
        lambda: nx.pagerank(graph, weight=None, dangling={1: 1}, backend="dgraph"),
        lambda: nx.betweenness_centrality(graph, k=2, backend="dgraph"),
        lambda: nx.descendants(graph.reverse(copy=False), 1, backend="dgraph"),
        lambda: nx.core_number(graph, backend="dgraph"),
        lambda: nx.single_source_dijkstra_path_length(graph, 1, backend="dgraph"),
    ]:
        with pytest.raises(NotImplementedError):
            call()


def test_an_environment_variable_turns_it_on():
    code = """if True:
        import sys, networkx as nx
        assert "dgraph_scc" not in sys.modules
        graph = nx.path_graph(3)
        assert nx.pagerank(graph)[1] > 0.4 and "dgraph" in graph.__networkx_cache__["backends"]
        assert nx.betweenness_centrality(graph, endpoints=True)[1] == 1
    """
    settings = {"NETWORKX_BACKEND_PRIORITY": "dgraph"}
    subprocess.run([sys.executable, "-c", code], env=os.environ | settings, check=True)


def test_a_class_that_stores_the_complement_keeps_its_answer():
    graph = nx.karate_club_graph()
    expected = nx.approximation.k_components(graph)
    with nx.config.backend_priority(algos=["dgraph"]), nx.config(warnings_to_ignore={"cache"}):
        assert nx.approximation.k_components(graph) == expected


def test_short_searches_are_left_to_networkx():
    with nx.config.backend_priority(algos=["dgraph"]):
        for size, cutoff, is_ours in [(10, None, False), (2000, 2, False), (2000, None, True)]:
            graph = nx.path_graph(size)
            nx.single_source_shortest_path_length(graph, 0, cutoff)
            assert ("dgraph" in graph.__networkx_cache__.get("backends", {})) == is_ours
