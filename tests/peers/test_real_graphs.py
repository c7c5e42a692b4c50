"""The command line against igraph and NetworkX, on the real graphs in DGRAPH_TEST_DATA.

DGRAPH names the program.
"""

import csv
import json
import os
import random
import subprocess
from pathlib import Path

import igraph
import networkx as nx
import pytest

GRAPHS = [
    "Wiki-Vote.txt",
    "email-Eu-core.txt.gz",
    "rome99.gr",
    "wikispeedia-links.tsv",
    "wb-cs.stanford.badj",
]

pytestmark = pytest.mark.filterwarnings("ignore:.*zeros.*:RuntimeWarning")


def dgraph(*words):
    return subprocess.check_output([os.environ["DGRAPH"], *map(str, words)], text=True)


class Case:
    def __init__(self, name, folder):
        self.store, self.out = folder / "store", folder / "out.tsv"
        dgraph("build", Path(os.environ["DGRAPH_TEST_DATA"]) / "graphs" / name, self.store)
        self.ids = self.run("components")[1]["id"]
        dgraph("export", self.store, self.out)
        edges = self.read()
        place = {name: at for at, name in enumerate(self.ids)}
        pairs = zip(edges["source"], edges["target"], strict=True)
        pairs = [(place[source], place[target]) for source, target in pairs if target]
        self.graph = igraph.Graph(len(self.ids), pairs, directed=True)
        self.weights = "weight" if "weight" in edges else None
        self.weighted = ["--weighted"] if self.weights else []
        self.graph.es["weight"] = [float(it) for it in edges.get("weight", []) if it] or 1.0
        self.simple = self.graph.copy().simplify(combine_edges="min")

    def read(self):
        with self.out.open() as file:
            header, *rows = csv.reader(file, delimiter="\t")
        return {name: [row[at] for row in rows] for at, name in enumerate(header)}

    def run(self, command, *words):
        check = [] if command == "betweenness" else ["--check"]
        summary = dgraph(command, self.store, *words, *check, "--json", "--output", self.out)
        return json.loads(summary), self.read()

    def values(self, *words):
        return [float(it) for it in list(self.run(*words)[1].values())[1]]


@pytest.fixture(scope="module", params=GRAPHS)
def case(request, tmp_path_factory):
    return Case(request.param, tmp_path_factory.mktemp("case"))


def some(case):
    return random.Random(1).sample(range(len(case.ids)), 200)


def test_cycles_and_order(case):
    sccs = case.graph.connected_components("strong")
    looped = {sccs.membership[it.source] for it in case.graph.es if it.is_loop()}
    cyclic = looped | {at for at, size in enumerate(sccs.sizes()) if size > 1}
    assert case.run("cycles")[0]["cyclic_sccs"] == len(cyclic)
    dag = sccs.cluster_graph().to_networkx()
    assert case.run("longest-path", "--condense")[0]["length"] == nx.dag_longest_path_length(dag)
    layers = enumerate(nx.topological_generations(dag.reverse()))
    levels = {scc: level for level, layer in layers for scc in layer}
    table = case.run("order", "--direction", "in")[1]
    expected = {name: str(levels[scc]) for name, scc in zip(case.ids, sccs.membership, strict=True)}
    assert dict(zip(table["id"], table["level"], strict=True)) == expected


@pytest.mark.parametrize("direction", ["out", "in"])
def test_reach(case, direction):
    counts = case.values("reach", "--direction", direction)
    expected = case.graph.neighborhood_size(some(case), len(counts), direction, mindist=1)
    assert [counts[it] for it in some(case)] == expected


def test_katz(case):
    summary, table = case.run("katz", *case.weighted)
    summed = case.graph.copy().simplify(loops=False, combine_edges="sum").to_networkx()
    expected = nx.katz_centrality(summed, summary["alpha"], tol=1e-12, weight="weight")
    assert [float(it) for it in table["katz"]] == pytest.approx(list(expected.values()), abs=1e-7)


def test_hits(case):
    table = case.run("hits", *case.weighted)[1]
    scores = {"hub": case.graph.hub_score, "authority": case.graph.authority_score}
    for name, score in scores.items():
        expected = score(weights=case.weights)
        total = sum(expected)
        expected = [it / total for it in expected]
        assert [float(it) for it in table[name]] == pytest.approx(expected, abs=1e-7)


def test_betweenness(case):
    expected = case.simple.betweenness(weights=case.weights)
    assert case.values("betweenness", *case.weighted) == pytest.approx(expected, rel=1e-9)


def test_closeness(case):
    harmonic = case.values("closeness", "--harmonic", *case.weighted)
    expected = case.simple.harmonic_centrality(some(case), "in", -1, case.weights, False)
    assert [harmonic[it] for it in some(case)] == pytest.approx(expected, rel=1e-9)
    plain, graph = case.values("closeness"), case.simple.to_networkx()
    for vertex in some(case)[:5]:
        assert plain[vertex] == pytest.approx(nx.closeness_centrality(graph, vertex), rel=1e-9)


def test_triangles(case):
    expected = nx.triangles(case.simple.as_undirected().to_networkx())
    assert case.values("triangles") == [expected[it] for it in range(len(case.ids))]


def test_communities(case):
    summary, table = case.run("communities", "--seed", 1, *case.weighted)
    numbers = {label: at for at, label in enumerate(set(table["community"]))}
    groups = [numbers[it] for it in table["community"]]
    assert summary["modularity"] == pytest.approx(case.graph.modularity(groups, case.weights))
    random.seed(1)
    undirected = case.graph.as_undirected(mode="each")
    theirs = undirected.community_leiden("modularity", case.weights).membership
    assert summary["modularity"] >= 0.98 * case.graph.modularity(theirs, case.weights)
