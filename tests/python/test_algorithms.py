"""Each method gives what the command gives, in the forms that the manual promises."""

import csv
import io
import json
import random
import subprocess
import sys

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import dgraph_scc as dg

pytestmark = pytest.mark.filterwarnings("error")


def command(*words):
    return subprocess.check_output([sys.executable, "-m", "dgraph_scc", *words], text=True)


@pytest.fixture
def graph():
    draw = random.Random(1).randrange
    graph = dg.Graph.from_edges((draw(-20, 60), draw(-20, 60), draw(1, 9)) for _ in range(170))
    graph.save("store")
    return graph


@pytest.mark.parametrize(
    ("words", "call"),
    [
        ("pagerank --damping 0.6 --weighted", lambda g: g.pagerank(damping=0.6, weighted=True)),
        ("pagerank --personalize 3,4", lambda g: g.pagerank(personalize={3: 2, 4: 2})),
        (
            "pagerank --iterations 2 --direction in",
            lambda g: g.pagerank(iterations=2, direction="in"),
        ),
        ("katz --alpha 0.05", lambda g: g.katz(alpha=0.05)),
        ("hits --weighted", lambda g: g.hits(weighted=True)),
        ("betweenness --samples 9 --seed 2", lambda g: g.betweenness(samples=9, seed=2)),
        ("closeness --harmonic --weighted", lambda g: g.closeness(harmonic=True, weighted=True)),
        ("bfs --root -3 --root 4 --max-distance 2", lambda g: g.bfs([-3, 4], max_distance=2)),
        ("sssp --root 3 --direction both", lambda g: g.sssp(3, direction="both")),
        ("order --direction in", lambda g: g.order(direction="in")),
        ("reach --approximate", lambda g: g.reach(approximate=True)),
        (
            "longest-path --condense --weighted",
            lambda g: g.longest_path(condense=True, weighted=True),
        ),
        ("components --strong", lambda g: g.components(strong=True)),
        ("communities --seed 4 --resolution 2", lambda g: g.communities(seed=4, resolution=2)),
        (
            "communities --method label-propagation",
            lambda g: g.communities(method="label-propagation"),
        ),
        ("k-core -k 2 --degree out", lambda g: g.k_core(2, degree="out")),
        ("k-core --numbers", lambda g: g.core_numbers()),
        ("triangles", lambda g: g.triangles()),
        ("triangles --clustering", lambda g: g.clustering()),
    ],
)
def test_it_agrees_with_the_command(graph, words, call):
    header, *rows = csv.reader(
        io.StringIO(command(*words.split(), "store", "-qo-")), delimiter="\t"
    )
    result = call(graph)
    table = pa.table(result)
    assert table.column_names == header == ["id", *result.column_names]
    assert np.array(table.to_pandas(), float) == pytest.approx(np.array(rows, float), abs=1e-9)
    assert result[int(rows[5][0])] == pytest.approx(float(rows[5][1]), abs=1e-9)
    assert result.column_names[0] in repr(result) and "<table>" in result._repr_html_()
    if not words.startswith("order"):
        top = json.loads(command(*words.split(), "store", "--json", "--top", "4"))["top"]
        assert [value for _, value in result.top(4)] == pytest.approx([it["value"] for it in top])


def test_the_forms_of_a_result():
    graph = dg.Graph.from_edges([("a", "<b>"), ("c", "<b>"), ("<b>", "d")])
    ranks, hits = graph.pagerank(), graph.hits()
    assert ranks.error_bound <= 1e-6 and np.sum(ranks.values) == pytest.approx(1)
    assert [id for id, _ in ranks.top(9)] == ["d", "<b>", "a", "c"]
    assert ranks.top(1, lowest=True)[0][0] == "a" and hits.top(1, by="authority")[0][0] == "<b>"
    series = ranks.to_pandas()
    assert isinstance(series, pd.Series) and series.to_dict() == ranks.to_dict()
    series["a"] = 0
    assert dict(ranks) == ranks.to_dict()
    with pytest.raises(TypeError, match="to_pandas"):
        pd.Series(ranks)
    assert hits.to_pandas().loc["a", "hub"] == pytest.approx(0.5)
    assert pl.DataFrame(ranks).columns == ["id", "pagerank"]
    assert duckdb.sql("select id from ranks order by pagerank desc").fetchall()[0] == ("d",)
    assert "&lt;b&gt;" in ranks._repr_html_() and "edges" in graph._repr_html_()
    assert "<svg" in graph.report().html and "srcdoc" in graph.report()._repr_html_()
    assert graph.degrees().column("out_degree").tolist() == [1, 1, 1, 0]


def test_paths_and_cycles():
    graph = dg.Graph.from_edges([(1, 2, 1), (2, 3, 1), (1, 3, 5), (3, 2, 1), (9, 4, 1), (0, 1, 1)])
    assert graph.sssp(1).path_to(3) == [1, 2, 3] and graph.bfs(1).path_to(3) == [1, 3]
    near = graph.bfs([1, 9])
    assert near.path_to(0) is None and near.path_to(9) == [9]
    assert near.nearest() == {1: 1, 2: 1, 3: 1, 4: 9, 9: 9}
    assert graph.cycles() == [dg.CyclicScc([2, 3], [2, 3])] and graph.cycles(through=1) == []
    assert graph.order().sequence.tolist() == [0, 9, 1, 4, 2, 3]
    assert graph.longest_path(condense=True).path == [0, 1, 2]
    assert graph.components().groups() == [[0, 1, 2, 3], [4, 9]] and graph.components().count == 2


def test_errors_and_warnings_name_keywords(graph):
    for call, text in [
        (lambda: graph.pagerank(damping=2), "damping= must"),
        (lambda: graph.katz(alpha=5), "keep alpha= below"),
        (lambda: graph.longest_path(), "condense="),
        (lambda: graph.order(direction="both"), 'direction="out"'),
        (lambda: graph.bfs(3, direction="up"), "direction= must be one of"),
        (lambda: graph.bfs(3, max_distance=-1), "max_distance= must"),
        (lambda: graph.closeness(samples=-1), "samples= must"),
        (lambda: graph.bfs([]), "needs a root"),
    ]:
        with pytest.raises(ValueError, match=text):
            call()
    with pytest.warns(dg.ConvergenceWarning):
        graph.pagerank(max_iterations=1)
    with pytest.warns(dg.InputWarning, match="no weights"):
        dg.Graph.from_edges([(1, 2)]).pagerank(weighted=True)


def test_the_command_can_start_a_cluster(graph):
    assert json.loads(command("pagerank", "store", "--processes", "2", "--json"))["rounds"] > 0
    assert subprocess.run([sys.executable, "-m", "dgraph_scc", "info", "none"]).returncode == 1
