"""The dicts that a model hands out.

Each is the caller's own copy, to keep and to edit. But `model.parameters["a"] = 5` edits a copy
that nobody keeps, and the user would go on to compute with the old value. That is refused.
"""

import sys
from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

V = TypeVar("V")

_EDITS = ("__setitem__", "__delitem__", "update", "clear")
_unkept: dict[object, int] = {}  # for each edit, the references to a dict that nobody keeps


class Snapshot(dict[str, V]):
    """A dict that refuses an edit while no variable or container refers to it."""

    __slots__ = ("refusal",)

    def __init__(
        self, values: Mapping[str, V] | Iterable[tuple[str, V]], refusal: str = ""
    ) -> None:
        super().__init__(values)
        self.refusal = refusal

    def __reduce__(self) -> tuple[type, tuple[dict[str, V]]]:
        return dict, (dict(self),)


def _guarded(edit: Callable[..., None]) -> Callable[..., None]:
    def guarded(self: Snapshot[object], /, *arguments: object, **keywords: object) -> None:
        references = sys.getrefcount(self)
        # The first calls, at the end of this file, measure how this interpreter counts.
        if references <= _unkept.setdefault(edit, references) and self.refusal:
            # From Python 3.14 on, a local variable may hold the dict without being counted.
            variables = sys._getframe(1).f_locals.values()
            if not any(value is self for value in variables):
                raise TypeError(self.refusal)
        edit(self, *arguments, **keywords)

    return guarded


for _name in _EDITS:
    setattr(Snapshot, _name, _guarded(getattr(dict, _name)))
Snapshot({"key": 0})["key"] = 0
del Snapshot({"key": 0})["key"]
Snapshot({"key": 0}).update()
Snapshot({"key": 0}).clear()
