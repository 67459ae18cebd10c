"""Read a model from a file."""

from collections.abc import Collection

from continuation.errors import InputError, check_name
from continuation.formats.files import FilePath, as_path, read_text
from continuation.formats.packed import read_gzip, read_omex
from continuation.formats.toml_model import read_toml
from continuation.formats.xpp_model import read_ode
from continuation.formats.xpp_reader import EVENTS, NOISE
from continuation.model.model import Model

_SBML_TEXTS = {".xml": read_text, ".sbml": read_text, ".gz": read_gzip, ".omex": read_omex}
MODEL_SUFFIXES = (".toml", ".ode", *_SBML_TEXTS)

_BY_HAND = "copy its right-hand sides into the table [equations] of a .toml file"
_ADVICE = {
    (".eibif",): "open a saved diagram with `eibif show` or eibif.load",
    (".ant", ".antimony"): "convert an Antimony file to SBML, as tellurium's antimonyToSBML does",
    (".m", ".mat"): f"for a MatCont system, {_BY_HAND}",
    (".f", ".f90", ".c", ".auto"): f"for an AUTO problem, {_BY_HAND}",
}


def suffix_of(path: FilePath) -> str:
    """In lower case, and before any .txt that an editor has added."""
    suffixes = [suffix.lower() for suffix in as_path(path).suffixes if suffix.lower() != ".txt"]
    return suffixes[-1] if suffixes else ""


def load_model(
    path: FilePath, *, preset: str | None = None, leave_out: Collection[str] = ()
) -> Model:
    """The model in a TOML file, an XPPAUT .ode file or an SBML file, told apart by the suffix.

    An SBML file may be compressed (.xml.gz), or lie in a COMBINE archive (.omex).
    Where XPPAUT reads a line otherwise than its author probably meant, a ModelWarning says so.

    Args:
        preset: the name of a `set` in an .ode file, whose values replace the file's own.
        leave_out: "noise" and "events", to read an .ode file without its noise or its `global` lines.

    Raises:
        InputError: if the file cannot be read, or uses what eibif lacks. The message names the line.
    """
    suffix, left_out = suffix_of(path), [leave_out] if isinstance(leave_out, str) else leave_out
    if suffix not in MODEL_SUFFIXES:
        hint = "".join(f"; {advice}" for suffixes, advice in _ADVICE.items() if suffix in suffixes)
        raise InputError(
            f"{path}: a model file must end in .toml or .ode, or for SBML in .xml, .xml.gz or .omex{hint}"
        )
    for word in left_out:
        check_name(word, (NOISE, EVENTS), "feature to leave out")
    if suffix == ".ode":
        return read_ode(read_text(path), str(path), preset, left_out)
    if preset is not None or left_out:
        raise InputError(f"{path}: presets, and leaving out noise or events, apply to .ode files")
    if suffix == ".toml":
        return read_toml(read_text(path), str(path))
    from continuation.formats.sbml_model import read_sbml

    return read_sbml(_SBML_TEXTS[suffix](path), str(path))
