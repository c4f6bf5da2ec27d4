"""Turning a file's bytes into UTF-8 with line feeds."""

import codecs
import re
from collections.abc import Callable, Iterator

from charset_normalizer import from_bytes

from bikeenv.errors import InputError
from bikeenv.inputs.files import unicode_encoding
from bikeenv.trips.files.sources import Source
from bikeenv.trips.text.options import OnNote

_SNIFF_BYTES = 4096
_WESTERN = "cp1252"
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp932", "gbk", "cp949", "cp950"]
_ESCAPED_BYTES = re.compile("[\udc80-\udcff]+")
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")


class Decoder:
    """Reads one text file. UTF-8 passes through unchecked, since the CSV parser checks it."""

    def __init__(
        self,
        source: Source,
        encoding: str | None,
        on_note: OnNote,
        score: Callable[[list[str]], int] = lambda _: 0,
    ) -> None:
        """`score` says how much sense a header's cells make."""
        self._source, self._on_note, self._score = source, on_note, score
        shown = unicode_encoding(source.head(_SNIFF_BYTES))
        # What a file marks for itself holds, so one option serves a mixed set of files.
        self._encoding = shown if shown != "utf-8" else encoding
        self._code_page: str | None = None
        head = next(self._transcoded(_SNIFF_BYTES), b"")
        if not source.head(_SNIFF_BYTES * 16).strip(b"\xef\xbb\xbf\xff\xfe \t\r\n"):
            raise InputError(f"{source.name}: is empty. Download or export it again.")
        if len(_CONTROL_BYTES.findall(head)) > max(2, len(head) // 50):
            raise InputError(
                f"{source.name}: is a binary file, not CSV or Parquet. If it is a spreadsheet "
                "workbook, save the sheet as CSV. If it is an archive, unpack it."
            )
        self._old_mac = head.count(b"\r") > 2 * head.count(b"\n")

    def blocks(self, size: int) -> Iterator[bytes]:
        for block in self._transcoded(size):
            yield block.replace(b"\r", b"\n") if self._old_mac else block

    def _transcoded(self, size: int) -> Iterator[bytes]:
        blocks = self._source.blocks(size)
        if self._encoding in (None, "utf-8-sig"):
            yield next(blocks, b"").removeprefix(codecs.BOM_UTF8)
            yield from blocks
            return
        try:
            for text in codecs.iterdecode(blocks, str(self._encoding)):
                yield text.encode()
        except UnicodeError:
            raise InputError(
                f"{self._source.name}: is cut off, or is not {self._encoding} text. "
                "Save it as UTF-8, or give its encoding with --encoding."
            ) from None

    def text(self, lines: bytes) -> str:
        """Whole lines from `blocks` as text, through a Windows code page if they are not UTF-8."""
        try:
            return lines.decode()
        except UnicodeDecodeError:
            pass
        if self._code_page is None:
            # A short file fits many code pages, but only one turns its header into words.
            pages = [_guess_code_page(lines), _WESTERN, "cp1250", *_OTHER_SCRIPTS]
            self._code_page = max(pages, key=lambda page: self._sense(lines[:_SNIFF_BYTES], page))
            self._on_note(
                f"{self._source.name}: is not UTF-8, and was read as {self._code_page}. "
                "If names look wrong, give --encoding."
            )
        if self._code_page != _WESTERN:
            return lines.decode(self._code_page, "replace")
        # Byte by byte, because files pasted together mix UTF-8 with the code page.
        return _ESCAPED_BYTES.sub(
            lambda run: run[0].encode(errors="surrogateescape").decode(_WESTERN, "replace"),
            lines.decode(errors="surrogateescape"),
        )

    def _sense(self, head: bytes, code_page: str) -> int:
        lines = head.decode(code_page, "replace").split("\n")[:5]
        return max(self._score(re.split(r"[,;\t|]", line)) for line in lines)


def _guess_code_page(data: bytes) -> str:
    """Western text has an accented letter or two; other scripts, whole words of high bytes."""
    escaped = data.decode(errors="surrogateescape")
    runs = [len(run) for run in _ESCAPED_BYTES.findall(escaped)]
    if sum(run for run in runs if run > 2) < sum(runs) / 3:
        return _WESTERN
    cells = dict.fromkeys(cell for cell in re.split(rb"[,;\t\r\n]", data) if not cell.isascii())
    best = from_bytes(b" ".join(list(cells)[:2000]), cp_isolation=_OTHER_SCRIPTS).best()
    return best.encoding if best else _WESTERN
