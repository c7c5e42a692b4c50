"""Whatever holds edges, as parts for the native builder.

Columns go over a piece at a time, so that no copy of a whole one is made.
"""

import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from itertools import chain, islice
from typing import Any, TypeAlias

import numpy as np

from . import _native
from ._types import warn

ROWS = 1 << 16
SAMPLE = 1024
ROLES = ["the source", "the target", "the weight"]
ARROW_WEIGHTS = ("int", "uint", "float32", "float64", "double", "decimal")

Key: TypeAlias = str | int | None
Part: TypeAlias = tuple[list[str], object]


def pack(values: Any) -> object:
    """A piece of a column, as a list of objects or as the kind, size and bytes of its items."""
    if isinstance(values, list):
        return values
    if np.ma.isMaskedArray(values):
        return values.tolist()
    array = np.asarray(values)
    kind = array.dtype.kind
    if array.ndim != 1:
        raise ValueError(f"a column must have one dimension, not {array.ndim}")
    if kind == "f" and array.itemsize <= 4:
        return kind, 4, array.astype(np.float32, copy=False).tobytes()
    if kind in "iuf":
        return kind, 8, array.astype(f"{kind}8", copy=False).tobytes()
    if kind == "U":
        return kind, array.itemsize, array.astype(array.dtype.newbyteorder("=")).tobytes()
    if kind in "mM":
        raise TypeError(
            f"a column holds {array.dtype}; ids are integers or strings, weights numbers"
        )
    return array.tolist()


def of_columns(names: list[str], columns: Sequence[Any]) -> Part:
    if any(isinstance(it, Mapping | Set | str) or not hasattr(it, "__len__") for it in columns):
        raise TypeError("each column must be a list, an array or a Series")
    lengths = [len(column) for column in columns]
    if len(set(lengths)) > 1:
        raise ValueError(f"the columns differ in length: {lengths}")

    def cut(column: Any, start: int) -> object:
        piece = column[start : start + ROWS]
        if isinstance(piece, tuple | range):
            return list(piece)
        # NumPy would turn integers with a null among them into floats.
        has_nulls = hasattr(piece, "isna") and piece.dtype.kind != "f" and piece.dtype != object
        return pack(list(piece) if has_nulls and piece.isna().any() else piece)

    return names, ([cut(it, start) for it in columns] for start in range(0, lengths[0], ROWS))


def of_vertices(vertices: Iterable[Any]) -> Part:
    if isinstance(vertices, str | bytes) or hasattr(vertices, "columns"):
        raise TypeError("vertices= takes a list or a column of ids")
    column = vertices if isinstance(vertices, np.ndarray) else list(vertices)
    return of_columns(["vertices="], [column])


