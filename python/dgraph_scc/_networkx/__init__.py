"""The NetworkX backend `dgraph`."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import networkx as nx

from dgraph_scc_networkx import FUNCTIONS

from . import functions
from .converted import Converted

# A search costs time for each node of the graph, however few it reaches. NetworkX's does not.
SMALL = 1000


def _has_plain_lists(graph: Any) -> bool:
    """Whether its `_adj` holds its edges. In a subclass that reads them otherwise, it may not."""
    base = (nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph)
    readers = {
        "adj",
        "succ",
        "pred",
        "edges",
        "neighbors",
        "successors",
        "adjacency",
        "__getitem__",
    }
    return not any(readers & vars(it).keys() for it in type(graph).__mro__ if it not in base)


class _Backend:
    """NetworkX looks each function up on this, by its name."""

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in FUNCTIONS:
            raise AttributeError(name)
        function: Callable[..., Any] = getattr(functions, name)
        return function

    @staticmethod
    def convert_from_nx(graph: Any, **ignored: Any) -> Converted:
        """It keeps all attributes of the edges, and reads one when a function first needs it."""
        return graph if isinstance(graph, Converted) else Converted(graph)

    @staticmethod
    def convert_to_nx(value: Any, *, name: str | None = None) -> Any:
        return value.original if isinstance(value, Converted) else value

    @staticmethod
    def can_run(name: str, args: tuple[Any, ...], kwargs: Mapping[str, Any]) -> bool | str:
        """Declines arguments that we would answer differently.

        Weights are known only after the conversion, so the functions decline unfit ones themselves.
        """
        try:
            bound = inspect.signature(getattr(functions, name)).bind(*args, **kwargs)
        except TypeError as error:
            return str(error)
        bound.apply_defaults()
        if hasattr(bound.arguments["G"], "_graph"):
            return "NetworkX would keep the converted view after its graph has changed"
        if not _has_plain_lists(bound.arguments["G"]):
            return "the class of this graph has its own way to read the edges"
        for keyword, is_fit in (functions.FIT["any"] | functions.FIT.get(name, {})).items():
            if keyword in bound.arguments and not is_fit(bound.arguments[keyword]):
                return f"it would answer differently for this `{keyword}`"
        return True

    @staticmethod
    def should_run(name: str, args: tuple[Any, ...], kwargs: Mapping[str, Any]) -> bool | str:
        """Unless it is named, it leaves to NetworkX the searches that are likely to be short."""
        given = inspect.signature(getattr(functions, name)).bind(*args, **kwargs).arguments
        is_search = not given.keys().isdisjoint({"source", "sources", "target"})
        if is_search and (len(given["G"]) < SMALL or given.get("cutoff") is not None):
            return "a short search is faster without a conversion"
        return True


Backend = _Backend()
