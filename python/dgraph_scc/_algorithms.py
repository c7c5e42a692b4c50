"""The algorithms, as the methods of a graph."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np

from . import _native
from ._ids import Ids, ordinals
from ._results import (
    Communities,
    Components,
    CyclicScc,
    Distances,
    KatzScores,
    LongestPaths,
    Order,
    Ranks,
    Reach,
    Result,
)
from ._types import Array, ConvergenceWarning, Direction, Id, warn

Degree: TypeAlias = Literal["in", "out", "undirected"]


def _floats(data: bytes) -> Array:
    return np.frombuffer(data, np.float64)


def _counts(data: bytes) -> Array:
    return np.frombuffer(data, np.int64)


def _require_whole(**keywords: Any) -> None:
    for keyword, value in keywords.items():
        bits = 32 if keyword == "k" else 64
        if value is not None and not 0 <= value < 2**bits:
            raise ValueError(f"{keyword}= must be from 0 to 2**{bits} - 1, not {value}")


def _may_be_ids(series: Any) -> bool:
    return all(not isinstance(it, float) or it.is_integer() for it in series)


def _warn_unless(converged: bool) -> None:
    text = "the values have not converged; raise max_iterations= or tolerance="
    warn([] if converged else [text], ConvergenceWarning)


class Algorithms:
    """`direction` says which way edges are followed: "out", "in" or "both".

    Weights count only with `weighted=True`, except in `sssp`.
    """

    _ids: Ids
    _store: _native.Store

    def pagerank(
        self,
        *,
        damping: float = 0.85,
        tolerance: float = 1e-6,
        weighted: bool = False,
        personalize: Mapping[Any, float] | Iterable[Id] | Id | None = None,
        direction: Direction = "out",
        iterations: int | None = None,
        max_iterations: int | None = None,
    ) -> Ranks:
        """PageRank, proven to be within `tolerance` of the true ranks in the L1 norm.

        It teleports only to `personalize` if that is given: ids, or their weights by id. A
        Series that could be either is refused.
        `iterations` takes exactly so many power steps instead, as LDBC Graphalytics does.
        """
        _require_whole(iterations=iterations, max_iterations=max_iterations)
        items = getattr(personalize, "items", None)
        index: Any = getattr(personalize, "index", None)
        if (
            hasattr(index, "dtype")
            and index.dtype.kind in "iu"
            and index.name is None
            and _may_be_ids(personalize)
        ):
            raise TypeError(
                "this Series may hold ids, or weights by id; give its tolist() or its to_dict()"
            )
        if personalize is None:
            teleports = None
        elif items and not isinstance(personalize, str):
            teleports = [(self._ids.find(id), float(weight)) for id, weight in items()]
        else:
            teleports = [(ordinal, 1.0) for ordinal in self._ids.find_all(personalize)]
        solving = (direction, self._weighs(weighted), tolerance, max_iterations)
        data, converged, bound = _native.pagerank(
            self._store, solving, damping, teleports, iterations
        )
        _warn_unless(converged)
        ranks = Ranks(self._ids, pagerank=_floats(data))
        ranks.error_bound = bound
        return ranks

    def katz(
        self,
        *,
        alpha: float | None = None,
        tolerance: float = 1e-9,
        weighted: bool = False,
        direction: Direction = "out",
        max_iterations: int | None = None,
    ) -> KatzScores:
        """Katz centrality, scaled to an L2 norm of 1.

        By default `alpha` is at most half the limit. Beyond that limit, a ValueError gives it.
        """
        _require_whole(max_iterations=max_iterations)
        solving = (direction, self._weighs(weighted), tolerance, max_iterations)
        data, converged, alpha = _native.katz(self._store, solving, alpha)
        _warn_unless(converged)
        scores = KatzScores(self._ids, katz=_floats(data))
        scores.alpha = alpha
        return scores

    def hits(
        self, *, tolerance: float = 1e-10, weighted: bool = False, max_iterations: int | None = None
    ) -> Result:
        """The columns `hub` and `authority`, which each sum to 1."""
        _require_whole(max_iterations=max_iterations)
        solving = ("out", self._weighs(weighted), tolerance, max_iterations)
        hubs, authorities, converged = _native.hits(self._store, solving)
        _warn_unless(converged)
        return Result(self._ids, hub=_floats(hubs), authority=_floats(authorities))

    def betweenness(
        self,
        *,
        samples: int | None = None,
        seed: int = 0,
        weighted: bool = False,
        direction: Direction = "out",
    ) -> Result:
        """The shares of the shortest paths between others that pass through each vertex.

        It is over ordered pairs, and not normalised. It searches from every vertex, or estimates
        the scores from so many `samples`.
        """
        _require_whole(samples=samples, seed=seed)
        sampling = (direction, self._weighs(weighted), samples, seed)
        return Result(self._ids, betweenness=_floats(_native.betweenness(self._store, sampling)))

    def closeness(
        self,
        *,
        harmonic: bool = False,
        samples: int | None = None,
        seed: int = 0,
        weighted: bool = False,
        direction: Direction = "out",
    ) -> Result:
        """NetworkX's closeness, over the distances to each vertex; or their `harmonic` sum.

        It searches from every vertex, or estimates the scores from so many `samples`.
        """
        _require_whole(samples=samples, seed=seed)
        sampling = (direction, self._weighs(weighted), samples, seed)
        scores = _floats(_native.closeness(self._store, sampling, harmonic))
        return Result(self._ids, **{"harmonic" if harmonic else "closeness": scores})

    def bfs(
        self,
        root: Id | Iterable[Id],
        *,
        direction: Direction = "out",
        max_distance: float | None = None,
    ) -> Distances:
        """The hops from `root`, or from the nearest of several, up to `max_distance`."""
        return self._search("hops", (self._ids.find_all(root), direction, False, max_distance))

    def sssp(
        self,
        root: Id | Iterable[Id],
        *,
        direction: Direction = "out",
        max_distance: float | None = None,
    ) -> Distances:
        """The distances by weight from `root`, or from the nearest of several.

        Weights may be negative, unless there is a `max_distance`. A ValueError shows a negative
        cycle.
        """
        return self._search("distance", (self._ids.find_all(root), direction, True, max_distance))

    def cycles(self, *, through: Id | None = None) -> list[CyclicScc]:
        """The SCCs that hold a cycle, largest first, each with a shortest one.

        That runs through its smallest id. With `through`, only the SCC of that vertex counts, and
        the cycle runs through it.
        """
        found = _native.cycles(self._store, None if through is None else self._ids.find(through))
        of = self._ids.of
        return [CyclicScc(of(np.sort(ordinals(scc))), of(ordinals(cycle))) for scc, cycle in found]

    def order(self, *, direction: Literal["out", "in"] = "out") -> Order:
        """A topological order, with the columns `level` and `component`.

        The source of an edge comes first, or with `direction="in"` its target. The members of an
        SCC stand together.
        """
        levels, components, sequence = _native.order(self._store, direction)
        order = Order(self._ids, level=_counts(levels), component=ordinals(components))
        order._sequence = ordinals(sequence)
        return order

    def reach(self, *, direction: Direction = "out", approximate: bool = False) -> Reach:
        """How many others each vertex reaches, or with `direction="in"` how many reach it.

        On a deep DAG of millions of vertices, `approximate` is far faster.
        """
        data, error = _native.reach(self._store, direction, approximate)
        counts = Reach(self._ids, reach=_counts(data))
        counts.standard_error = error
        return counts

    def longest_path(
        self,
        *,
        weighted: bool = False,
        condense: bool = False,
        direction: Literal["out", "in"] = "out",
    ) -> LongestPaths:
        """The length of the longest path that ends at each vertex, and the longest of all.

        A ValueError shows a cycle, unless `condense` counts each SCC as one vertex.
        """
        data, path = _native.longest_path(self._store, direction, self._weighs(weighted), condense)
        lengths = LongestPaths(self._ids, length=_floats(data))
        lengths.path = self._ids.of(ordinals(path))
        return lengths

    def components(self, *, strong: bool = False) -> Components:
        """The smallest id in each vertex's weak component, or in its `strong` one."""
        return Components(self._ids, component=ordinals(_native.components(self._store, strong)))

    def communities(
        self,
        *,
        resolution: float = 1.0,
        seed: int | None = None,
        weighted: bool = False,
        method: Literal["leiden", "label-propagation"] = "leiden",
        iterations: int | None = None,
    ) -> Communities:
        """Communities of high directed modularity. Leiden's are connected, named by their least id.

        With a `seed` the answer is the same in every run. Label propagation is the CDLP of LDBC
        Graphalytics.
        """
        _require_whole(seed=seed, iterations=iterations)
        data, modularity = _native.communities(
            self._store, method, resolution, self._weighs(weighted), seed, iterations
        )
        groups = Communities(self._ids, community=ordinals(data))
        groups.modularity = modularity
        return groups

    def k_core(self, k: int, *, degree: Degree = "in") -> Result:
        """Whether each vertex is in the largest set in which all have a `degree` of `k`."""
        _require_whole(k=k)
        members = np.frombuffer(_native.k_core(self._store, k, degree), bool)
        return Result(self._ids, in_core=members)

    def core_numbers(self, *, degree: Degree = "in") -> Result:
        """The largest k whose `k_core` holds each vertex."""
        return Result(self._ids, core=_counts(_native.core_numbers(self._store, degree)))

    def triangles(self) -> Result:
        """The triangles at each vertex, whatever their direction. Loops and duplicates add none."""
        return Result(self._ids, triangles=_counts(_native.triangles(self._store, False)))

    def clustering(self) -> Result:
        """Of the ordered pairs of each vertex's neighbours, the share that an edge joins."""
        return Result(self._ids, clustering=_floats(_native.triangles(self._store, True)))

    def _weighs(self, weighted: bool) -> bool:
        if weighted and self._ids.facts["edges"] and not self._ids.facts["weighted"]:
            warn(["the graph has no weights, so weighted=True changes nothing"])
        return bool(weighted)

    def _search(self, name: str, scope: tuple[list[int], str, bool, float | None]) -> Distances:
        store = self._store
        data = _native.search(store, scope)
        distances = Distances(self._ids, **{name: _floats(data)})
        distances._find_tree = lambda: _native.parents(store, scope, data)
        return distances
