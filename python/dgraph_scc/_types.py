"""The types and the warnings that the other modules share."""

import os
import sys
import warnings
from collections.abc import Iterable
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np

Id: TypeAlias = int | str
Array: TypeAlias = "np.ndarray[Any, np.dtype[Any]]"
Direction: TypeAlias = Literal["out", "in", "both"]
Path: TypeAlias = "str | os.PathLike[str]"


class Settings(TypedDict, total=False):
    """The keywords of every build."""

    undirected: bool
    unweighted: bool
    dedup: bool
    drop_self_loops: bool
    dense_ids: bool
    memory: int | str | None
    threads: int | None
    temp_dir: "Path | None"


class ReadSettings(Settings, total=False):
    """Those for reading files too."""

    format: str | None
    separator: str | None
    header: bool | None
    columns: Iterable[str | int] | None
    ids: Literal["int", "name"] | None
    labels: bool | None
    comments: Literal["always", "never"] | None
    decimal: Literal["point", "comma"] | None
    encoding: str | None
    member: str | None
    sheet: str | None
    edge_type: str | None


class InputWarning(UserWarning):
    """The input may have been meant in another way, or an output loses some of the graph."""


class ConvergenceWarning(RuntimeWarning):
    """A run stopped before its values were as exact as was asked."""


def warn(texts: Iterable[str], category: type[Warning] = InputWarning) -> None:
    """Warns on behalf of the nearest caller outside this package."""
    for text in texts:
        frame: Any = sys._getframe()
        level = 1
        while frame.f_back and frame.f_globals.get("__package__") == __package__:
            frame, level = frame.f_back, level + 1
        warnings.warn(text, category, stacklevel=level)
