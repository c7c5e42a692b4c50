"""Between ids and ordinals, which are their places in ascending order."""

from functools import cached_property
from typing import Any

import numpy as np

from . import _native
from ._types import Array, Id

NO_VERTEX = 2**32 - 1


def ordinals(data: bytes) -> Array:
    return np.frombuffer(data, np.uint32)


class Ids:
    def __init__(self, store: _native.Store) -> None:
        self.store = store
        self.facts = store.facts()

    @cached_property
    def all(self) -> Array:
        if self.facts["ids"] == "int":
            data, is_unsigned = self.store.numbers()
            return np.frombuffer(data, np.uint64 if is_unsigned else np.int64)
        names = np.array(self.of(np.arange(self.facts["vertices"])), dtype=object)
        names.flags.writeable = False
        return names

    def of(self, places: Any) -> list[Id]:
        """The ids that have these ordinals."""
        return self.store.labels(np.asarray(places, np.uint32).tobytes())

    def find(self, id: object) -> int:
        ordinal = self.store.find(id)
        if ordinal is not None:
            return ordinal
        has_names = self.facts["ids"] == "name"
        similar = self.store.similar(id) if has_names and isinstance(id, str) else []
        if similar:
            hint = f"; did you mean {' or '.join(map(repr, similar))}?"
        elif has_names != isinstance(id, str):
            hint = f"; its ids are {'strings' if has_names else 'integers'}"
        else:
            hint = ""
        raise KeyError(f"the graph has no vertex {id!r}{hint}")

    def find_all(self, ids: Any) -> list[int]:
        """For one id, or an iterable of them."""
        is_one = isinstance(ids, str) or not hasattr(ids, "__iter__")
        return [self.find(id) for id in ([ids] if is_one else ids)]
