"""CSV and Parquet files as a header and batches of rows."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import Protocol

import numpy as np
import polars as pl

from bikeenv.errors import InputError
from bikeenv.trips.files.decoding import Decoder
from bikeenv.trips.files.sources import Source, explaining_damage
from bikeenv.trips.text.names import tidy
from bikeenv.trips.text.options import OnNote

BLOCK_BYTES = 2**24
MAX_ROW_BYTES = 2**20
MAX_COLUMNS = 1000
_HEAD_BYTES = 2**17
_TITLE_ROWS = 50
_SAMPLE_ROWS = 400
_PARQUET_ROWS = 500_000
_JSON = re.compile(rb'\s*(\{\s*"|\[\s*[\[{])')
_MARKUP = re.compile(rb"(?i)\s*<(\?xml|!doctype|html)")

HeaderScore = Callable[[Sequence[str]], int]


class Table(Protocol):
    """A header, the first rows as text, and all rows on demand."""

    source: Source
    header: list[str]
    sample: list[list[str]]

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """The columns at these positions, under these names, and each row's `line`."""

    def place(self, line: int) -> str:
        """The file and line, for a message."""

    def take_header(self, header: list[str]) -> None:
        """For a file that has none: what was taken for its header is a row like the others."""


def open_table(
    source: Source,
    score: HeaderScore,
    encoding: str | None,
    on_note: OnNote,
    widest: int = MAX_COLUMNS,
) -> Table:
    """Open a table. Its header is the early row that `score` rates highest."""
    if source.head(4) == b"PAR1":
        return _ParquetTable(source)
    return _TextTable(source, score, Decoder(source, encoding, on_note, score), widest)


def all_cells(source: Source, score: HeaderScore, max_bytes: int, on_note: OnNote) -> pl.DataFrame:
    """Every row as text with its `line`, from the very top, however wide the table is."""
    if source.size > max_bytes:
        raise InputError(f"{source.name}: larger than the limit of {max_bytes // 2**20} MiB.")
    table = open_table(source, score, None, on_note, MAX_ROW_BYTES)
    width = max(map(len, [table.header, *table.sample]))
    columns = {str(at): at for at in range(width)}
    top = []
    if isinstance(table, _ParquetTable):
        top = [pl.DataFrame([[0, *table.header]], ["line", *columns], orient="row")]
    table.take_header([""] * width)
    cells = pl.concat([*top, *table.batches(columns)], how="vertical_relaxed")
    return cells.with_columns(pl.exclude("line").cast(pl.String))


class _ParquetTable:
    def __init__(self, source: Source) -> None:
        self.source = source
        with self._scan() as rows:
            head = rows.head(_SAMPLE_ROWS).collect()
        self.header = head.columns
        self.sample = [["" if v is None else str(v) for v in row] for row in head.iter_rows()]

    @contextmanager
    def _scan(self) -> Iterator[pl.LazyFrame]:
        try:
            with explaining_damage(self.source.name), self.source.open_raw() as file:
                yield pl.scan_parquet(file)
        except pl.exceptions.PolarsError:
            raise InputError(
                f"{self.source.name}: the Parquet file is cut off or damaged. Download it again."
            ) from None

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        with self._scan() as rows:
            total = rows.select(pl.len()).collect().item()
            wanted = rows.select(pl.nth(position).alias(name) for name, position in columns.items())
            wanted = wanted.with_columns(pl.exclude(pl.Datetime).cast(pl.String))
            for first in range(0, total, _PARQUET_ROWS):
                batch = wanted.slice(first, _PARQUET_ROWS).collect()
                self.source.position = self.source.size * (first + len(batch)) // total
                yield batch.with_row_index("line", first + 1)

    def place(self, line: int) -> str:
        return f"{self.source.name}, row {line}"

    def take_header(self, header: list[str]) -> None:
        self.header = header


