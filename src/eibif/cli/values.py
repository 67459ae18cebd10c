"""From the text of options to checked values."""

import re
from argparse import Namespace
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import eibif
from continuation.errors import InputError, check_name
from continuation.expressions.parser import plain
from continuation.model.model import nonnegative, system_of, with_angles
from continuation.model.system import LOG, Span


def named_numbers(
    texts: list[str],
    option: str,
    form: str,
    known: Collection[str],
    caseless: bool,
    counts: tuple[int, ...] = (1,),
) -> list[tuple[str, list[float]]]:
    """Options such as NAME=1:2. With `caseless`, a name takes the spelling that the model has."""
    found = []
    for text in texts:
        name, _, numbers = (part.strip() for part in plain(text).partition("="))
        try:
            values = [float(number) for number in numbers.split(":")]
        except ValueError:
            values = []
        if len(values) not in counts:
            raise InputError(f"{option} {text}: expected {form}")
        found.append((spelled(name, known, caseless), values))
    return found


def spelled(name: str, known: Collection[str], caseless: bool) -> str:
    return next((k for k in known if caseless and k.lower() == name.lower()), name)


def is_caseless(arguments: Namespace) -> bool:
    return ".ode" in (getattr(arguments, "file", None) or "").lower()


def assignments(
    texts: list[str], option: str, known: Collection[str], caseless: bool
) -> dict[str, float]:
    return {name: x for name, (x,) in named_numbers(texts, option, "NAME=VALUE", known, caseless)}


def model_of(arguments: Namespace) -> Any:
    """A state is frozen at its start, and may then be set; a total is set after the start."""
    if not hasattr(arguments, "file"):
        network = eibif.ei_network()
        return network.with_parameters(**assignments(arguments.set, "--set", (), False))
    model, caseless = _loaded(arguments), is_caseless(arguments)
    model = model.with_start(**assignments(arguments.start, "--start", model.states, caseless))
    if arguments.freeze:
        model = model.freeze(*(spelled(name, model.states, caseless) for name in arguments.freeze))
    if arguments.at_time is not None:
        model = model.at_time(arguments.at_time)
    values = assignments(arguments.set, "--set", _settable(model, caseless), caseless)
    model = model.with_parameters(**values).with_bounds(**_bounds(arguments, model))
    if arguments.angle:
        model = with_angles(model, _angles(arguments, model))
    return nonnegative(model) if arguments.nonnegative else model


def _loaded(arguments: Namespace) -> eibif.Model:
    if arguments.file is not None:
        return eibif.load_model(
            arguments.file, preset=arguments.preset, leave_out=arguments.leave_out
        )
    if arguments.preset or arguments.leave_out:
        raise InputError("--preset and --leave-out apply to an .ode file")
    return eibif.ei_network()


def _settable(model: eibif.Model, caseless: bool) -> list[str]:
    """The names whose spelling may be needed."""
    return [*system_of(model).parameters, *model.states, *model.conserved] if caseless else []


def _bounds(arguments: Namespace, model: eibif.Model) -> dict[str, tuple[float, float]]:
    texts = [re.sub(r":\s*$", ":inf", re.sub(r"=\s*:", "=-inf:", text)) for text in arguments.bound]
    known, caseless = [*model.states, *model.parameters], is_caseless(arguments)
    pairs = named_numbers(texts, "--bound", "NAME=LOW:HIGH", known, caseless, (2,))
    return {name: (low, high) for name, (low, high) in pairs}


def _angles(arguments: Namespace, model: eibif.Model) -> dict[str, float | None]:
    if arguments.angle == ["none"] and "none" not in model.states:
        return {}
    caseless, periods = is_caseless(arguments), [text for text in arguments.angle if "=" in text]
    bare = (spelled(text, model.states, caseless) for text in arguments.angle if "=" not in text)
    return {**dict.fromkeys(bare), **assignments(periods, "--angle", model.states, caseless)}


def box_of(
    arguments: Namespace,
    model: eibif.Model,
    presets: Mapping[str, tuple[float, float]] | None = None,
) -> dict[str, Span]:
    box, caseless = dict[str, Span](), is_caseless(arguments)
    for text in arguments.vary:
        span: Span
        if presets and "=" not in text:
            check_name(text, presets, "parameter with a preset range")
            name, span = text, presets[text]
        else:
            linear, form = text.removesuffix(f":{LOG}"), f"NAME=LOW:HIGH or NAME=LOW:HIGH:{LOG}"
            known = _settable(model, caseless)
            ((name, (low, high)),) = named_numbers([linear], "--vary", form, known, caseless, (2,))
            span = (low, high) if linear == text else (low, high, LOG)
        if name in box:
            raise InputError(f"--vary names {name} twice")
        box[name] = span
    return box


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at this address, or None for the local cores."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: pip install "dask[distributed]"') from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client
