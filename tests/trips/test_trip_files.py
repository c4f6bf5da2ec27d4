"""Trip files as they are saved, packed and damaged."""

import csv
import gzip
import io
import random
import unicodedata
from datetime import datetime

import polars as pl
import pytest
from invented_trips import NAMES, TRIPS, counted, expected, invent, plain, save, zipped

from bikeenv.errors import InputError
from bikeenv.trips import import_station

TEXT = plain()
SPACED = plain(delimiter="|").replace("Mill Lane, East", '"Mill Lane, East"').replace("|", ", ")


def as_parquet(text):
    content = io.BytesIO()
    pl.read_csv(text.encode()).write_parquet(content)
    return content.getvalue()


RESAVED = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16 with tabs": plain(delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 unmarked": TEXT.encode("utf-16-be"),
    "code page": plain(delimiter=";").encode("cp1252"),
    "mixed encodings": TEXT.encode().replace("â".encode(), b"\xe2", 3),
    "decomposed accents": unicodedata.normalize("NFD", TEXT),
    "old mac": TEXT.replace("\n", "\r"),
    "capitals": TEXT.upper(),
    "all quoted": plain(quoting=csv.QUOTE_ALL),
    "single quotes": plain(quoting=csv.QUOTE_ALL, delimiter=";").replace('"', "'"),
    "doubled single quotes": plain(quoting=csv.QUOTE_ALL, quotechar="'", lineterminator="\r\n"),
    "spaces after commas": SPACED,
    "title": 'Trips, "May\n\nExported:,2023-06-01\n' + TEXT,
    "separator line": "sep=;\n" + plain(delimiter=";"),
    "empty rows": TEXT.replace("\n", "\n\n", 5) + ",,,,,,\n  \n",
    "empty last column": TEXT.replace("\n", ",\n"),
    "totals": TEXT + "Total,,,80,,80,\n",
    "no last line end": TEXT.rstrip(),
    "line breaks in names": TEXT.replace("Lane, East", "Lane,\nEast"),
    "stray quote": TEXT.replace("Old Quay", 'Old 5" Quay', 1),
    "gzip": gzip.compress(TEXT.encode()),
    "zip": zipped({"may.CSV": TEXT}),
    "parquet": as_parquet(TEXT),
}


@pytest.mark.parametrize("form", RESAVED)
@pytest.mark.slow
def test_a_resaved_file_reads_like_a_clean_one(tmp_path, monkeypatch, form):
    path = save(tmp_path, RESAVED[form], "[may] trips")
    assert counted(path, NAMES["11"]) == expected()
    monkeypatch.setattr("bikeenv.trips.files.tables.BLOCK_BYTES", 1501)
    assert counted(path) == expected()


@pytest.mark.parametrize(
    ("name", "encoding", "given"),
    [("Площадь Революции", "cp1251", None), ("Plac Żołnierza", "cp1250", "cp1250")],
)
def test_other_code_pages(tmp_path, name, encoding, given):
    path = save(tmp_path, TEXT.replace(NAMES["11"], name).encode(encoding))
    assert counted(path, name, encoding=given) == expected()
    assert counted(path) == expected()


def test_folders_and_nested_archives_with_changing_layouts(tmp_path):
    june, july = (invent(first_day=datetime(2023, month, 11), seed=month) for month in (6, 7))
    names_only = pl.read_csv(plain(june).encode()).drop("start_station_id", "end_station_id")
    members = {
        "2023/may.csv": TEXT,
        "2023/june.zip": zipped({"june.csv": names_only.write_csv(separator=";")}),
        "__MACOSX/2023/._may.csv": b"\0\5\x16\7" * 99,
        "stations.csv": "id,name,dpcapacity\n11,Somewhere,20\n",
        "README.txt": "These trips are invented.",
        "licence.pdf": b"%PDF",
        "july.parquet": as_parquet(plain(july)),
    }
    save(tmp_path, zipped(members), "year.zip")
    shares = []
    assert counted(tmp_path, on_progress=shares.append) == expected(TRIPS + june + july)
    assert shares == sorted(shares)
    assert shares[-1] == 1
    notes = "\n".join(import_station(tmp_path, "11").notes)
    assert "stations.csv: skipped, as it is a station table" in notes


BROKEN = {
    "is empty": b"",
    "header but no trips": TEXT.partition("\n")[0],
    "is a binary file": random.Random(0).randbytes(5000),
    "line 81: the file is cut off": TEXT[: TEXT.rindex(":")],
    "line 82: a quote is not closed": TEXT + '1,2023-05-11 10:00,2023-05-11 10:10,12,"Mill',
    "fields, but the header has 7": TEXT.replace('"', ""),
    "archive is cut off": gzip.compress(TEXT.encode())[:-30],
    "cut off or damaged": zipped({"may.csv": TEXT})[:-30],
    "Parquet file is cut off": as_parquet(TEXT)[:-30],
    "not utf-16 text": TEXT.encode("utf-16")[:-1],
    "spreadsheet workbook": zipped({"[Content_Types].xml": "<Types/>"}),
    "holds no CSV": zipped({"map.png": b"\0"}),
    "nest more than": zipped({"a.zip": zipped({"b.zip": zipped({"c.zip": zipped({})})})}),
    "line longer than": "x" * 2**21,
    "no column for end_time": TEXT.replace("ended_at", "when"),
    "is a station table": "id,name,capacity\n11,Somewhere,20\n",
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_broken_file_is_refused_by_name(tmp_path, message):
    with pytest.raises(InputError, match=f"trips.csv.*{message}"):
        import_station(save(tmp_path, BROKEN[message]), "11")


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="absent.csv: No such file"):
        import_station(tmp_path / "absent.csv", "11")


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"may.csv": data})])
@pytest.mark.parametrize("limit", ["MAX_UNPACKED_BYTES", "RATIO_APPLIES_FROM"])
def test_an_archive_past_a_limit_is_refused(tmp_path, monkeypatch, pack, limit):
    monkeypatch.setattr(f"bikeenv.trips.files.sources.{limit}", 10**5)
    with pytest.raises(InputError, match="more than the limit"):
        import_station(save(tmp_path, pack(TEXT.encode() + b"\n" * 10**7)), "11")
