"""NetworkX's functions, with its arguments and its forms of answer.

Where it iterates, we solve at least as closely, so `tol` and `nstart` change nothing that counts.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np

from .._results import Components
from .._types import Direction
from .converted import Built, Converted

ByNode = dict[Any, Any]


def _is_none(value: Any) -> bool:
    return value is None


def _is_positive(value: Any) -> bool:
    return isinstance(value, Real) and 0 < float(value) < math.inf


def _has_no_loops(graph: Any) -> bool:
    return not any(nx.selfloop_edges(getattr(graph, "original", graph)))


def _has_edges(graph: Any) -> bool:
    return any(getattr(graph, "original", graph)._adj.values())


# For each function, what its arguments must be for our answer to be NetworkX's.
FIT: dict[str, dict[str, Callable[[Any], bool]]] = {
    "any": {
        "G": lambda it: len(it) > 0,
        "weight": lambda it: not callable(it),
        "distance": lambda it: not callable(it),
        "cutoff": lambda it: it is None or it >= 0,
        # Few iterations are a way to make it fail.
        "max_iter": lambda it: it >= 100,
        "tol": _is_positive,
    },
    "pagerank": {
        "alpha": lambda it: 0 <= it < 1,
        "dangling": _is_none,
        "personalization": lambda it: it is None or min(it.values(), default=-1) >= 0,
    },
    "katz_centrality": {"alpha": _is_positive, "beta": _is_positive, "normalized": bool},
    "hits": {"G": _has_edges, "nstart": _is_none, "normalized": bool},
    "betweenness_centrality": {"k": _is_none, "endpoints": lambda it: not it},
    "closeness_centrality": {"u": _is_none, "wf_improved": bool},
    "harmonic_centrality": {"nbunch": _is_none, "sources": _is_none},
    "core_number": {"G": lambda it: len(it) > 0 and not it.is_directed() and _has_no_loops(it)},
    "triangles": {"nodes": _is_none},
    "leiden_communities": {"max_level": _is_none, "G": lambda it: True},
}


def pagerank(
    G: Converted,
    alpha: float = 0.85,
    personalization: ByNode | None = None,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: ByNode | None = None,
    weight: Any = "weight",
    dangling: None = None,
) -> ByNode:
    teleports = None
    if personalization is not None:
        teleports = {G.index[node]: it for node, it in personalization.items() if node in G.index}
        if not any(teleports.values()):
            raise ZeroDivisionError("no node has a personalization above 0")
    graph, weighted, *_ = G.weighed(weight)
    tolerance = max(min(tol, 1e-6), 1e-11 / (1 - alpha))
    ranks = graph.pagerank(
        damping=alpha, tolerance=tolerance, weighted=weighted, personalize=teleports
    )
    return G.by_node(ranks.values)


def katz_centrality(
    G: Converted,
    alpha: float = 0.1,
    beta: float = 1.0,
    max_iter: int = 1000,
    tol: float = 1e-6,
    nstart: ByNode | None = None,
    normalized: bool = True,
    weight: Any = None,
) -> ByNode:
    graph, weighted, *_ = G.weighed(weight)
    try:
        scores = graph.katz(alpha=alpha, tolerance=max(min(tol, 1e-9), 1e-12), weighted=weighted)
    except ValueError as error:
        raise nx.PowerIterationFailedConvergence(max_iter) from error
    return G.by_node(scores.values)


def hits(
    G: Converted,
    max_iter: int = 100,
    tol: float = 1e-8,
    nstart: None = None,
    normalized: bool = True,
) -> tuple[ByNode, ByNode]:
    graph, weighted, *_ = G.weighed("weight")
    scores = graph.hits(weighted=weighted)
    return G.by_node(scores.column("hub")), G.by_node(scores.column("authority"))


def betweenness_centrality(
    G: Converted,
    k: None = None,
    normalized: bool = True,
    weight: Any = None,
    endpoints: bool = False,
    seed: Any = None,
) -> ByNode:
    graph, weighted, *_ = G.weighed(weight, above=0)
    pairs = max((len(G) - 1) * (len(G) - 2), 1) if normalized else 1 if G.is_directed() else 2
    return G.by_node(graph.betweenness(weighted=weighted).values / pairs)


def closeness_centrality(
    G: Converted, u: None = None, distance: Any = None, wf_improved: bool = True
) -> ByNode:
    graph, weighted, *_ = G.weighed(distance)
    return G.by_node(graph.closeness(weighted=weighted).values)


def harmonic_centrality(
    G: Converted, nbunch: None = None, distance: Any = None, sources: None = None
) -> ByNode:
    graph, weighted, *_ = G.weighed(distance)
    return G.by_node(graph.closeness(harmonic=True, weighted=weighted).values)


def _distances(
    G: Converted, built: Built, roots: Iterable[Any], cutoff: float | None, direction: Direction
) -> ByNode:
    """Of the nodes that are reached, the nearest first."""
    places = []
    for root in roots:
        if root not in G.index:
            raise nx.NodeNotFound(f"Node {root} not found in graph")
        places.append(G.index[root])
    search = built.graph.sssp if built.is_weighted else built.graph.bfs
    distances = search(places, direction=direction, max_distance=cutoff).values
    reached = np.flatnonzero(np.isfinite(distances))
    reached = reached[np.argsort(distances[reached], kind="stable")]
    values = distances[reached].astype(np.int64 if built.is_whole else np.float64)
    return dict(zip(map(G.nodes.__getitem__, reached.tolist()), values.tolist(), strict=True))


def _hops(G: Converted, root: Any, cutoff: float | None, direction: Direction) -> ByNode:
    # NetworkX goes on while it is below the cutoff.
    limit = None if cutoff is None else float(np.ceil(cutoff))
    return _distances(G, Built(G.plain), [root], limit, direction)


def single_source_shortest_path_length(
    G: Converted, source: Any, cutoff: float | None = None
) -> ByNode:
    return _hops(G, source, cutoff, "out")


def single_target_shortest_path_length(
    G: Converted, target: Any, cutoff: float | None = None
) -> ByNode:
    if target not in G.index:
        raise nx.NodeNotFound(f"Target {target} is not in G")
    return _hops(G, target, cutoff, "in")


def multi_source_dijkstra_path_length(
    G: Converted, sources: Iterable[Any], cutoff: float | None = None, weight: Any = "weight"
) -> ByNode:
    if not (sources := list(sources)):
        raise ValueError("sources must not be empty")
    return _distances(G, G.weighed(weight), sources, cutoff, "out")


def single_source_dijkstra_path_length(
    G: Converted, source: Any, cutoff: float | None = None, weight: Any = "weight"
) -> ByNode:
    return multi_source_dijkstra_path_length(G, [source], cutoff, weight)


def single_source_bellman_ford_path_length(
    G: Converted, source: Any, weight: Any = "weight"
) -> ByNode:
    try:
        return _distances(G, G.weighed(weight, least=-math.inf), [source], None, "out")
    except ValueError as error:
        if "negative cycle, of weight" not in str(error):
            raise NotImplementedError(str(error)) from error
        raise nx.NetworkXUnbounded("Negative cycle detected.") from error


def _related(G: Converted, source: Any, direction: Direction) -> set[Any]:
    if source not in G.index:
        raise nx.NetworkXError(f"The node {source} is not in the graph.")
    return _hops(G, source, None, direction).keys() - {source}


def descendants(G: Converted, source: Any) -> set[Any]:
    return _related(G, source, "out")


def ancestors(G: Converted, source: Any) -> set[Any]:
    return _related(G, source, "in")


def _sets(G: Converted, groups: Components) -> list[set[Any]]:
    """In the order of their first nodes."""
    return [{G.nodes[int(it)] for it in members} for members in sorted(groups.groups())]


def weakly_connected_components(G: Converted) -> Iterator[set[Any]]:
    return iter(_sets(G, G.plain.components()))


def strongly_connected_components(G: Converted) -> Iterator[set[Any]]:
    """As in NetworkX, each comes after all that it leads to."""
    order = G.plain.order(direction="in")
    members, labels = order.sequence, order.column("component")[order.sequence]
    ends = [*(np.flatnonzero(np.diff(labels)) + 1).tolist(), len(G)]
    nodes = list(map(G.nodes.__getitem__, members.tolist()))
    return (set(nodes[start:end]) for start, end in zip([0, *ends], ends, strict=False))


def number_weakly_connected_components(G: Converted) -> int:
    return G.plain.components().count


def number_strongly_connected_components(G: Converted) -> int:
    return int(G.plain.info()["sccs"])


def is_weakly_connected(G: Converted) -> bool:
    return number_weakly_connected_components(G) == 1


def is_strongly_connected(G: Converted) -> bool:
    return number_strongly_connected_components(G) == 1


connected_components = weakly_connected_components
number_connected_components = number_weakly_connected_components
is_connected = is_weakly_connected


def core_number(G: Converted) -> ByNode:
    return G.by_node(G.plain.core_numbers().values)


def triangles(G: Converted, nodes: None = None) -> ByNode:
    return G.by_node(G.plain.triangles().values)


def leiden_communities(
    G: Converted,
    weight: Any = "weight",
    resolution: float = 1,
    max_level: None = None,
    seed: Any = None,
) -> list[set[Any]]:
    if not len(G):
        return []
    graph, weighted, *_ = G.weighed(weight)
    number = None if seed is None else seed.randrange(2**32)
    return _sets(G, graph.communities(resolution=resolution, seed=number, weighted=weighted))
