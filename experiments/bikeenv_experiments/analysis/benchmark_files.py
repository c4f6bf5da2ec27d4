"""The files of one entry in the benchmark. A folder's later entries have -2, -3 in their names."""

import json
import re
from dataclasses import asdict
from pathlib import Path

from bikeenv import InputError
from bikeenv_experiments.analysis.statistics import Record

RECORDS_VERSION = 1


def entry_files(folder: Path, number: int) -> tuple[Path, ...]:
    """Of the scores, the episodes' table, the records that `compare` reads and the LaTeX table."""
    end = f"-{number}" * (number > 1)
    names = (f"benchmark{end}.json", f"episodes{end}.csv", f"records{end}.json")
    return tuple(folder / name for name in (*names, f"benchmark{end}.tex"))


def records_text(records: list[Record]) -> str:
    data = {"version": RECORDS_VERSION, "records": list(map(asdict, records))}
    return json.dumps(data, separators=(",", ":"))


def entry_records(path: Path) -> list[Record] | None:
    """Of a benchmark.json, or of a folder's latest. None if the path is neither."""
    files = list(path.glob("benchmark*.json")) if path.is_dir() else [path] * path.is_file()
    found = (re.fullmatch(r"benchmark(?:-(\d+))?\.json", file.name) for file in files)
    if not (numbers := [int(match[1] or 1) for match in found if match]):
        return None
    scores, _, file, _ = entry_files(files[0].parent, max(numbers))
    try:
        data = json.loads(file.read_bytes())
        if data["version"] > RECORDS_VERSION:
            raise InputError("a later version of bikeenv wrote it")
        return [Record(**fields) for fields in data["records"]]
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{scores}: its episodes cannot be read from {file.name} ({error}). Run the benchmark "
            "again, with this agent."
        ) from None
