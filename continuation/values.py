"""Dataclasses of which thousands are made in a second."""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(eq_default=False, frozen_default=True, field_specifiers=(field,))
def unchanging(cls: type[T]) -> type[T]:
    """A dataclass that compares by identity, and is frozen to the type checker only.

    One that is frozen at run time too takes four times as long to make.
    """
    return dataclass(cls, eq=False, repr=False)


def copied(instance: T, **changes: object) -> T:
    """As `dataclasses.replace`, but quick. Whatever the instance has cached is copied too."""
    copy = object.__new__(type(instance))
    copy.__dict__ = vars(instance) | changes
    return copy
