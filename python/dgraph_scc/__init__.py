"""Fast, exact analytics on large directed graphs.

>>> graph = Graph.from_edges([("a", "b"), ("b", "c"), ("c", "b")])
>>> graph.pagerank().top(1)[0][0]
'b'
"""

from . import _native
from ._graph import Graph, open, read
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
    Report,
    Result,
)
from ._types import ConvergenceWarning, Id, InputWarning

__version__: str = _native.VERSION
__all__ = [
    "Communities",
    "Components",
    "ConvergenceWarning",
    "CyclicScc",
    "Distances",
    "Graph",
    "Id",
    "InputWarning",
    "KatzScores",
    "LongestPaths",
    "Order",
    "Ranks",
    "Reach",
    "Report",
    "Result",
    "open",
    "read",
]
