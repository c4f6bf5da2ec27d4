"""Folders as plain bytes, so that jobs and their checkpoints travel without a shared disk."""

import io
import zipfile
from pathlib import Path, PurePosixPath
from typing import TypeAlias

from bikeenv import InputError
from bikeenv.inputs.files import is_litter, write_atomically

Files: TypeAlias = dict[str, bytes]


def read_folder(folder: Path) -> Files:
    paths = sorted(path for path in folder.rglob("*") if path.is_file() and not is_litter(path))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def inside(folder: Path, name: str) -> Path:
    """The place of a name that was read from a file, which may be someone else's."""
    if name.startswith("/") or ".." in PurePosixPath(name).parts or {"\\", ":"} & set(name):
        raise InputError(f"{folder}: the path {name!r} leads outside it.")
    return folder / name


def write_folder(folder: Path, files: Files) -> None:
    """A file that another program holds open is an error, but does not keep the others back."""
    refusals = []
    for name, content in files.items():
        try:
            write_atomically(inside(folder, name), content)
        except PermissionError as error:
            refusals.append(error)
    if refusals:
        raise refusals[0]


def under(prefix: str, files: Files) -> Files:
    return {n.removeprefix(prefix): data for n, data in files.items() if n.startswith(prefix)}


def zipped(files: Files) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def unzipped(path: Path) -> Files:
    try:
        with zipfile.ZipFile(path) as archive:
            return {name: archive.read(name) for name in archive.namelist()}
    except zipfile.BadZipFile:
        raise InputError(f"{path}: is damaged. Remove it, and its job starts again.") from None
