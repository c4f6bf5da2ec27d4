"""An episode as its operator would have recorded it, in files that the importer reads."""

from pathlib import Path

import numpy as np
import polars as pl

from bikeenv.errors import InputError
from bikeenv.inputs.files import refuse_existing, spreadsheet_text, write_atomically
from bikeenv.kernels.riding import DAY, END, START
from bikeenv.model.trip_log import TripLog
from bikeenv.riders.played import Played
from bikeenv.riders.scenario import RidersScenario
from bikeenv.trips.trip_logs import trips_csv


def write_records(
    folder: Path, city: RidersScenario, played: Played, first: np.datetime64, poll_minutes: int
) -> None:
    ids, trips = list(map(spreadsheet_text, city.station_ids)), played.served_trips()
    trips[:, START] = trips[:, START].clip(0)
    trips[:, END] = trips[:, END].clip(1)
    log = TripLog(first + np.arange(city.days), trips, len(ids))
    polls = np.arange(0, min(played.minute + 1, city.days * DAY), poll_minutes)
    bikes = played.stocks_every(poll_minutes).T[: len(polls)]
    status = {
        "station_id": ids * len(polls),
        "time": (first + polls.astype("timedelta64[m]")).astype("datetime64[ms]").repeat(len(ids)),
        "bikes_available": bikes.ravel(),
        "docks_available": (city.fleet.docks - bikes).ravel(),
    }
    texts = {
        folder / f"trips/{first}.csv": trips_csv(log, city.station_ids),
        folder / f"status/{first}.csv": pl.DataFrame(status).write_csv(datetime_format="%FT%T"),
    }
    latitude, longitude = city.positions.T
    stations = {"station_id": ids, "capacity": city.capacities, "lat": latitude, "lon": longitude}
    table, listed = folder / "stations.csv", pl.DataFrame(stations).fill_nan(None).write_csv()
    if table.exists() and table.read_text("utf-8") != listed:
        raise InputError(f"{folder}: holds the records of another city. Choose another folder.")
    for path in texts:
        refuse_existing(path)
    for path, text in (texts | {table: listed}).items():
        write_atomically(path, text)
