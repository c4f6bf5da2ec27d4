"""What the scenario files and problem files of every kind share, and where they are found."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator, Field

from bikeenv.errors import InputError, suggest
from bikeenv.inputs.builtin_names import means_builtin
from bikeenv.inputs.schema import Settings, Text, Whole, check_version, validate
from bikeenv.inputs.yaml_json import Document
from bikeenv.scenarios.clock import clock_minutes

# Version 2 adds costs and networks. A file that needs neither is written as version 1.
SCENARIO_VERSION = PROBLEM_VERSION = 2
# Version 4 adds Riders-v0, and demand that is marked as estimated.
NEWEST_VERSION = 4
_PACKAGE = Path(__file__).parent.parent
ProblemT = TypeVar("ProblemT")


def _number_or_random(value: Any) -> Any:
    if not isinstance(value, str) or value.isdecimal():
        return value
    if value.lower() != "random":
        raise ValueError(f"must be a whole number or `random`, not {value!r:.60}.")
    return None


Drawn = Annotated[Whole | None, BeforeValidator(_number_or_random)]


def drawn_entry(value: int | None) -> int | str:
    return "random" if value is None else value


class Timed(Settings):
    at: Text | None = None
    epoch: Whole | None = None

    def when(self, field: str, epoch_minutes: int | None) -> tuple[int, int]:
        """The epoch, and the minutes into it."""
        if self.at is None and self.epoch is not None:
            return self.epoch, 0
        if self.at is None or self.epoch is not None:
            raise InputError(f"{field}: give either `at` (a clock time) or `epoch`.")
        minutes = clock_minutes(f"{field}.at", self.at)
        if epoch_minutes is None:
            raise InputError(f"{field}.at: a clock time needs epoch_minutes. Add it.")
        return divmod(minutes, epoch_minutes)


class ScenarioFile(Settings):
    version: Whole = 1
    name: Text | None = None
    epoch_minutes: Whole | None = Field(None, ge=1)
    demand: dict[str, Any]
    costs: Any = None


def builtin_files(room: str = "*") -> dict[str, Path]:
    """The built-in scenarios in the folder of one kind of environment, or of all."""
    return {path.stem: path for path in sorted(_PACKAGE.glob(f"{room}/builtin/*.yaml"))}


def builtin_file(source: object, beside: Path = Path()) -> Path | None:
    """The file of a built-in name, unless the user has a file of that name in `beside`."""
    files = builtin_files()
    named = isinstance(source, str) and means_builtin(source, files, beside / source)
    return files[str(source)] if named else None


def travel_file_name(counts_name: str) -> str:
    """A scenario's file of travel minutes is named like its counts."""
    return counts_name.removesuffix("counts.csv") + "travel_minutes.csv"


def trips_file_name(counts_name: str) -> str:
    return counts_name.removesuffix("counts.csv") + "trips.csv"


def scenario_file(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"scenario: must be a name, a path, a Scenario or a Problem: {source!r}.")
    if not (path := builtin_file(source) or Path(source)).is_file():
        advice = suggest(str(source), builtin_files())
        raise InputError(f"{source}: no such scenario file or built-in scenario. {advice}")
    return path


def problem_from_document(
    kind: type[ProblemT], keys: type[Settings], document: Document
) -> ProblemT:
    check_version(document, PROBLEM_VERSION)
    fields = dict(validate(keys, document, document.data))
    del fields["version"]
    try:
        return kind(**fields)
    except InputError as error:
        raise placed(str(error), document) from None


def placed(message: str, document: Document) -> InputError:
    """A message that starts with a field such as visits[2].at, with that field's file and line."""
    field = re.split(r"[^\w.\[\]]", message)[0]
    key = tuple(int(part) if part.isdecimal() else part for part in re.findall(r"\w+", field))
    places = [(*above, *key[:n]) for above in ((), ("demand",)) for n in range(len(key), 0, -1)]
    line = next(filter(None, map(document.lines.get, places)), None)
    return InputError(f"{document.source}{f', line {line}' if line else ''}: {message}")


def in_file_terms(message: str, entries: str, keys: dict[str, str]) -> str:
    """With each field such as vehicle_loads[2] named as the file does: visits[2].load."""
    field = rf"\b({'|'.join(keys)})(\[\d+\])"
    return re.sub(field, lambda m: f"{entries}{m[2]}.{keys[m[1]]}", message)
