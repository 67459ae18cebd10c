"""Reading text as people save it, and writing so that nothing is half written."""

import codecs
import os
import secrets
from io import BufferedIOBase
from os import PathLike
from pathlib import Path
from typing import IO

from continuation.errors import InputError

FilePath = str | PathLike[str]
MAX_MODEL_BYTES = 2_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_path(path: FilePath) -> Path:
    if not isinstance(path, str | PathLike):
        raise InputError(f"expected the name of a file, not {path!r:.60}")
    return Path(path)


def read_text(path: FilePath) -> str:
    """The file's text, in whatever common encoding, with "\\n" for every kind of line end."""
    try:
        with as_path(path).open("rb") as file:
            return text_in(file, path)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def text_in(file: IO[bytes] | BufferedIOBase, path: FilePath) -> str:
    """The text in an open file, as `read_text` gives it. No more than the limit is ever unpacked."""
    data = file.read(MAX_MODEL_BYTES + 1)
    if len(data) > MAX_MODEL_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_MODEL_BYTES:,} bytes")
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and data.count(0) > len(data) / 4:
        encodings = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252", "latin-1"]:
        try:
            text = data.decode(encoding).rstrip("\0\x1a")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise InputError(f"{path}: this is not a text file, or its encoding is damaged")


def check_writable(path: FilePath) -> None:
    """Refuse now what `write_bytes` would refuse after a long computation."""
    target = as_path(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    if target.is_file() or not target.exists():
        try:
            probe = _beside(target.resolve())
            probe.touch()
            probe.unlink()
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None


def make_folder(path: FilePath) -> Path:
    """The folder, created if need be, and known to be writable."""
    folder = as_path(path)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe = _beside(folder / "probe")
        probe.touch()
        probe.unlink()
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"cannot write into the folder {path}: {cause}") from None
    return folder


def write_bytes(path: FilePath, data: bytes) -> None:
    """Replace the file in one step: whatever happens, it holds the old content or the new."""
    check_writable(path)
    target = as_path(path)
    if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
        target.write_bytes(data)
        return
    target = target.resolve()
    temporary = _beside(target)
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    finally:
        temporary.unlink(missing_ok=True)


def _beside(target: Path) -> Path:
    return target.with_name(f".eibif-{secrets.token_hex(6)}.tmp")
