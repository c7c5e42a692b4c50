"""From a pandas frame of edges to PageRank values, beside Python's other graph libraries.

It reads the graphs that dgraph-bench has prepared. doc/performance.md gives the method.
"""

import argparse
import functools
import importlib
import json
import statistics
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas

from timing import interleave, row, timed, verdict

# Each side gives the ids, and the ranks in their order.
Ranks = tuple[Any, Any]


def coded(frame: Any) -> tuple[Any, Any, Any]:
    """The ids, and the two ends as places among them."""
    if frame["source"].dtype.kind == "i":
        ids = np.arange(frame.to_numpy().max() + 1)
        return ids, frame["source"].to_numpy(), frame["target"].to_numpy()
    codes, ids = pandas.concat([frame["source"], frame["target"]]).factorize()
    return ids, codes[: len(frame)], codes[len(frame) :]


def with_dgraph(dg: Any, frame: Any) -> Ranks:
    ranks = dg.Graph.from_edges(frame).pagerank()
    return ranks.ids, ranks.values


def with_igraph(igraph: Any, frame: Any) -> Ranks:
    numbered = frame["source"].dtype.kind == "i"
    graph = igraph.Graph.DataFrame(frame, use_vids=numbered)
    return range(graph.vcount()) if numbered else graph.vs["name"], graph.pagerank()


def with_networkit(networkit: Any, frame: Any) -> Ranks:
    ids, sources, targets = coded(frame)
    graph = networkit.GraphFromCoo((sources, targets), n=len(ids), directed=True)
    sinks = networkit.centrality.SinkHandling.DistributeSinks
    ranks = networkit.centrality.PageRank(graph, tol=1.7e-7, distributeSinks=sinks)
    ranks.norm = networkit.centrality.Norm.L1_NORM
    return ids, ranks.run().scores()


def with_rustworkx(rustworkx: Any, frame: Any) -> Ranks:
    (ids, sources, targets), graph = coded(frame), rustworkx.PyDiGraph()
    graph.extend_from_edge_list(list(zip(sources.tolist(), targets.tolist(), strict=True)))
    return ids, list(rustworkx.pagerank(graph, tol=1.7e-7 / len(ids), max_iter=999).values())


def with_sknetwork(sknetwork: Any, frame: Any) -> Ranks:
    import scipy.sparse

    ids, sources, targets = coded(frame)
    matrix = scipy.sparse.csr_matrix((np.ones(len(frame)), (sources, targets)), [len(ids)] * 2)
    return ids, sknetwork.ranking.PageRank(n_iter=999, tol=1.7e-7).fit_predict(matrix)


SIDES: dict[str, Callable[[Any, Any], Ranks]] = {
    "dgraph_scc": with_dgraph,
    "igraph": with_igraph,
    "networkit": with_networkit,
    "rustworkx": with_rustworkx,
    "sknetwork": with_sknetwork,
}


def load(folder: Path, ids: str) -> Any:
    frame = pandas.read_csv(folder / "edges.el", sep=" ", names=["source", "target"])
    return frame if ids == "int" else "v" + frame.astype(str)


def megabytes(field: str) -> float:
    return int(Path("/proc/self/status").read_text().split(field)[1].split()[0]) / 1024


def run_side(name: str, folder: Path, ids: str) -> None:
    """In a process of its own, so that its peak can be told."""
    library, frame, found = importlib.import_module(name), load(folder, ids), []
    Path("/proc/self/clear_refs").write_text("5")
    before = megabytes("VmRSS:")
    seconds = timed(lambda: found.append(SIDES[name](library, frame)))
    peak, (labels, ranks) = megabytes("VmHWM:") - before, found[0]
    import dgraph_scc

    truth = dgraph_scc.Graph.from_edges(frame).pagerank(tolerance=1e-10).to_pandas()
    error = np.abs(truth.loc[list(labels)].to_numpy() - ranks).sum()
    print(json.dumps([seconds, peak, error]))


def compare_frames(options: argparse.Namespace) -> None:
    row("Graph", "Ids", *(f"{name}: s, MB, L1 error" for name in SIDES), "Fastest of three")
    row(*["---"] * 8)
    over_sknetwork = []
    for name in options.graphs:
        for ids in ["int", "str"]:
            line = [sys.executable, __file__, "--side", str(options.work / name), ids]
            rounds = [
                [json.loads(subprocess.check_output([*line, side])) for side in SIDES]
                for _ in range(options.runs)
            ]
            ours, *three, sknetwork = sides = np.median(rounds, axis=0)
            over_sknetwork.append(sknetwork[0] / ours[0])
            cells = (f"{seconds:.3g}, {peak:.0f}, {error:.0e}" for seconds, peak, error in sides)
            row(name, ids, *cells, verdict([min(it[0] for it in three) / ours[0]], 5))
    print("\nscikit-network's time over ours:", verdict(over_sknetwork, 1.5))


def compare_networkx(options: argparse.Namespace) -> None:
    import networkx as nx

    nx.config.warnings_to_ignore.add("cache")
    graph = nx.from_pandas_edgelist(load(options.work / "twitter", "int"), create_using=nx.DiGraph)

    def rank(backend: str, converts: bool) -> float:
        if converts:
            graph.__networkx_cache__.clear()
        return timed(lambda: nx.pagerank(graph, backend=backend))

    ways = [("networkx", True), ("dgraph", True), ("dgraph", False)]
    own, first, later = interleave(options.runs, [functools.partial(rank, *it) for it in ways])
    print(f"NetworkX's {own:.3g} s over ours with the conversion:", verdict([own / first], 1))
    print("And on a graph already converted:", verdict([own / later], 5))


def measure_fixed_costs() -> None:
    import dgraph_scc as dg

    edges = [(it, (3 * it + 1) % 10) for it in range(10)]
    tiny = statistics.median(
        timed(lambda: dg.Graph.from_edges(edges).pagerank()) for _ in range(99)
    )
    print(f"Ten edges take {1e3 * tiny:.2f} ms; 2 ms over that:", verdict([2e-3 / tiny], 1))
    code = "import numpy, time; t = time.time(); import dgraph_scc; print(time.time() - t)"
    [loading] = interleave(
        9, [lambda: float(subprocess.check_output([sys.executable, "-c", code]))]
    )
    print(f"The import adds {1e3 * loading:.0f} ms; 50 ms over that:", verdict([0.05 / loading], 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, default="target/bench", help="that of dgraph-bench")
    parser.add_argument("--graphs", nargs="*", default=["twitter", "mathlib", "cnr"])
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--side", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.side:
        folder, ids, name = options.side
        return run_side(name, Path(folder), ids)
    measure_fixed_costs()
    compare_frames(options)
    compare_networkx(options)


if __name__ == "__main__":
    main()
