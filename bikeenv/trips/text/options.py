"""What the user says about the files, and what the readers say back."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, SupportsInt

from bikeenv.errors import InputError, check_choice, suggest
from bikeenv.inputs.checks import check_timezone

OnNote = Callable[[str], None]
OnProgress = Callable[[float], None]

TRIP_ROLES = tuple(
    f"{side}_{part}" for side in ("start", "end") for part in ("date", "time", "station", "name")
)
COUNT_ROLES = ("rentals", "returns", "net_flow", "minute")
STATION_ROLES = ("station_id", "station_name", "capacity")


@dataclass(frozen=True)
class Options:
    """The arguments of `import_station` that say how to read a file."""

    timezone: str | None = None
    day_first: bool | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    on_progress: OnProgress | None = None

    def __post_init__(self) -> None:
        for role in self.columns:
            check_choice("--column", role, (*TRIP_ROLES, "duration", *COUNT_ROLES, *STATION_ROLES))
        check_timezone("--timezone", self.timezone)
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                fix = suggest(self.encoding, ["utf-8", "utf-16", "cp1250", "cp1251", "cp1252"])
                raise InputError(f"--encoding: {self.encoding!r} is not known. {fix}") from None


@dataclass
class Report:
    """Collects what was recognised, assumed and left out while files are read."""

    rows: int = 0
    columns: dict[str, dict[str, str]] = field(default_factory=dict)
    left_out: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def add(self, other: "Report") -> None:
        """Take over a report that went on from this one's `rows`."""
        self.rows = other.rows
        self.columns |= other.columns
        self.left_out += other.left_out
        for note in other.notes:
            self.note(note)

    def as_fields(self) -> dict[str, Any]:
        """What the result of an import keeps of it."""
        return vars(self) | {"left_out": dict(self.left_out)}

    def recognised(self, file: str, header: Sequence[str], layout: Mapping[str, int]) -> None:
        self.columns[file] = {role: header[at] for role, at in layout.items()}

    def with_encoding_hint(self, fault: str) -> InputError:
        """The error for a name that was not found, which a misjudged encoding would explain."""
        guesses = [note for note in self.notes if "--encoding" in note]
        return InputError(" ".join([fault, *guesses[:1]]))

    def leave_out(self, reason: str, count: SupportsInt) -> None:
        if count:
            self.left_out[reason] += int(count)


def column_flags(roles: Iterable[str]) -> str:
    return " ".join(f"--column {role}=NAME" for role in roles)


def describe(columns: Mapping[str, Mapping[str, str]], left_out: Mapping[str, int]) -> list[str]:
    """Lines for the user: each layout once, and then what was left out."""
    files_by_layout: dict[str, list[str]] = {}
    for file, layout in columns.items():
        roles = ", ".join(f"{role}={column!r}" for role, column in layout.items())
        files_by_layout.setdefault(roles, []).append(file)
    return [
        f"Columns of {files[0]}{f' and {len(files) - 1} more' * (len(files) > 1)}: {roles}"
        for roles, files in files_by_layout.items()
    ] + [f"Left out: {count:,} {reason}." for reason, count in left_out.items()]
