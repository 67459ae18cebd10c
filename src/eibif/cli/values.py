"""From the text of options to checked values."""

from argparse import Namespace
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import eibif
from continuation.errors import InputError, check_name
from continuation.model.parser import plain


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
    file = getattr(arguments, "file", None)
    model = eibif.ei_network() if file is None else eibif.load_model(file)
    return model.with_parameters(
        **assignments(arguments.set, "--set", model.parameters, is_caseless(arguments))
    )


def box_of(
    arguments: Namespace,
    model: eibif.Model,
    presets: Mapping[str, tuple[float, float]] | None = None,
) -> dict[str, tuple[float, float]]:
    box = {}
    for text in arguments.vary:
        if presets and "=" not in text:
            check_name(text, presets, "parameter with a preset range")
            name, (low, high) = text, presets[text]
        else:
            ((name, (low, high)),) = named_numbers(
                [text], "--vary", "NAME=LOW:HIGH", model.parameters, is_caseless(arguments), (2,)
            )
        if name in box:
            raise InputError(f"--vary names {name} twice")
        box[name] = (low, high)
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
