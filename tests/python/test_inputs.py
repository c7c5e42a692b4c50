"""Every way in gives the same graph, and bad input raises."""

import gzip
import subprocess
import sys
import warnings
from pathlib import Path

import duckdb
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import dgraph_scc as dg

pytestmark = pytest.mark.filterwarnings("error")

ID_SETS = {
    "small": [1, 2, 3],
    "negative": [-(2**63), -1, 2**63 - 1],
    "huge": [0, 2**63, 2**64 - 1],
    "numerals": ["10", "7", "8"],
    "names": ["", "Oak", "żółw"],
}


def column(values):
    return np.array(values, np.uint64 if 2**64 - 1 in values else None)


def arrow(table):
    return pa.table({name: column(values) for name, values in table.items()})


def plain_pandas(table):
    frame = pd.DataFrame({name: column(values) for name, values in table.items()})
    return frame.astype({name: object for name in frame if frame[name].dtype == "str"})


FORMS = {
    "rows": lambda it: list(zip(*it.values(), strict=True)),
    "generator": lambda it: (list(row) for row in zip(*it.values(), strict=True)),
    "dict": lambda it: it,
    "arrays": lambda it: {name: column(values) for name, values in it.items()},
    "records": lambda it: np.rec.fromarrays([column(c) for c in it.values()], names=list(it)),
    "pandas": lambda it: arrow(it).to_pandas().set_axis([9, 4, 7]),
    "pandas objects": plain_pandas,
    "pandas nullable": lambda it: plain_pandas(it).convert_dtypes(),
    "pandas arrow": lambda it: arrow(it).to_pandas(types_mapper=pd.ArrowDtype),
    "categoricals": lambda it: plain_pandas(it).astype({"from": "category", "to": "category"}),
    "pyarrow": lambda it: pa.concat_tables([arrow(it)[:0], arrow(it)[:1], arrow(it)[1:]]),
    "dictionary": lambda it: pa.table({n: arrow(it)[n].dictionary_encode() for n in it}),
    "polars": lambda it: pl.from_arrow(arrow(it)),
    "duckdb": lambda it: duckdb.from_arrow(arrow(it)),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", ID_SETS)
def test_ids_keep_their_type(form, kind):
    a, b, c = ids = ID_SETS[kind]
    table = {"from": [c, a, c], "to": [a, c, b], "weight": [0.5, 2.0, 4.0]}
    graph = dg.Graph.from_edges(FORMS[form](table))
    graph.save("store")
    for it in [graph, dg.open("store")]:
        it.verify()
        assert it.ids.tolist() == ids and type(next(iter(it))) is type(a)
        assert it.successors(c) == [a, b] and it.predecessors(c) == [a]
        assert it.sssp(a).to_dict() == {a: 0, b: 6, c: 2}
        assert pl.DataFrame(it.components())["component"].to_list() == [a] * 3


def test_an_id_of_the_other_type_is_unknown():
    numbers, names = dg.Graph.from_edges([(7, 8)]), dg.Graph.from_edges([("7", "libssl3")])
    assert np.int32(7) in numbers and "7" not in numbers and 7 not in names and None not in names
    with pytest.raises(KeyError, match="its ids are integers"):
        numbers.pagerank()["7"]
    with pytest.raises(KeyError, match="did you mean 'libssl3'"):
        names.bfs("libssl")


def test_columns_are_found_as_in_a_file_or_picked():
    frame = pd.DataFrame({"year": [1999, 2004], "cited": ["b", "c"], "citing": ["a", "b"]})
    for table in [frame, pl.from_pandas(frame)]:
        assert dg.Graph.from_edges(table).successors("a") == ["b"]
        assert not dg.Graph.from_edges(table).info()["weighted"]
        assert dg.Graph.from_edges(table, "cited", 2, "year").sssp("b")["a"] == 1999
        assert dg.Graph.from_edges(table, weight="year").sssp("a")["b"] == 1999
    with pytest.warns(dg.InputWarning, match="weight=") as warnings:
        dg.Graph.from_edges({"from": [1, 2], "to": [2, 3], "x": [0.5, 0.1], "y": [0.2, 0.7]})
    assert warnings[0].filename == __file__


def test_what_else_holds_edges():
    spare = pl.DataFrame({"a": [1], "b": [2], "note": [None], "weight": [3]})
    with pytest.warns(dg.InputWarning, match="'weight' is not read"):
        assert dg.Graph.from_edges(spare, "a", "b").successors(1.0) == [2]
    for edges in [nx.DiGraph([(1, 2)]).edges, pd.Series([(1, 2)])]:
        assert dg.Graph.from_edges(edges).successors(1) == [2]


def test_arrays_and_settings():
    edges = np.array([[1, 2, 5], [1, 2, 3], [2, 2, 1]], np.int16)
    assert dg.Graph.from_edges(edges.astype(float)).sssp(1)[2] == 3
    assert dg.Graph.from_edges(edges, unweighted=True).sssp(1)[2] == 1
    graph = dg.Graph.from_edges(
        edges[:, :2], vertices=[9], undirected=True, dedup=True, drop_self_loops=True, threads=1
    )
    assert (graph.ids.tolist(), graph.edge_count) == ([1, 2, 9], 2)
    with pytest.warns(dg.InputWarning, match="no vertex"):
        assert dg.Graph.from_edges([]).pagerank().top() == []


def test_other_libraries():
    matrix = scipy.sparse.coo_array(([1.5, 1.0], ([0, 0], [2, 2])), shape=(4, 4))
    assert dg.Graph.from_scipy(matrix).sssp(0).values.tolist() == [0, np.inf, 2.5, np.inf]
    theirs = nx.MultiGraph([("a", "b", {"weight": 3}), ("b", "c"), ("b", "c")])
    theirs.add_node("d")
    graph = dg.Graph.from_networkx(theirs)
    assert (len(graph), graph.edge_count, graph.sssp("c")["a"]) == (4, 6, 4)
    theirs = igraph.Graph.TupleList([("x", "y", 2.0)], directed=True, weights=True)
    assert dg.Graph.from_igraph(theirs).sssp("x").to_dict() == {"x": 0, "y": 2}
    assert dg.Graph.from_igraph(igraph.Graph(3, [(0, 1)])).successors(1) == [0]


def test_files(caplog):
    Path("links.csv.gz").write_bytes(gzip.compress(b"a;b;km\n1;2;0,5\n"))
    with caplog.at_level("INFO", "dgraph_scc"):
        assert dg.read("links.csv.gz").sssp(1)[2] == 0.5
    assert "links.csv.gz: format edges" in caplog.text
    graph = dg.read([Path("links.csv.gz")], columns=[1, "a"], ids="name", separator="semicolon")
    assert graph.successors("2") == ["1"]
    dg.Graph.from_edges([(-5, 3), (3, 4)]).export("part.parquet", vertices=[-5, 3])
    assert pl.read_parquet("part.parquet").rows() == [(-5, 3)]


@pytest.mark.parametrize(
    ("edges", "error", "text"),
    [
        ([(1, 2), (3, None)], ValueError, "the target, row 1: the value is null"),
        ([(1, 2), ("a", 3)], TypeError, "the source, row 1: 'a'"),
        ([("a", "b"), ("c", 3)], TypeError, "row 1: 3 is no string"),
        ([(1, "a")], ValueError, "give all one type"),
        ([(1, 2.5)], TypeError, "2.5 cannot be an id"),
        ([(True, False)], TypeError, "True cannot be an id"),
        ([(2**64, 1)], TypeError, "up to 64 bits"),
        ([(-1, 2**63)], ValueError, "neither int64 nor uint64"),
        ([(1, 2, float("nan"))], ValueError, "the weight, row 0: the value is null or NaN"),
        ([(1, 2, float("inf"))], ValueError, "infinite"),
        ([(1, 2, "far")], TypeError, "'far' is no number"),
        ([(1, 2), (1, 2, 3)], ValueError, "row 1"),
        (["ab", "cd"], TypeError, "row 0: 'ab' is not"),
        ({"from": [1], "to": [1, 2]}, ValueError, "differ in length"),
        ({1: [2, 3]}, TypeError, "a column under each name"),
        (np.zeros((2, 9)), ValueError, "transpose"),
        (pd.DataFrame({"from": [1, 2], "to": [2, None]}), ValueError, "column 'to', row 1"),
        (pd.DataFrame({"from": ["a", None], "to": ["b", "c"]}), ValueError, "'from', row 1"),
        (pd.DataFrame({"from": [1, None], "to": [1, 2]}, dtype="Int64"), ValueError, "row 1"),
        (pd.DataFrame({"from": [1, None], "to": [1, 2]}, dtype="category"), ValueError, "row 1"),
        (pd.DataFrame({"from": [1]}), ValueError, "a source and a target"),
        (pl.DataFrame({"from": [1, 2], "to": [2, None]}), ValueError, "column 'to', row 1"),
        (pl.DataFrame({"from": [1], "to": [[2]]}), TypeError, "cast it"),
        (pl.DataFrame({"from": [1], "to": [2]}).lazy(), TypeError, "collect"),
        ((np.arange(3), np.arange(3)), TypeError, "rows or columns"),
        (pd.DataFrame({"a": [1], "b": [2]}).itertuples(), TypeError, "index"),
        (pd.DataFrame({"from": [1], "to": [2]}).to_dict(), TypeError, "each column"),
        (np.array([[2**24, 1]], np.float32), ValueError, "no exact whole number"),
        (pa.table({"citing": [b"x"], "cited": [b"y"], "n": [1]}), TypeError, "Binary"),
        (nx.MultiDiGraph([(1, 2)]).edges, TypeError, "from_networkx"),
        ("edges.csv", TypeError, "use read"),
        (nx.DiGraph([(1, 2)]), TypeError, "from_networkx"),
    ],
)
def test_bad_edges(edges, error, text):
    with pytest.raises(error, match=text):
        dg.Graph.from_edges(edges)


def test_bad_arguments():
    table = {"from": [1], "to": [2]}
    for keywords, error, text in [
        ({"source": "form", "target": "to"}, KeyError, "source='form' is not a column"),
        ({"source": "from"}, TypeError, "both"),
        ({"memory": "lots"}, ValueError, "memory='lots'"),
        ({"memory": "1K"}, MemoryError, "raise it with memory="),
        ({"threads": 0}, ValueError, "threads=0"),
        ({"directed": True}, TypeError, "directed="),
    ]:
        with pytest.raises(error, match=text):
            dg.Graph.from_edges(table, **keywords)
    with pytest.raises(FileNotFoundError, match="absent"):
        dg.read("absent.csv")
    with pytest.raises(FileNotFoundError, match="absent"):
        dg.open("absent")


def test_an_error_of_the_source_comes_through():
    def edges():
        yield from ((it, it + 1) for it in range(200_000))
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        dg.Graph.from_edges(edges())


def test_a_damaged_store():
    dg.Graph.from_edges([(1, 2), (2, 1)]).save("store")
    file = Path("store/bor_pg_vtxs_in.bin")
    damaged = bytearray(file.read_bytes())
    damaged[56] ^= 1
    file.write_bytes(damaged)
    with pytest.raises(OSError, match=file.name):
        dg.open("store").pagerank()


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_only_a_graph_beyond_the_budget_touches_the_disk():
    def files(graph):
        assert graph.edge_count > 0
        return Path("/proc/self/maps").read_text().count(str(Path.cwd()))

    edges = pa.table(
        dict(zip("ab", np.random.default_rng(2).integers(0, 9999, (2, 2_000_000)), strict=True))
    )
    free = dg.Graph.from_edges(edges.to_reader(50_000), temp_dir=".")
    assert files(free) == 0
    tight = dg.Graph.from_edges(edges.to_reader(50_000), temp_dir=".", memory="20M", threads=2)
    assert files(tight) == 11
    assert np.array_equal(tight.bfs(0).values, free.bfs(0).values)


def test_pandas_needs_no_pyarrow():
    code = """if True:
        import sys; sys.modules["pyarrow"] = None
        import pandas, dgraph_scc
        frame = pandas.DataFrame({"from": ["a", "b"], "to": ["b", "c"]}).astype({"to": "category"})
        print(dgraph_scc.Graph.from_edges(frame).pagerank().to_pandas().idxmax())
    """
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "c\n"


def test_named_rows_must_be_in_order():
    frame = pd.DataFrame({"source": [1, 2], "target": [2, 3], "year": [2001, 2002]})
    rows = frame[["source", "target"]].itertuples(index=False)
    assert list(dg.Graph.from_edges(rows).successors(1)) == [2]
    rows = frame.rename(columns={"year": "cost"}).itertuples(index=False)
    assert dg.Graph.from_edges(rows).sssp(1)[2] == 2001
    for unfit in [frame, frame[["target", "source"]]]:
        with pytest.raises(ValueError, match="in that order"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            dg.Graph.from_edges(unfit.itertuples(index=False))


def test_a_series_that_may_hold_ids_or_weights_is_refused():
    graph = dg.Graph.from_edges([(0, 1), (5, 6)])
    with pytest.raises(TypeError, match="tolist"):
        graph.pagerank(personalize=pd.Series([5, 6]))
    assert graph.pagerank(personalize=pd.Series({5: 0.5}))[0] == 0
    weights = pd.Series([1.0], index=pd.Index([5], name="id"))
    assert graph.pagerank(personalize=weights)[0] == 0


def test_categories_of_arrow_strings():
    frame = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]}, dtype="string[pyarrow]")
    assert list(dg.Graph.from_edges(frame.astype("category")).successors("b")) == ["c"]
    weighted = frame.astype("category").assign(weight=np.array([1.5, 2], np.float16))
    assert dg.Graph.from_edges(weighted).sssp("a")["c"] == 3.5


def test_duplicates_in_a_compressed_matrix_add_up():
    matrix = scipy.sparse.csr_array(([2.0, 3.0], [1, 1], [0, 2, 2]), shape=(2, 2))
    assert (dg.Graph.from_scipy(matrix).sssp(0)[1], matrix.nnz) == (5, 2)


@pytest.mark.parametrize("columns", [[0, 5], [-1, 0]])
def test_a_column_that_a_file_lacks(columns, tmp_path):
    (tmp_path / "g.txt").write_text("1 2\n2 3\n")
    assert list(dg.read(tmp_path / "g.txt", columns=reversed([0, 1])).successors(2)) == [1]
    with pytest.raises(ValueError, match="columns="):
        dg.read(tmp_path / "g.txt", columns=columns)
