"""Centralities, triangles, communities and reach, beside GAP, igraph and NetworKit.

It reads the graphs that dgraph-bench has prepared. doc/performance.md gives the method.
"""

import argparse
import json
import os
import random
import re
import subprocess
import tempfile
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import igraph
import networkit
import numpy as np

from timing import interleave, row, timed, verdict

# The L2 distance to the true scores, at unit length, that both sides must come within.
ERROR = 1e-7
TOLERANCES = [10.0**-digits for digits in range(1, 14)]

Scores = np.typing.NDArray[np.float64]
# Our seconds, the peer's, and a remark.
Outcome = tuple[float, float, str]


class Subject:
    """One graph, and the ways to run on it."""

    def __init__(self, options: argparse.Namespace, name: str, scratch: Path) -> None:
        self.options, self.folder, self.scratch = options, options.work / name, scratch

    def ours(self, *words: object) -> dict[str, Any]:
        line = [self.options.dgraph, words[0], self.folder / "plain", *words[1:], "--json"]
        line += ["--threads", self.options.threads]
        answer: dict[str, Any] = json.loads(subprocess.check_output([str(it) for it in line]))
        return answer

    def gap(self, program: str, *words: object) -> str:
        line = [str(it) for it in (self.options.gap / program, *words)]
        threads = {"OMP_NUM_THREADS": str(self.options.threads)}
        return subprocess.check_output(line, env=os.environ | threads, text=True)

    def race(self, words: list[object], *peers: Callable[[], float]) -> list[float]:
        """Our seconds, and those of the fastest of `peers`."""
        sides = [lambda: float(self.ours(*words)["seconds"]), *peers]
        ours, *theirs = interleave(self.options.runs, sides)
        return [ours, min(theirs)]

    def at_equal_error(self, words: list[object], peer: Callable[[float], Any]) -> Outcome:
        """Gives each side the loosest tolerance that brings it within ERROR."""

        def ours(tolerance: float) -> Scores:
            self.ours(words[0], self.scratch, *words[1:], "--tolerance", tolerance)
            return np.fromfile(self.scratch / f"{words[0]}_value.bin")

        def loosest(solve: Callable[[float], Any]) -> float:
            return next(it for it in TOLERANCES if norm(unit(solve(it)) - truth) <= ERROR)

        norm = np.linalg.norm
        truth = unit(ours(1e-12))
        own, other = loosest(ours), loosest(peer)
        a, b = self.race([*words, "--tolerance", own], lambda: timed(lambda: peer(other)))
        return a, b, f"tolerances {own:g} and {other:g}"

    @cached_property
    def igraph(self) -> Any:
        return igraph.Graph.Read_Edgelist(str(self.folder / "edges.el"))

    def networkit(self, directed: bool) -> Any:
        reader = networkit.graphio.EdgeListReader(" ", 0, directed=directed)
        return reader.read(str(self.folder / "edges.el"))


def unit(scores: Any) -> Scores:
    scaled: Scores = np.asarray(scores) / np.linalg.norm(scores)
    return scaled


def average_time(output: str) -> float:
    return float(re.findall(r"Average Time:\s*(\S+)", output)[0])


def betweenness(subject: Subject) -> Outcome:
    words = ["-f", subject.folder / "gap.sg", "-n", 1, "-i", 64]
    ours, theirs = subject.race(
        ["betweenness", "--samples", 64], lambda: average_time(subject.gap("bc", *words))
    )
    # GAP draws only sources that have an out-edge. The others cost us nothing.
    share = np.count_nonzero(subject.igraph.outdegree()) / subject.igraph.vcount()
    return float(ours / 64 / share), theirs / 64, "for each of 64 sources"


def triangles(subject: Subject) -> Outcome:
    undirected = subject.scratch / "undirected.sg"
    subject.gap("converter", "-s", "-f", subject.folder / "edges.el", "-b", undirected)
    count = subject.ours("triangles")["triangles"]
    assert f"\n{count} triangles" in subject.gap("tc", "-f", undirected, "-n", 1, "-a")
    ours, theirs = subject.race(
        ["triangles"], lambda: average_time(subject.gap("tc", "-f", undirected, "-n", 2))
    )
    return ours, theirs, f"{count} triangles"


