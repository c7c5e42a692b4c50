"""A NetworkX graph as the backend holds it. Its nodes are numbered, so any hashable will do."""

from collections.abc import Hashable
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._graph import Graph
from .._types import Array


class Built(NamedTuple):
    graph: Graph
    is_weighted: bool = False
    # The least weight, and whether all are Python's integers.
    least: float = 1
    is_whole: bool = True


class Converted:
    __networkx_backend__ = "dgraph"

    def __init__(self, graph: Any) -> None:
        self.original = graph
        self.nodes = list(graph)
        self.index = dict(zip(self.nodes, range(len(self.nodes)), strict=True))
        # The views of `graph.adj` would cost more than all the rest.
        lists = [graph._adj[node] for node in self.nodes]
        degrees = np.fromiter(map(len, lists), np.int64, len(lists))
        targets = map(self.index.__getitem__, chain.from_iterable(lists))
        self.ends = np.stack(
            [
                np.repeat(np.arange(len(lists)), degrees),
                np.fromiter(targets, np.int64, degrees.sum()),
            ]
        )
        self.data = list(chain.from_iterable(it.values() for it in lists))
        if graph.is_multigraph():
            self.ends = np.repeat(self.ends, list(map(len, self.data)), axis=1)
            self.data = list(chain.from_iterable(it.values() for it in self.data))
        self.by_weight: dict[Hashable, Built] = {}

    def __getstate__(self) -> dict[str, Any]:
        """NetworkX caches this on the user's graph, which must stay fit to copy and to pickle."""
        return {name: it for name, it in vars(self).items() if name != "plain"} | {"by_weight": {}}

    def is_directed(self) -> bool:
        return bool(self.original.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.original.is_multigraph())

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def plain(self) -> Graph:
        return self._build()

    def weighed(self, weight: Hashable, above: float = -np.inf, least: float = 0) -> Built:
        """With the attribute `weight`. It declines unless all are `above` that, and at `least`."""
        if weight not in self.by_weight:
            self.by_weight[weight] = self._weigh(weight)
        built = self.by_weight[weight]
        if built.least < least or built.least <= above:
            raise NotImplementedError(f"dgraph takes no weight of {built.least} here")
        return built

    def by_node(self, values: Array) -> dict[Any, Any]:
        return dict(zip(self.nodes, values.tolist(), strict=True))

    def _weigh(self, weight: Hashable) -> Built:
        if weight is None or not any(weight in data for data in filter(None, self.data)):
            return Built(self.plain)
        weights = np.array([data.get(weight, 1) for data in self.data], dtype=object)
        types = set(map(type, weights))
        is_whole = all(issubclass(it, int | np.integer) for it in types)
        if not all(issubclass(it, int | float | np.integer) for it in types):
            raise NotImplementedError("dgraph takes only integers and 64-bit floats as weights")
        weights = weights.astype(np.float64)
        if not np.abs(weights).sum() < (2**53 if is_whole else 1e100):
            raise NotImplementedError("a weight is too large for dgraph, or not a number")
        return Built(self._build(weight=weights), True, weights.min(), is_whole)

    def _build(self, **weights: Array) -> Graph:
        columns = {"source": self.ends[0], "target": self.ends[1], **weights}
        # The spare vertex of an empty graph is never asked for, and saves a warning.
        return Graph._from_columns(columns, np.arange(max(len(self), 1)), {})