class _TextTable:
    def __init__(self, source: Source, score: HeaderScore, decoder: Decoder, widest: int) -> None:
        self.source, self._decoder = source, decoder
        head = next(decoder.blocks(_HEAD_BYTES), b"")
        if _JSON.match(head):
            raise InputError(
                f"{source.name}: is JSON, which is read only as a station table. "
                "Convert any other table to CSV."
            )
        if _MARKUP.match(head):
            raise InputError(
                f"{source.name}: is XML or a web page. Download it again, or convert it to CSV."
            )
        top = head.split(b"\n")[:_TITLE_ROWS]
        marks = (b"'%c'" % separator for separator in b",;\t|")
        self._single_quoted = next(
            (mark[1:2] for mark in marks if 3 * sum(mark in line for line in top) > len(top)), None
        )
        lines = decoder.text(next(self._whole_rows(_HEAD_BYTES))).split("\n")
        candidates = [
            (index, separator, _cells(line, separator, widest))
            for index, line in enumerate(lines[:_TITLE_ROWS])
            for separator in ",;\t|"
        ]
        index, self._separator, header = max(
            candidates, key=lambda c: (score(c[2]), sum(map(bool, c[2])) > 1, -c[0], len(c[2]))
        )
        self.header, self._header_lines = header, index + 1
        rows = (_cells(line, self._separator, widest) for line in lines[index + 1 :])
        self.sample = list(islice(filter(any, rows), _SAMPLE_ROWS))

    def take_header(self, header: list[str]) -> None:
        self.sample.insert(0, self.header)
        self.header, self._header_lines = header, 0

    def place(self, line: int) -> str:
        return f"{self.source.name}, line {line}"

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        batches = self._parse(columns)
        # The next block is unpacked and parsed while the caller works on this one.
        with ThreadPoolExecutor(1) as reader:
            coming = reader.submit(next, batches, None)
            while (batch := coming.result()) is not None:
                coming = reader.submit(next, batches, None)
                yield batch

    def _parse(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        line = 1
        for block in self._whole_rows(BLOCK_BYTES):
            while block and line <= self._header_lines:
                block, line = block.partition(b"\n")[2], line + 1
            if not block:
                continue
            batch = self._parse_quickly(block, line, columns)
            if batch is None:
                batch = self._parse_carefully(block, line, columns)
                line += _count(block, b"\n")
            else:
                line += len(batch)
            if not block.endswith(b"\n"):
                self._check_last_row(block, batch["line"][-1])
            yield batch

    def _whole_rows(self, size: int) -> Iterator[bytes]:
        """Blocks that end between rows."""
        for block in self._raw_rows(size):
            yield _double_quoted(block, self._single_quoted) if self._single_quoted else block

    def _raw_rows(self, size: int) -> Iterator[bytes]:
        blocks = self._decoder.blocks(size)
        block = next(blocks, b"")
        for following in blocks:
            end = _end_of_row(block, following)
            if end is None and len(block) - block.rfind(b"\n") + len(following) > MAX_ROW_BYTES:
                raise InputError(
                    f"{self.source.name}: has a line longer than the limit of "
                    f"{MAX_ROW_BYTES // 2**20} MiB. Give a CSV file with one row to a line."
                )
            if end is None:
                block += following
            else:
                yield block + following[:end]
                block = following[end:]
        yield block

    def _parse_quickly(
        self, block: bytes, line: int, columns: Mapping[str, int]
    ) -> pl.DataFrame | None:
        """None unless every line is one regular row."""
        # Without a spare column, polars would not notice a row that has too many fields.
        spare = len(self.header)
        try:
            rows = pl.read_csv(
                block if block.isascii() else self._decoder.text(block).encode(),
                has_header=False,
                separator=self._separator,
                schema={str(position): pl.String for position in range(spare + 1)},
                columns=sorted({*columns.values(), spare}),
                missing_columns="insert",
                extra_columns="ignore",
                truncate_ragged_lines=True,
            )
        except pl.exceptions.PolarsError:
            return None
        if (rows[str(spare)].str.len_bytes() > 0).any():
            return None
        if b'"' in block:
            lines = _count(block, b"\n") + (not block.endswith(b"\n"))
            if len(rows) != lines or f'{self._separator} "'.encode() in block[:_HEAD_BYTES]:
                return None
        named = rows.select(pl.col(str(position)).alias(name) for name, position in columns.items())
        return named.with_row_index("line", line)

    def _parse_carefully(self, block: bytes, line: int, columns: Mapping[str, int]) -> pl.DataFrame:
        text = io.StringIO(self._decoder.text(block), newline="\n")
        reader = csv.reader(text, delimiter=self._separator, skipinitialspace=True, strict=True)
        width, rows, at = len(self.header), [], line
        try:
            for cells in reader:
                if any(map(str.strip, cells[width:])):
                    raise InputError(
                        f"{self.place(at)}: has {len(cells)} fields, but the header has {width}. "
                        f"Put quotes around any value that holds {self._separator!r}."
                    )
                cells += [""] * (width - len(cells))
                rows.append((at, *(cells[position] or None for position in columns.values())))
                at = line + reader.line_num
        except csv.Error:
            raise InputError(
                f"{self.place(at)}: a quote is not closed where it should be. "
                "Mend the row or, if the file is cut off, download it again."
            ) from None
        schema = {"line": pl.UInt32} | dict.fromkeys(columns, pl.String)
        return pl.DataFrame(rows, schema=schema, orient="row")

    def _check_last_row(self, block: bytes, line: int) -> None:
        """A last line with no line end is whole only if it has all its fields."""
        last = self._decoder.text(block.rpartition(b"\n")[2])
        if last.count('"') % 2 or not any(map(str.isdigit, last)):
            return  # The end of a quoted value, or a closing remark.
        width = len(self.header)
        if (fields := len(_cells(last, self._separator, width))) < width:
            raise InputError(
                f"{self.place(line)}: the file is cut off, with {fields} of {width} fields in "
                "its last row. Download it again, or delete that row."
            )


def _double_quoted(block: bytes, separator: bytes) -> bytes:
    """Only the quotes at a value's edges are changed, so an apostrophe within it stays."""
    block = b"\n" + block.replace(b'"', b'""') + b"\n"
    for edge in (separator, b"\n", b"\r"):
        block = block.replace(edge + b"'", edge + b'"').replace(b"'" + edge, b'"' + edge)
    return block[1:-1].replace(b"''", b"'")


def _cells(line: str, separator: str, widest: int) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [tidy(cell) for cell in cells[:widest]]


def _count(block: bytes, byte: bytes) -> int:
    """Several times faster than `bytes.count`."""
    values, step = np.frombuffer(block, np.uint8), 2**18
    return sum(
        int(np.count_nonzero(values[at : at + step] == byte[0]))
        for at in range(0, len(block), step)
    )


def _end_of_row(block: bytes, following: bytes) -> int | None:
    """Where in `following` the row that `block` ends in is complete."""
    first = end = following.find(b"\n") + 1
    if not first:
        return None
    quotes = _count(block, b'"') if b'"' in block else 0
    for _ in range(100):
        if (quotes + following.count(b'"', 0, end)) % 2 == 0:
            return end
        end = following.find(b"\n", end) + 1 or first
    return first  # The odd quote is a stray one, and opens no value.
