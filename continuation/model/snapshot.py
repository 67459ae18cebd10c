"""The dicts that a model hands out.

Each is the caller's own copy. After `model.parameters["a"] = 5` the user would go on to compute with
the old value, so the first edit of a copy warns.
"""

import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

from continuation.errors import ModelWarning
from continuation.expressions.families import Grouped

V = TypeVar("V")


class Snapshot(Grouped[V]):
    """A dict that gives its `warning` when it is first edited. Its copies and pickles are plain dicts."""

    __slots__ = ("warning",)

    def __init__(
        self, values: Mapping[str, V] | Iterable[tuple[str, V]], warning: str = ""
    ) -> None:
        super().__init__(values)
        self.warning = warning


def _with_warning(edit: Callable[..., None]) -> Callable[..., None]:
    def warned(self: Snapshot[object], /, *arguments: object, **keywords: object) -> None:
        warning, self.warning = self.warning, ""
        if warning:
            warnings.warn(f"this edits only a copy: {warning}", ModelWarning, stacklevel=2)
        edit(self, *arguments, **keywords)

    return warned


for _name in ("__setitem__", "__delitem__", "update", "clear"):
    setattr(Snapshot, _name, _with_warning(getattr(dict, _name)))
