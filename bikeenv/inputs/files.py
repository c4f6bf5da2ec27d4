"""Reading text as people save it, and writing files that are whole or absent."""

import codecs
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bikeenv.errors import InputError

PARTIAL_SUFFIX = ".partial"
# What file managers leave in any folder that they show.
_LITTER = (".ds_store", "thumbs.db", "desktop.ini", ".directory", ".localized")

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def unicode_encoding(head: bytes) -> str:
    """The encoding that a file's first bytes show; UTF-8 where they show none."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 without a mark: mostly-ASCII text has a zero in every other byte.
    even, odd = head[0:512:2], head[1:512:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and letters.count(0) <= 0.05 * len(letters):
            return encoding
    return "utf-8"


def read_text(path: Path, max_bytes: int) -> str:
    """The text of a file in any Unicode encoding, with plain line feeds."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes // 2**20} MiB.")
    try:
        text = data.decode(unicode_encoding(data))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not Unicode text. Save it as UTF-8.") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _partial_beside(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")


def write_atomically(path: Path, content: str | bytes) -> None:
    partial = _partial_beside(path)
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        try:
            partial.replace(path)
        except PermissionError:
            raise PermissionError(
                f"{path} cannot be replaced. If a program such as Excel has it open, close it there"
            ) from None
    finally:
        partial.unlink(missing_ok=True)


def is_litter(path: Path) -> bool:
    return path.name.lower() in _LITTER or path.name.startswith("._")


def refuse_existing(path: Path) -> None:
    """Refuse an output path that holds anything; an empty folder holds nothing."""
    if path.exists() and not (path.is_dir() and all(map(is_litter, path.iterdir()))):
        raise InputError(f"{path}: already exists. Choose another path, or remove it first.")


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """A scratch folder whose content appears at `path` when the block ends without an error."""
    refuse_existing(path)
    partial = _partial_beside(path.absolute())
    partial.mkdir()
    try:
        yield partial
        if path.is_dir():
            # An empty folder may be someone's working directory, so it is filled, not replaced.
            for entry in partial.iterdir():
                entry.rename(path / entry.name)
        else:
            partial.rename(path)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def spreadsheet_text(text: str) -> str:
    """`text` as a CSV cell that a spreadsheet shows and does not run as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