def closeness(subject: Subject) -> Outcome:
    graph = subject.networkit(directed=True)
    count = graph.numberOfNodes()
    if subject.ours("betweenness", "--samples", 64)["edges_scanned"] < graph.numberOfEdges():
        # Searches that reach little are too short for a sample to be fair to the peer.
        whole = networkit.centrality.HarmonicCloseness(graph)
        ours, theirs = subject.race(["closeness", "--harmonic"], lambda: timed(whole.run))
        return ours / count, theirs / count, "for each source, of all"
    sources = random.Random(1).sample(range(count), 64)
    ours, theirs = subject.race(
        ["closeness", "--samples", 512],
        lambda: timed(networkit.distance.SPSP(graph, sources).run),
    )
    return ours / 512, theirs / 64, "for each of 512 and of 64 sources"


def communities(subject: Subject) -> Outcome:
    graph, directed = subject.networkit(directed=False), subject.igraph
    ours, theirs = subject.race(
        ["communities"],
        lambda: timed(networkit.community.PLM(graph).run),
        lambda: timed(networkit.community.ParallelLeiden(graph).run),
    )
    groups = directed.as_undirected(mode="each").community_leiden("modularity")
    share = subject.ours("communities")["modularity"] / directed.modularity(groups.membership)
    seeded = subject.ours("communities", "--seed", 1)["seconds"]
    return ours, theirs, f"{share:.2%} of igraph's modularity; {seeded:.3g} s with a seed"


def katz(subject: Subject) -> Outcome:
    graph, alpha = subject.networkit(directed=True), subject.ours("katz")["alpha"]

    def peer(tolerance: float) -> Any:
        # Its equation has a further constant, which a large beta drowns out.
        found = networkit.centrality.KatzCentrality(graph, alpha, 1e9, 1e12 * tolerance)
        found.run()
        return found.scores()

    return subject.at_equal_error(["katz", "--alpha", alpha], peer)


def hits(subject: Subject) -> Outcome:
    def peer(tolerance: float) -> Any:
        options = igraph.ARPACKOptions()
        options.tol, options.maxiter = tolerance, 10_000
        return subject.igraph.hub_score(arpack_options=options)

    return subject.at_equal_error(["hits"], peer)


def reach(subject: Subject) -> Outcome:
    count = subject.igraph.vcount()
    some = random.Random(1).sample(range(count), 50)
    ours, theirs = subject.race(
        ["reach"], lambda: timed(lambda: subject.igraph.neighborhood_size(some, count, "out"))
    )
    return ours, theirs * count / 50, "igraph's is scaled up from 50 vertices"


# With the least geometric mean of the peer's time over ours.
TARGETS = {
    betweenness: 1.2,
    triangles: 1.5,
    closeness: 5,
    communities: 1.5,
    katz: 3,
    hits: 3,
    reach: 10,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dgraph", type=Path, default="target/release/dgraph")
    parser.add_argument("--work", type=Path, default="target/bench", help="that of dgraph-bench")
    parser.add_argument("--gap", type=Path, required=True, help="the folder of GAP's binaries")
    parser.add_argument("--graphs", nargs="+", default=["cnr", "twitter", "moscow", "mathlib"])
    parser.add_argument("--only", nargs="+", help="the algorithms to measure")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    networkit.setNumberOfThreads(options.threads)
    row("Algorithm", "Graph", "DGraph s", "Peer s", "Ratio", "")
    row(*["---"] * 6)
    with tempfile.TemporaryDirectory() as scratch:
        subjects = {name: Subject(options, name, Path(scratch)) for name in options.graphs}
        for measure, target in TARGETS.items():
            if options.only and measure.__name__ not in options.only:
                continue
            ratios = []
            for name, subject in subjects.items():
                ours, theirs, remark = measure(subject)
                ratios.append(theirs / ours)
                row(measure.__name__, name, ours, theirs, ratios[-1], remark)
            row(measure.__name__, "geometric mean", "", "", verdict(ratios, target), "")


if __name__ == "__main__":
    main()
