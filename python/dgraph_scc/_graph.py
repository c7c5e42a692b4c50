"""A graph, and the ways to get one."""

import os
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _display, _inputs, _native
from ._algorithms import Algorithms
from ._ids import Ids, ordinals
from ._results import Report, Result
from ._types import Array, Id, Path, ReadSettings, Settings, warn

if TYPE_CHECKING:
    from typing_extensions import Unpack


def _options(settings: Mapping[str, Any]) -> _native.Options:
    return _native.Options({name: it for name, it in settings.items() if it is not None})


class Graph(Algorithms):
    """A directed graph that does not change. Several threads may use it at once.

    Its ids are all integers or all strings. Get one from `from_edges`, `read` or `open`.
    """

    def __init__(self, store: _native.Store) -> None:
        if not isinstance(store, _native.Store):
            raise TypeError("make a graph with Graph.from_edges, read or open")
        self._store, self._ids = store, Ids(store)

    @classmethod
    def from_edges(
        cls,
        edges: Any,
        source: str | int | None = None,
        target: str | int | None = None,
        weight: str | int | None = None,
        *,
        vertices: Iterable[Id] | None = None,
        **settings: "Unpack[Settings]",
    ) -> "Graph":
        """Builds a graph from a table with an edge in each row.

        `edges` is a data frame, anything with an Arrow stream, a dict of columns, a NumPy array,
        or an iterable of `(source, target)` or `(source, target, weight)`.

        `source`, `target` and `weight` pick columns by name or by place. Without them the columns
        are found as in a file. `vertices` adds ids that may have no edge.

        The settings are `undirected`, `unweighted`, `dedup`, `drop_self_loops`, `dense_ids`,
        `memory`, `threads` and `temp_dir`.
        """
        part = _inputs.of_edges(edges, [source, target, weight], settings.get("unweighted", False))
        return cls._build(
            [part] + ([] if vertices is None else [_inputs.of_vertices(vertices)]), settings
        )

    @classmethod
    def from_scipy(cls, matrix: Any, **settings: "Unpack[Settings]") -> "Graph":
        """Builds a graph with an edge from i to j for each entry that a sparse matrix stores.

        The ids run from 0, and the entries are the weights. As in SciPy, duplicates add up.
        """
        if not hasattr(matrix, "tocoo"):
            raise TypeError(f"from_scipy takes a sparse matrix, not {type(matrix).__name__}")
        if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
            raise ValueError(f"the matrix must be square, and its shape is {matrix.shape}")
        rows = matrix.tocsr(copy=True)
        rows.sum_duplicates()
        entries = rows.tocoo()
        edges = {"source": entries.row, "target": entries.col}
        if entries.dtype != bool:
            edges["weight"] = entries.data
        return cls._from_columns(edges, np.arange(matrix.shape[0]), settings)

    @classmethod
    def from_networkx(
        cls, graph: Any, weight: str | None = "weight", **settings: "Unpack[Settings]"
    ) -> "Graph":
        """Builds a copy of a NetworkX graph whose nodes are integers or strings.

        An undirected edge goes both ways. If any edge has the attribute `weight`, that is read, and
        the others weigh 1.
        """
        if not graph.is_directed():
            settings["undirected"] = True
        is_weighted = weight is not None and any(weight in it[-1] for it in graph.edges(data=True))
        edges = graph.edges(data=weight, default=1) if is_weighted else graph.edges()
        return cls.from_edges(iter(edges), vertices=graph.nodes, **settings)

    @classmethod
    def from_igraph(
        cls, graph: Any, weight: str | None = "weight", **settings: "Unpack[Settings]"
    ) -> "Graph":
        """Builds a copy of an igraph graph. The ids are its attribute `name`, or else its indices.

        An undirected edge goes both ways.
        """
        if not graph.is_directed():
            settings["undirected"] = True
        ids: Array = np.arange(graph.vcount())
        if "name" in graph.vs.attributes():
            ids = np.array(graph.vs["name"], dtype=object)
            if len(set(ids)) < len(ids):
                raise ValueError("two vertices have one name; rename them, or delete the attribute")
        ends = np.array(graph.get_edgelist(), dtype=np.int64).reshape(-1, 2)
        edges = {"source": ids[ends[:, 0]], "target": ids[ends[:, 1]]}
        if weight in graph.es.attributes():
            edges["weight"] = graph.es[weight]
        return cls._from_columns(edges, ids, settings)

    @classmethod
    def _from_columns(cls, edges: dict[str, Any], ids: Array, settings: Settings) -> "Graph":
        weight = "weight" if "weight" in edges else None
        return cls.from_edges(edges, "source", "target", weight, vertices=ids, **settings)

    @classmethod
    def _build(cls, parts: list[_inputs.Part], settings: Mapping[str, Any]) -> "Graph":
        for name in settings.keys() - Settings.__annotations__.keys():
            raise TypeError(f"there is no keyword {name}=")
        store, warnings = _native.build(parts, _options(settings))
        warn(warnings)
        return cls(store)

    @property
    def ids(self) -> Array:
        """All ids, ascending."""
        return self._ids.all

    @property
    def vertex_count(self) -> int:
        """The number of vertices, which is also the graph's `len`."""
        return int(self._ids.facts["vertices"])

    @property
    def edge_count(self) -> int:
        """The number of directed edges, loops and duplicates included."""
        return int(self._ids.facts["edges"])

    def info(self) -> dict[str, Any]:
        """The counts that `dgraph info` prints."""
        return dict(self._ids.facts)

    def successors(self, id: Id) -> list[Id]:
        """The target of each edge that starts at `id`, ascending."""
        return self._ids.of(np.sort(ordinals(self._store.neighbors(self._ids.find(id), True))))

    def predecessors(self, id: Id) -> list[Id]:
        """The source of each edge that ends at `id`, ascending."""
        return self._ids.of(np.sort(ordinals(self._store.neighbors(self._ids.find(id), False))))

    def degrees(self) -> Result:
        """The columns `in_degree` and `out_degree`."""
        ins, outs = (np.frombuffer(self._store.degrees(out), np.int64) for out in (False, True))
        return Result(self._ids, in_degree=ins, out_degree=outs)

    def save(self, folder: Path) -> None:
        """Writes the graph as a store, for `open` and for the `dgraph` command."""
        self._store.save(folder)

    def verify(self) -> None:
        """Checks every byte of the graph, and raises OSError if any is damaged."""
        self._store.verify()

    def export(self, path: Path, *, vertices: Iterable[Id] | None = None) -> None:
        """Writes the graph, or the edges between `vertices`, in the format of the extension."""
        kept = None
        if vertices is not None:
            kept = np.zeros(len(self), np.uint8)
            kept[self._ids.find_all(vertices)] = 1
        warn(self._store.export(path, None if kept is None else kept.tobytes()))

    def report(self, *, title: str = "Graph", top: int = 10) -> Report:
        """A page that draws the graph's structure, and lists the `top` vertices by PageRank."""
        return Report(self._store.report(title, max(top, 0)))

    def __len__(self) -> int:
        return self.vertex_count

    def __contains__(self, id: object) -> bool:
        return self._store.find(id) is not None

    def __iter__(self) -> Iterator[Id]:
        yield from self.ids.tolist()

    def __repr__(self) -> str:
        return f"<Graph of {self.vertex_count:,} vertices and {self.edge_count:,} edges>"

    def _repr_html_(self) -> str:
        facts = self.info()
        return _display.as_html("Graph", [list(facts), list(facts.values())])

    def __reduce__(self) -> Any:
        raise TypeError("a graph cannot be pickled; save it, and open it in the other process")


