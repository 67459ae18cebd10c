"""Read a model from a file."""

from continuation.errors import InputError
from continuation.formats.files import FilePath, as_path, read_text
from continuation.formats.toml_model import read_toml
from continuation.formats.xpp_model import read_ode
from continuation.model.model import Model


def load_model(path: FilePath) -> Model:
    """The model in a TOML file or an XPPAUT .ode file, told apart by the suffix.

    Where XPPAUT reads a line otherwise than its author probably meant, a ModelWarning says so.

    Raises:
        InputError: if the file cannot be read, or uses what eibif lacks. The message names the line.
    """
    suffixes = [suffix.lower() for suffix in as_path(path).suffixes if suffix.lower() != ".txt"]
    reader = {".toml": read_toml, ".ode": read_ode}.get(suffixes[-1] if suffixes else "")
    if reader is None:
        hint = (
            "; open a saved diagram with `eibif show` or eibif.load" if ".eibif" in suffixes else ""
        )
        raise InputError(f"{path}: a model file must end in .toml or .ode{hint}")
    return reader(read_text(path), str(path))
