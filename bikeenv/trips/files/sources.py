"""Finding the files in folders and archives, and streaming their bytes within limits."""

import gzip
import lzma
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from bikeenv.errors import InputError
from bikeenv.trips.text.options import OnNote
from bikeenv.trips.text.vocabulary import meanings

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

MAX_UNPACKED_BYTES = 64 * 2**30
MAX_FILES = 10_000
MAX_ARCHIVE_DEPTH = 3
# Trip files pack about 5 to 1. Far past that, a small archive could keep the reader busy for long.
MAX_PACKING_RATIO = 200
RATIO_APPLIES_FROM = 2**28

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".gz", ".zip", ".parquet", ".pq")
_UNREAD_DATA = re.compile(
    r"(?i)\.(xls[xmb]?|ods|(nd)?jsonl?|xml|dat|feather|arrow|7z|rar|bz2|xz|zst|tar|tgz)"
)
_NOT_TRIPS = re.compile(
    "(?i)read.?me|licen[cs]e|dictionar|codebook|meta|schema|package|gbfs|status"
)
# A time of day, a date and time in digits alone, or Unix time.
_TIME = re.compile(rb"(?<![\d:+-])(\d\d?:\d\d|20\d{6}\D?\d{4}|1\d{9}(\d{3})?(?!\d))")
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile)


@dataclass
class Source:
    """One file, on disk or in an archive.

    Attributes:
        named: the user gave this very file, so it may not be skipped.
        position: how many of its `size` bytes the latest reading has passed.
    """

    name: str
    size: int
    open_raw: Callable[[], IO[bytes]]
    named: bool
    position: int = 0

    def head(self, size: int) -> bytes:
        return next(self.blocks(size), b"")

    def times_per_line(self) -> float:
        """Shows trips in a file that cannot be parsed: they have one or two, and prose has none."""
        lines = self.head(2**14).replace(b"\0", b"").splitlines()[1:]
        return sum(len(_TIME.findall(line)) for line in lines) / max(len(lines), 2)

    def blocks(self, size: int) -> Iterator[bytes]:
        """The content, unpacked if it is gzip."""
        with explaining_damage(self.name), self.open_raw() as raw:
            packed = raw.read(2) == b"\x1f\x8b"
            raw.seek(0)
            stream = gzip.GzipFile(fileobj=raw) if packed else raw
            unpacked = 0
            while block := stream.read(size):
                unpacked += len(block)
                self.position = raw.tell()
                _check_size(self.name, unpacked, self.position)
                yield block


@contextmanager
def explaining_damage(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE:
        raise InputError(f"{name}: the archive is cut off or damaged. Download it again.") from None
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}. Check the path.") from None


def _check_size(name: str, unpacked: int, packed: int) -> None:
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name}: holds more than the limit of {MAX_UNPACKED_BYTES // 2**30} GiB. "
            "Give fewer months at a time."
        )
    if unpacked > max(RATIO_APPLIES_FROM, MAX_PACKING_RATIO * packed):
        raise InputError(
            f"{name}: unpacks to more than the limit of {MAX_PACKING_RATIO} times its size. "
            "If it does hold trips, unpack it and give the files inside."
        )


def single_source(path: Path) -> Source:
    with explaining_damage(str(path)):
        size = path.stat().st_size
    if not path.is_file():
        raise InputError(f"{path}: not a regular file. Give the path of a saved file.")
    return Source(str(path), size, lambda: path.open("rb"), named=True)


@contextmanager
def open_sources(files: Paths, on_note: OnNote, with_json: bool = False) -> Iterator[list[Source]]:
    """Every file that may hold a table. Archives stay open until the block ends."""
    paths = [files] if isinstance(files, str | os.PathLike) else list(files)
    if not paths:
        raise InputError("files: give at least one file or folder.")
    with ExitStack() as stack:
        finder = _Finder(stack, on_note, _TABLE_SUFFIXES + (".json", ".geojson") * with_json)
        for path in map(Path, paths):
            before = len(finder.found)
            finder.add_path(path)
            if not with_json:
                finder.refuse_unread_trips()
            if len(finder.found) == before:
                raise InputError(f"{path}: holds no CSV or Parquet file. Check the path.")
        yield finder.found