def of_edges(edges: Any, keys: list[Key], unweighted: bool) -> Part:
    """`keys` pick the source, the target and the weight."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(edges, pandas.DataFrame):
        return _of_pandas(edges, keys, unweighted)
    if hasattr(edges, "get_columns") and keys[0] is not None:
        # Polars has types that no stream can carry, and only the picked columns need to go.
        names, places = _pick(edges.columns, keys, unweighted, None)
        table = edges.select(**{str(at): edges.to_series(it) for at, it in enumerate(places)})
        return names, (_native.Stream(table.__arrow_c_stream__()), list(range(len(places))))
    if hasattr(edges, "__arrow_c_stream__") and len(getattr(edges, "shape", ())) != 1:
        stream = _native.Stream(edges.__arrow_c_stream__())
        names, places = _pick(stream.names, keys, unweighted, stream.sample)
        return names, (stream, places)
    if isinstance(edges, np.ndarray) and edges.dtype.names:
        edges = {name: edges[name] for name in edges.dtype.names}
    # The edges of a NetworkX graph are both a mapping and a set.
    if isinstance(edges, Mapping) and not isinstance(edges, Set):
        if not all(isinstance(name, str) for name in edges):
            raise TypeError("a mapping of edges has a column under each name; give pairs instead")
        return _of_table(list(edges), list(edges.values()), keys, unweighted)
    if isinstance(edges, np.ndarray) and edges.ndim == 2:
        return _of_matrix(edges, keys, unweighted)
    if isinstance(edges, str | bytes) or hasattr(edges, "__fspath__"):
        raise TypeError("from_edges takes the edges themselves; for a file, use read")
    is_keyed = type(edges).__name__.endswith("MultiEdgeView")
    if hasattr(edges, "tocoo") or hasattr(edges, "is_directed") or is_keyed:
        raise TypeError("for a matrix or a graph, use from_scipy, from_networkx or from_igraph")
    if hasattr(edges, "collect_schema"):
        raise TypeError("a lazy frame has no rows yet; call collect() on it")
    if isinstance(edges, tuple | list) and len(edges) in (2, 3) and hasattr(edges[0], "dtype"):
        raise TypeError('arrays may be rows or columns; give {"source": ..., "target": ...}')
    if any(key is not None for key in keys):
        raise TypeError(
            "source=, target= and weight= pick the columns of a table, and this is none"
        )
    return _of_rows(iter(edges), unweighted)


def _pick(
    names: Sequence[Any], keys: list[Key], unweighted: bool, sample: Any
) -> tuple[list[str], list[int]]:
    """What to call the columns that are read, and their places."""

    def place(keyword: str, key: Key) -> int:
        if list(names).count(key) > 1:
            raise KeyError(f"{keyword}={key!r} names several columns; give its place instead")
        if key in names:
            return list(names).index(key)
        if isinstance(key, int) and not isinstance(key, bool) and 0 <= key < len(names):
            return key
        raise KeyError(f"{keyword}={key!r} is not a column; the table has {list(names)}")

    source, target, weight = keys
    if (source is None) != (target is None):
        raise TypeError("give both source= and target=, or neither")
    weights = [] if weight is None else [place("weight", weight)]
    if source is not None:
        places = [place("source", source), place("target", target)]
        unread = [it for at, it in enumerate(names) if at not in places + weights]
        if not weights and not unweighted and "weight" in unread:
            warn(["the column 'weight' is not read; give weight=\"weight\" or unweighted=True"])
    else:
        others = [at for at in range(len(names)) if at not in weights]
        if len(others) < 2:
            raise ValueError(f"edges need a source and a target; the table has {list(names)}")
        titles, cells = [str(names[at]) for at in others], sample()
        # Columns that are only numbered have no header.
        if all(isinstance(name, int | np.integer) for name in names):
            titles = []
        found, doubts = _native.find_roles(
            titles, [cells[at] for at in others], unweighted or bool(weights)
        )
        warn(doubts)
        if max(found[:2]) >= len(others):
            raise ValueError(f"give source= and target=; the table has {list(names)}")
        places = [others[at] for at in found if at < len(others)]
    places += [] if unweighted else weights
    return [f"column {names[at]!r}" for at in places], places


def _sample(columns: Iterable[Any]) -> list[list[str]]:
    def cells(column: Any) -> list[str]:
        head = column[:SAMPLE] if hasattr(column, "dtype") else list(islice(column, SAMPLE))
        texts = map(str, head.tolist() if hasattr(head, "tolist") else head)
        return ["" if text in ("nan", "<NA>", "NaT") else text for text in texts]

    return [cells(column) for column in columns]


def _of_table(names: list[Any], columns: list[Any], keys: list[Key], unweighted: bool) -> Part:
    columns = [getattr(column, "array", column) for column in columns]
    titles, places = _pick(names, keys, unweighted, lambda: _sample(columns))
    return of_columns(titles, [columns[at] for at in places])


def _of_matrix(edges: Any, keys: list[Key], unweighted: bool) -> Part:
    width = edges.shape[1]
    if keys[0] is None and keys[1] is None:
        if width not in (2, 3):
            raise ValueError(
                f"an array of edges has 2 or 3 columns, and this has {width}; "
                "transpose it, or give source= and target="
            )
        keys = [0, 1, 2 if width == 3 and keys[2] is None else keys[2]]
    return _of_table(list(range(width)), list(np.asanyarray(edges).T), keys, unweighted)


def _of_pandas(frame: Any, keys: list[Key], unweighted: bool) -> Part:
    def column(at: int) -> Any:
        return frame.iloc[:, at].array

    width = len(frame.columns)
    titles, places = _pick(
        list(frame.columns), keys, unweighted, lambda: _sample(map(column, range(width)))
    )
    columns = [column(at) for at in places]
    # Where pyarrow holds the strings, NumPy would make an object of each.
    dtypes = [getattr(it, "categories", it).dtype for it in columns]
    in_arrow = [getattr(it, "storage", None) == "pyarrow" for it in dtypes]
    # A stream carries fewer kinds of weight than NumPy does.
    fits = all(str(it.dtype).lower().startswith(ARROW_WEIGHTS) for it in columns[2:])
    if all(in_arrow[:2]) and fits:
        import pyarrow

        arrays = [pyarrow.array(it) if it.dtype != object else None for it in columns]
        if all(array is not None for array in arrays):
            table = pyarrow.table(arrays, names=ROLES[: len(arrays)])
            return titles, (_native.Stream(table.__arrow_c_stream__()), list(range(len(arrays))))
    return of_columns(titles, columns)


def _of_rows(rows: Iterator[Any], unweighted: bool) -> Part:
    first = list(islice(rows, 1))
    fields = getattr(first[0], "_fields", None) if first else None
    if fields and fields[0] == "Index":
        raise TypeError("these rows start with the index of their frame; give the frame itself")
    if fields and len(fields) in (2, 3):
        # By the names alone: values that look like years may well be weights.
        places = _pick(fields, [None] * 3, unweighted, lambda: [["1", "2", "3"]] * len(fields))[1]
        if places != list(range(2 if unweighted else len(fields))):
            raise ValueError(
                f"the fields {fields} are not a source, a target and perhaps a weight, in that "
                "order; give a table, or plain tuples"
            )
    width = len(first[0]) if first and hasattr(first[0], "__len__") else 2

    def pieces() -> Iterator[list[list[Any]]]:
        everything, start = chain(first, rows), 0
        while piece := list(islice(everything, ROWS)):
            if not set(map(type, piece)) <= {tuple, list} or set(map(len, piece)) != {width}:
                for at, row in enumerate(piece):
                    _check_row(row, start + at, width)
            _check_row(piece[0], start, width)
            yield [list(it) for it in zip(*piece, strict=True)][: 2 if unweighted else 3]
            start += ROWS

    return ROLES[: 2 if unweighted else width], pieces()


def _check_row(row: Any, number: int, width: int) -> None:
    if isinstance(row, str | bytes | Mapping | set | frozenset) or not hasattr(row, "__len__"):
        raise TypeError(
            f"row {number}: {row!r} is not (source, target) or (source, target, weight)"
        )
    if len(row) != width or width not in (2, 3):
        raise ValueError(f"row {number}: {row!r} has {len(row)} items; give all edges 2, or all 3")
