"""The public interface as plain data: names, members, arguments and flags."""

import argparse
import dataclasses
import enum
import inspect


def arguments(function):
    """Each argument's name, how it may be passed, and its default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(cls):
    """The arguments of each public method, and None for each other public member."""
    if issubclass(cls, enum.Enum):
        return {member.name: member.value for member in cls}
    inherited = dir(Exception) if issubclass(cls, Exception) else []
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    found = {}
    for name in sorted({*dir(cls), *fields} - {*inherited}):
        if not name.startswith("_"):
            member = getattr(cls, name, None)
            found[name] = arguments(member) if inspect.isfunction(member) else None
    return found


def flags(parser):
    """For each command, each option's number of values, default, choices and need."""
    (commands,) = [a for a in parser._actions if isinstance(a, argparse._SubParsersAction)]
    return {
        name: {
            flag: [action.nargs, repr(action.default), action.choices, action.required]
            for action in command._actions
            for flag in action.option_strings or [action.dest]
        }
        for name, command in commands.choices.items()
    }
