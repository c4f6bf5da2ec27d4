"""The bikes and free docks at a scenario's stations now, from the operator's GBFS feed."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from bikeenv.episodes.wording import counted
from bikeenv.errors import InputError
from bikeenv.inputs.checks import check_timezone
from bikeenv.network.city import CityScenario
from bikeenv.network.feed_join import feed_ids_of
from bikeenv.scenarios.scenario import MAX_CAPACITY
from bikeenv.trips.files.access import Access
from bikeenv.trips.files.downloads import is_url
from bikeenv.trips.stations.status_feeds import Status, StatusFeed, read_status
from bikeenv.trips.text.options import OnNote

# Many stations report only when a bike comes or goes, so an hour's silence is no fault. Empty and
# full ones, which most need a van, are the quietest.
_QUIET, _SILENT = timedelta(hours=1), timedelta(days=1)
_STALE = timedelta(minutes=10)
# A flag that is off at more of the stations than this is off for the system, as at night.
_MOST = 2 / 3
# A station may stop one service only because it cannot give it.
_EXCUSES = {"is_renting": "is_empty", "is_returning": "is_full"}
_FAULTS = {
    "missing": "are missing from the feed",
    "unreadable": "have an unreadable or contradictory report",
    "closed": "are closed to rentals or returns",
    "silent": "have been silent for over a day",
}


@dataclass(frozen=True, eq=False)
class LiveState:
    """The arrays are [stations], in the scenario's order.

    Attributes:
        bikes: those that can be rented, or could if the station were open; 0 without a report.
        free_docks: those that work. With the bikes, they are the usable docks, which may be fewer
            or more than the scenario's capacity.
        broken: the disabled bikes.
        unlimited: whether it is a valet or a virtual station, which takes every return.
        faults: why a station may not be visited: "missing", "unreadable", "closed" or "silent".
            It is empty for the others.
        time: the feed's own, in UTC.
        local_time: the same in the city's time zone, if that is known.
        notes: sentences for the user.
    """

    bikes: NDArray[np.int64]
    free_docks: NDArray[np.int64]
    broken: NDArray[np.int64]
    unlimited: NDArray[np.bool_]
    faults: tuple[str, ...]
    time: datetime
    local_time: datetime | None
    notes: tuple[str, ...]

    @property
    def visitable(self) -> NDArray[np.bool_]:
        return np.array([not fault for fault in self.faults])


def read_live_state(
    scenario: CityScenario,
    source: str | os.PathLike[str],
    *,
    timezone: str | None = None,
    timeout: float = 20,
    headers: Mapping[str, str] | None = None,
    vehicle_types: Collection[str] = (),
) -> LiveState:
    """Read a feed in GBFS 1, 2 or 3. One that does not fit the scenario is refused.

    Args:
        source: the file, or the http or https URL, of station_status or of gbfs.json. Nothing is
            fetched unless it is a URL.
        timezone: by default the scenario's, or else that of the feed's system_information.
        timeout: the seconds to wait for each file.
        headers: for a feed behind a key. They and the URL's query go to its own host only.
        vehicle_types: the form factors or ids of those to count; by default bicycles.
    """
    check_timezone("timezone", timezone)
    if not 0 < timeout <= 3600:
        raise InputError(f"timeout: must be above 0 and at most 3,600 seconds, not {timeout}.")
    access, notes = Access(str(source) if is_url(source) else "", headers), list[str]()
    if headers and not is_url(source):
        notes.append("The headers were not used, since the feed is a file.")
    try:
        feed = read_status(source, timeout, access, vehicle_types, notes.append)
    except InputError as error:
        error.args = (access.hidden_in(str(error)),)
        raise
    notes = list(map(access.hidden_in, notes))
    ids = feed_ids_of(scenario, feed, notes.append)
    written = [feed.stations.get(feed_id or "") for feed_id in ids]
    sizes = list(zip(written, scenario.capacities, strict=True))
    unlimited = np.array([feed_id in feed.unlimited for feed_id in ids])
    unlimited |= [bool(report and _has_outgrown(report, capacity)) for report, capacity in sizes]
    reports = [
        report and _with_docks(report, capacity, is_unlimited)
        for (report, capacity), is_unlimited in zip(sizes, unlimited, strict=True)
    ]
    silences = _silences(feed, reports)
    stopped = _stopped_everywhere(feed, notes.append)
    faults = tuple(map(partial(_fault, stopped), ids, reports, silences))
    if all(faults):
        raise InputError(
            f"{feed.name}: no station of {scenario.name} can be visited. Most "
            f"{_FAULTS[max(faults, key=faults.count)]}."
        )

    def note(stations: list[int], what: str) -> None:
        if stations:
            labels = ", ".join(map(scenario.station_label, stations[:3]))
            more = ", ..." if len(stations) > 3 else "."
            notes.append(f"{len(stations):,} station(s) {what}: {labels}{more}")

    for fault, what in _FAULTS.items():
        faulty = [at for at, found in enumerate(faults) if found == fault]
        note(faulty, f"{what}, and are not visited")
    usable = {at: report for at, report in enumerate(reports) if report and not faults[at]}
    quiet = [at for at in usable if silences[at] > _QUIET]
    note(quiet, "have been silent for over an hour, and are taken as they last reported")
    uncounted = [
        at
        for at, report in enumerate(written)
        if report and report.free_docks is None and at in usable and not unlimited[at]
    ]
    note(uncounted, "have no count of free docks, which was worked out from their capacity")
    note([at for at in usable if unlimited[at]], "are valet or virtual, and never overflow")
    if new := len(feed.stations.keys() - set(ids)):
        notes.append(f"{new:,} station(s) of the feed are new, or otherwise not in the scenario.")

    bikes, free_docks, broken = np.zeros((3, len(ids)), np.int64)
    for at, report in enumerate(reports):
        if report and faults[at] != "unreadable":
            bikes[at], broken[at] = report.bikes, report.broken
            free_docks[at] = report.free_docks or 0
    zone = timezone or scenario.timezone or feed.timezone
    local_time = feed.time.astimezone(ZoneInfo(zone)) if zone else None
    if is_url(source) and (silence := min(silences[at] for at in usable)) >= _STALE:
        notes.append(f"Warning: no station had reported for {_in_words(silence)} before the feed.")
    notes += _doubts_about_time(feed, local_time, is_url(source))
    return LiveState(
        bikes, free_docks, broken, unlimited, faults, feed.time, local_time, tuple(notes)
    )


def _has_outgrown(report: Status, capacity: int) -> bool:
    """GBFS leaves out the free docks of a station that takes every return. Some feeds leave them
    out elsewhere too, so the station must also hold more bikes than it has docks."""
    return report.free_docks is None and report.is_returning and report.bikes > capacity


def _with_docks(report: Status, capacity: int, is_unlimited: bool) -> Status:
    """The free docks come from the capacity if there is no count, or one that means "no limit"."""
    docks = report.free_docks
    if docks is not None and not (is_unlimited and report.bikes + docks > MAX_CAPACITY):
        return report
    unused = max(0, capacity - report.bikes - report.others)
    return replace(report, free_docks=unused, is_full=not unused)


def _silences(feed: StatusFeed, reports: list[Status | None]) -> list[timedelta]:
    """One station that is dated 1970 has never reported. If all are, the feed keeps no times."""
    times = [report.reported if report else None for report in reports]
    is_kept = any(time.year > 1970 for time in times if time)
    return [feed.time - time if time and is_kept else timedelta() for time in times]


def _stopped_everywhere(feed: StatusFeed, on_note: OnNote) -> list[str]:
    """The flags that say nothing of a station, since nearly all have them off."""
    installed = [report for report in feed.stations.values() if report and report.is_installed]
    stopped = []
    for flag, excuse in _EXCUSES.items():
        telling = [report for report in installed if not getattr(report, excuse)]
        if sum(not getattr(report, flag) for report in telling) > _MOST * len(telling):
            stopped.append(flag)
    if stopped:
        on_note("The system is closed for now. It is taken to open again, as after a night.")
    return stopped


def _fault(
    stopped: list[str], feed_id: str | None, report: Status | None, silence: timedelta
) -> str:
    if not feed_id:
        return "missing"
    if not report or report.bikes + (report.free_docks or 0) > MAX_CAPACITY:
        return "unreadable"
    off = [flag for flag in _EXCUSES if flag not in stopped and not getattr(report, flag)]
    if not report.is_installed or len(off) > 1 or (off and not getattr(report, _EXCUSES[off[0]])):
        return "closed"
    return "silent" if silence > _SILENT else ""


def _doubts_about_time(feed: StatusFeed, local: datetime | None, is_fetched: bool) -> list[str]:
    doubts = []
    stated = feed.time.astimezone(ZoneInfo(feed.timezone)) if feed.timezone else None
    if local and stated and stated.utcoffset() != local.utcoffset():
        doubts.append(f"The feed's time zone is {feed.timezone}, but {local.tzinfo} was used.")
    if is_fetched:
        age, when = datetime.now(UTC) - feed.time, f"{local or feed.time:%Y-%m-%d %H:%M %Z}"
        if age < -_STALE:
            doubts.append(f"Warning: the feed is dated {when}, which is still to come.")
        elif age >= _STALE:
            doubts.append(
                f"Warning: the feed is {_in_words(age)} old. It has not been updated since {when}."
            )
        else:
            doubts.append(f"The feed is {_in_words(age)} old.")
    return doubts


def _in_words(age: timedelta) -> str:
    seconds = max(0, int(age.total_seconds()))
    units = (("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1))
    unit, length = next((u for u in units if seconds >= 2 * u[1]), units[-1])
    return counted(seconds // length, unit)