class _Finder:
    def __init__(self, stack: ExitStack[Any], on_note: OnNote, suffixes: tuple[str, ...]) -> None:
        self.found: list[Source] = []
        self._suffixes = suffixes
        self._skipped: list[Source] = []
        self._stack, self._on_note = stack, on_note
        self._files = self._bytes = 0

    def add_path(self, path: Path) -> None:
        if not path.is_dir():
            self._add(single_source(path), depth=0)
            return
        for entry in sorted(path.rglob("*")):
            # A broken link is refused only if it is named as a table.
            is_file = entry.is_file() or entry.name.lower().endswith(self._suffixes)
            if is_file and not entry.is_dir() and not _is_hidden(str(entry.relative_to(path))):
                self._consider(replace(single_source(entry), named=False), depth=0)

    def _consider(self, source: Source, depth: int) -> None:
        if source.name.lower().endswith(self._suffixes):
            self._add(source, depth)
        else:
            self._skipped.append(source)
            self._on_note(f"{source.name}: skipped, as it is not a CSV or Parquet file.")

    def refuse_unread_trips(self) -> None:
        """A skipped file that may hold trips, and has no twin beside it that is read."""
        read = {Path(source.name.removesuffix(".gz")) for source in self.found}
        read |= {path.with_suffix("") for path in read}
        for source in self._skipped:
            path = Path(source.name)
            is_data = _UNREAD_DATA.fullmatch(path.suffix) and not _NOT_TRIPS.search(path.stem)
            lists_stations = meanings(path.stem) & {"station", "trip"} == {"station"}
            if lists_stations or path.with_suffix("") in read:
                continue
            if is_data or source.times_per_line() > 0.7:
                raise InputError(
                    f"{source.name}: may hold trips, but {path.suffix[1:].upper() or 'such'} files "
                    "are not read. Save it as CSV, named *.csv, or give the other files without it."
                )

    def _add(self, source: Source, depth: int) -> None:
        self._files += 1
        self._bytes += source.size
        _check_size(source.name, self._bytes, self._bytes)
        if self._files > MAX_FILES:
            raise InputError(f"{source.name}: past the limit of {MAX_FILES:,} files. Give fewer.")
        with explaining_damage(source.name):
            with source.open_raw() as raw:
                is_zip = raw.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
            if is_zip:
                self._add_archive(source, depth)
            else:
                self.found.append(source)

    def _add_archive(self, source: Source, depth: int) -> None:
        if depth == MAX_ARCHIVE_DEPTH:
            raise InputError(f"{source.name}: archives nest more than {depth} deep. Unpack it.")
        file = self._stack.enter_context(source.open_raw())
        if depth:
            # A zip file is read by seeking, which is very slow inside another one.
            copy = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            shutil.copyfileobj(file, copy)
            file = copy
        archive = self._stack.enter_context(zipfile.ZipFile(file))
        if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            raise InputError(f"{source.name}: is a spreadsheet workbook. Save the sheet as CSV.")
        _check_size(source.name, sum(m.file_size for m in archive.infolist()), source.size)
        for member in sorted(archive.infolist(), key=lambda m: m.filename):
            name = f"{source.name}/{member.filename}"
            if not member.is_dir() and not _is_hidden(member.filename):
                opener = partial(_open_member, archive, member, name)
                self._consider(Source(name, member.file_size, opener, named=False), depth + 1)


def _is_hidden(inner_path: str) -> bool:
    parts = PurePosixPath(inner_path.replace("\\", "/")).parts
    return any(part == "__MACOSX" or part.startswith((".", "~$")) for part in parts)


def _open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> IO[bytes]:
    try:
        return archive.open(member)
    except RuntimeError:
        raise InputError(
            f"{name}: is encrypted, or packed by a method that cannot be read here. "
            "Unpack the archive and give the files inside."
        ) from None
