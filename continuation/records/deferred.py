"""Coefficients that are computed only if someone looks at them."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property

from continuation.entry import public_call


class Deferred(Mapping[str, float]):
    """The `known` ones, and after them those that `compute` returns. It pickles as a dict."""

    def __init__(self, known: Mapping[str, float], compute: Callable[[], dict[str, float]]) -> None:
        self._known, self._compute = known, compute

    @cached_property
    @public_call
    def _all(self) -> dict[str, float]:
        return {**self._known, **self._compute()}

    def __getitem__(self, name: str) -> float:
        return self._known[name] if name in self._known else self._all[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (self._all,)
