"""The text of an SBML model that is compressed with gzip, or lies in a COMBINE archive (.omex)."""

import gzip
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from continuation.errors import InputError
from continuation.formats.files import FilePath, text_in

_ENTRY = re.compile(r"<(?:\w+:)?content\b([^<>]*)>")
_ATTRIBUTE = re.compile(r"""\b(\w{1,20})\s*=\s*(["'])(.*?)\2""")
# The last two are what zipfile raises for a password, and for a method of compression that it lacks.
_DAMAGE = (
    gzip.BadGzipFile,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    RuntimeError,
    NotImplementedError,
)


@contextmanager
def _unpacking(path: FilePath) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise InputError(f"cannot unpack {path}: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


def read_gzip(path: FilePath) -> str:
    """The text in a file that is compressed with gzip."""
    with _unpacking(path), gzip.open(path) as file:
        return text_in(file, path)


def read_omex(path: FilePath) -> str:
    """The text of an archive's only SBML model, or else of the one that its manifest calls the master."""
    with _unpacking(path), zipfile.ZipFile(path) as archive:
        members = {posixpath.normpath(name): name for name in archive.namelist()}

        def text_of(name: str) -> str:
            if name not in members:
                raise InputError(f"{path}: the archive lacks the file {name}")
            with archive.open(members[name]) as file:
                return text_in(file, f"{path}, {name}")

        entries = [
            {key: value for key, _, value in _ATTRIBUTE.findall(attributes)}
            for attributes in _ENTRY.findall(text_of("manifest.xml"))
        ]
        models = [entry for entry in entries if "sbml" in entry.get("format", "").lower()]
        masters = [entry for entry in models if entry.get("master") in ("true", "1")]
        names = [posixpath.normpath(x.get("location", "")).lstrip("/") for x in masters or models]
        if not names:
            raise InputError(f"{path}: the archive holds no SBML model")
        if len(names) > 1:
            raise InputError(
                f"{path}: the archive holds several models ({', '.join(names):.200}); "
                "unpack it as a zip file, and open the one that you want"
            )
        return text_of(names[0])
