"""What the algorithms return."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _display, _native
from ._ids import NO_VERTEX, Ids, ordinals
from ._inputs import pack
from ._types import Array, Id, Path

if TYPE_CHECKING:
    import pandas

SHOWN = 10


class Result:
    """A value for each vertex, in one or more columns. Index it by id for the first column.

    Polars, pyarrow and DuckDB read it as a table, whose first column is `id`.
    """

    def __init__(self, ids: Ids, **columns: Array) -> None:
        # A column of uint32 holds vertices, by their ordinals.
        self._ids, self._columns = ids, columns

    @property
    def ids(self) -> Array:
        """The ids, ascending."""
        return self._ids.all

    @property
    def values(self) -> Array:
        """The first column, in the order of `ids`."""
        return self.column(self.column_names[0])

    @property
    def column_names(self) -> list[str]:
        """The names of the columns."""
        return list(self._columns)

    def column(self, name: str) -> Array:
        """The column `name`, in the order of `ids`."""
        column = self._columns[name]
        return self.ids[column] if column.dtype == np.uint32 else column

    def top(
        self, count: int = 10, *, by: str | None = None, lowest: bool = False
    ) -> list[tuple[Id, Any]]:
        """The `count` ids with the highest finite values in the column `by`, and those values.

        The smaller id wins a tie. For components it gives the largest, with their sizes.
        """
        if count < 0:
            raise ValueError(f"count= must be 0 or more, not {count}")
        column = self._columns[by or self.column_names[0]]
        is_grouping = column.dtype == np.uint32
        amounts = np.bincount(column) if is_grouping else column
        places = np.flatnonzero(amounts > 0 if is_grouping else np.isfinite(amounts))
        keys = amounts[places].astype(np.int64 if amounts.dtype == bool else amounts.dtype)
        keys = keys if lowest else -keys
        if 0 < count < len(keys):
            is_near = keys <= np.partition(keys, count - 1)[count - 1]
            places, keys = places[is_near], keys[is_near]
        places = places[np.argsort(keys, kind="stable")[:count]]
        return list(zip(self._ids.of(places), amounts[places].tolist(), strict=True))

    def keys(self) -> Iterator[Id]:
        """Each id."""
        return iter(self)

    def items(self) -> Iterator[tuple[Id, Any]]:
        """Each id with its value."""
        return zip(self.ids.tolist(), self.values.tolist(), strict=True)

    def to_dict(self) -> dict[Id, Any]:
        """The values by id."""
        return dict(self.items())

    def to_pandas(self) -> "pandas.Series[Any] | pandas.DataFrame":
        """A Series indexed by id, or a DataFrame if there are several columns."""
        import pandas

        (_, ids), *columns = self._table()
        frame = pandas.DataFrame(dict(columns), index=pandas.Index(ids, name="id"), copy=True)
        return frame if len(columns) > 1 else frame[self.column_names[0]]

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        def packed(column: Array) -> object:
            return ("b", 1, column.tobytes()) if column.dtype == bool else pack(column)

        return _native.to_arrow([(name, packed(column)) for name, column in self._table()])

    def __getitem__(self, id: Id) -> Any:
        return self._cell(self.column_names[0], self._ids.find(id))

    def __contains__(self, id: object) -> bool:
        return self._ids.store.find(id) is not None

    def __iter__(self) -> Iterator[Id]:
        yield from self.ids.tolist()

    def __len__(self) -> int:
        return int(self._ids.facts["vertices"])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        # Otherwise NumPy would take the ids for the values, and pandas would lose the ids.
        raise TypeError("take a result's .values or .to_pandas()")

    def __repr__(self) -> str:
        return _display.as_text(*self._summary())

    def _repr_html_(self) -> str:
        return _display.as_html(*self._summary())

    def _table(self) -> list[tuple[str, Array]]:
        return [("id", self.ids), *((name, self.column(name)) for name in self.column_names)]

    def _cell(self, name: str, ordinal: int) -> Any:
        value = self._columns[name][ordinal]
        return self._ids.of([value])[0] if value.dtype == np.uint32 else value.item()

    def _rows(self, ids: list[Id]) -> list[list[object]]:
        cells = (
            [id, *(self._cell(it, self._ids.find(id)) for it in self.column_names)] for id in ids
        )
        return [["id", *self.column_names], *cells]

    def _summary(self) -> tuple[str, list[list[object]]]:
        top = [id for id, _ in self.top(SHOWN)]
        return f"The highest {len(top)} of {len(self):,} vertices", self._rows(top)


class Ranks(Result):
    """PageRank."""

    error_bound: float
    """A proven bound on the L1 distance to the true ranks."""


class KatzScores(Result):
    """Katz centrality."""

    alpha: float
    """The alpha that was given or picked."""


class Reach(Result):
    """How many others each vertex reaches."""

    standard_error: float
    """As a part of a count; 0 for exact ones."""


class LongestPaths(Result):
    """The length of the longest path to each vertex."""

    path: list[Id]
    """The longest path of all."""


class Components(Result):
    """Groups of vertices, each under the id of its label."""

    @cached_property
    def count(self) -> int:
        """How many groups there are."""
        return int(np.count_nonzero(np.bincount(self._columns[self.column_names[0]])))

    def groups(self) -> list[list[Id]]:
        """The members of each group, the largest group first."""
        labels = self._columns[self.column_names[0]]
        members, sizes = self.ids[np.argsort(labels, kind="stable")].tolist(), np.bincount(labels)
        ends = np.cumsum(sizes[sizes > 0]).tolist()
        groups = (members[start:end] for start, end in zip([0, *ends], ends, strict=False))
        return sorted(groups, key=len, reverse=True)

    def _summary(self) -> tuple[str, list[list[object]]]:
        top = self.top(SHOWN)
        return f"The largest {len(top)} of {self.count:,}", [
            [*self.column_names, "size"],
            *map(list, top),
        ]


class Communities(Components):
    """Communities."""

    modularity: float
    """Their directed modularity."""


class Order(Result):
    """Levels and SCCs. As a table, its rows are in topological order."""

    _sequence: Array

    @property
    def sequence(self) -> Array:
        """The ids in topological order."""
        return self.ids[self._sequence]

    def _table(self) -> list[tuple[str, Array]]:
        return [(name, column[self._sequence]) for name, column in super()._table()]

    def _summary(self) -> tuple[str, list[list[object]]]:
        first = self._ids.of(self._sequence[:SHOWN])
        return f"The first {len(first)} of {len(self):,} vertices", self._rows(first)


class Distances(Result):
    """The distance from the nearest root, which is infinite where none leads."""

    _find_tree: Callable[[], tuple[bytes, bytes]]

    @property
    def reached(self) -> Array:
        """The ids that a root reaches, ascending."""
        return self.ids[np.isfinite(self.values)]

    def path_to(self, id: Id) -> list[Id] | None:
        """A shortest path from the nearest root, both ends included, if there is one."""
        path, (parents, roots) = [self._ids.find(id)], self._tree
        if roots[path[0]] == NO_VERTEX:
            return None
        while parents[path[-1]] != NO_VERTEX:
            path.append(parents[path[-1]])
        return self._ids.of(path[::-1])

    def nearest(self) -> dict[Id, Id]:
        """The nearest root of each vertex that was reached."""
        roots = self._tree[1]
        found = self.ids[roots[roots != NO_VERTEX]]
        return dict(zip(self.reached.tolist(), found.tolist(), strict=True))

    @cached_property
    def _tree(self) -> list[Array]:
        return [ordinals(data) for data in self._find_tree()]


@dataclass(frozen=True)
class CyclicScc:
    """An SCC that holds a cycle."""

    members: list[Id]
    """Ascending."""
    cycle: list[Id]
    """A shortest cycle through its first vertex. An edge leads from the last back to that."""


class Report:
    """A page that draws the structure of a graph. A notebook shows it."""

    def __init__(self, html: str) -> None:
        self.html = html

    def save(self, path: Path) -> None:
        """Writes the page to a file."""
        with open(path, "w", encoding="utf-8") as file:
            file.write(self.html)

    def _repr_html_(self) -> str:
        from html import escape

        # In a frame, so that its styles stay out of the notebook.
        style = "width: 100%; height: 60em; border: 0"
        return f'<iframe sandbox style="{style}" srcdoc="{escape(self.html)}"></iframe>'
