"""The errors that eibif raises, and the checks on names and numbers that raise them."""

import difflib
import math
from collections.abc import Collection

_ALIKE = 0.65  # one wrong letter in three is a slip; `mod` within `sigmoid` is chance


class InputError(ValueError):
    """An argument, an equation or a file is not usable. The message names the cause."""


class ComputationError(RuntimeError):
    """A computation could not give any result. The message says where and why."""


class ModelWarning(UserWarning):
    """Something about a model may not be as its author meant, or a list of its attractors incomplete."""


def nearest_name(name: object, known: Collection[str]) -> str | None:
    lowered = {k.lower(): k for k in known}
    near = difflib.get_close_matches(str(name).lower(), lowered, n=1, cutoff=_ALIKE)
    return lowered[near[0]] if near else None


def check_name(name: object, known: Collection[str], what: str) -> None:
    """Refuse a name that is not among `known`, and suggest the nearest one."""
    if isinstance(name, str) and name in known:
        return
    if near := nearest_name(name, known):
        raise InputError(f"no {what} {name!r}; did you mean {near!r}?")
    listed = ", ".join(list(known)[:20]) or "none"
    raise InputError(f"no {what} {name!r}; there are: {listed}")


def finite(value: object, what: str) -> float:
    """`value` as a finite float."""
    try:
        if isinstance(value, str | bytes | bool):
            raise TypeError
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a real number, not {value!r:.60}") from None
    if not math.isfinite(number):
        raise InputError(f"{what} must be finite, not {number}")
    return number


def positive(value: object, what: str) -> float:
    """`value` as a finite float above zero."""
    number = finite(value, what)
    if number <= 0:
        raise InputError(f"{what} must be positive, not {number:g}")
    return number


def whole(value: object, what: str, least: int) -> int:
    """`value` as an integer of at least `least`."""
    number = finite(value, what)
    if number != int(number) or number < least:
        raise InputError(f"{what} must be a whole number of at least {least}, not {value}")
    return value if isinstance(value, int) else int(number)
