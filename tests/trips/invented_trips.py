"""Invented trips, ways of writing them, and their counts worked out without the package."""

import csv
import io
import random
import zipfile
from collections import Counter
from datetime import datetime, timedelta
from typing import NamedTuple

from bikeenv.trips import import_station

NAMES = {"11": "Château d'Eau", "12": "Mill Lane, East", "13": "Old Quay"}
HEADER = "ride_id,started_at,ended_at,start_station_id,start_station_name,end_station_id,end_station_name"  # noqa: E501


class Trip(NamedTuple):
    number: int
    start: datetime
    end: datetime
    origin: str
    destination: str


def invent(count=80, first_day=datetime(2023, 5, 11), days=4, seed=0):
    rng = random.Random(seed)
    trips = []
    for number in range(count):
        start = first_day + timedelta(days=number % days, minutes=rng.randrange(22 * 60))
        end = start + timedelta(minutes=rng.randrange(2, 60))
        trips.append(Trip(1000 * seed + number, start, end, *rng.choices(list(NAMES), k=2)))
    return trips


TRIPS = invent()


def as_csv(header, rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows([header.split(","), *rows])
    return text.getvalue()


def plain(trips=TRIPS, time=str, **dialect):
    rows = [
        (n, time(start), time(end), a, NAMES.get(a, ""), b, NAMES.get(b, ""))
        for n, start, end, a, b in trips
    ]
    return as_csv(HEADER, rows, **dialect)


def save(folder, content, name="trips.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def expected(trips=TRIPS, station="11", minutes=15):
    def epoch(time):
        return time.date(), (60 * time.hour + time.minute) // minutes

    return (
        dict(Counter(epoch(trip.start) for trip in trips if trip.origin == station)),
        dict(Counter(epoch(trip.end) for trip in trips if trip.destination == station)),
    )


def tally(counts):
    """`Counts` in the form that `expected` gives."""
    return tuple(
        {
            (date, epoch): count
            for date, day in zip(counts.dates.tolist(), side.tolist(), strict=True)
            for epoch, count in enumerate(day)
            if count
        }
        for side in (counts.rentals, counts.returns)
    )


def counted(files, station="11", **options):
    return tally(import_station(files, station, **options).counts)