def read(path: "Path | Iterable[Path]", **settings: "Unpack[ReadSettings]") -> Graph:
    """Builds a graph from a file or several, of any format that `dgraph build` reads.

    Besides the settings of `Graph.from_edges`, it takes those that override what is detected:
    `format`, `separator`, `header`, `columns`, `ids`, `labels`, `comments`, `decimal`, `encoding`,
    `member`, `sheet` and `edge_type`. What was detected goes to the logger `dgraph_scc`.
    """
    import logging

    if hasattr(path, "read"):
        raise TypeError("read takes a path, not an open file")
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    columns = settings.get("columns")
    if isinstance(columns, str):
        raise TypeError('columns= takes a list, such as ["from", "to"]')
    columns = None if columns is None else list(columns)
    if any(not isinstance(it, str) and it < 0 for it in columns or ()):
        raise ValueError(f"columns= takes names, or numbers from 0, not {columns}")
    # The readers count columns from 1.
    names = columns and [it if isinstance(it, str) else str(it + 1) for it in columns]
    (store, warnings), decisions = _native.read(paths, _options({**settings, "columns": names}))
    for decision in decisions:
        logging.getLogger("dgraph_scc").info("%s", decision)
    warn(warnings)
    return Graph(store)


def open(folder: Path, *, memory: int | str | None = None, threads: int | None = None) -> Graph:
    """Opens a store that `Graph.save` or `dgraph build` wrote. That is quick at any size.

    Runs stay within `memory`, such as "2G"; by default within most of what is free.
    """
    return Graph(_native.open(folder, _options({"memory": memory, "threads": threads})))
