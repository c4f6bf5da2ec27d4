"""GBFS status feeds, from files and from a server of the test's own."""

import gzip
import json
import threading
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from bikeenv import FixedDemand, InputError, NetworkScenario
from bikeenv.network.live_state import read_live_state
from bikeenv.trips import import_network
from bikeenv.trips.files.access import Access
from bikeenv.trips.stations import feed_files
from commands import bikeenv

NOW = datetime(2024, 7, 1, 6, 30, tzinfo=UTC)
SECONDS = int(NOW.timestamp())


def city(capacities=(10, 14, 8, 20), **fields):
    count = range(len(capacities))
    fields = {
        "station_ids": [str(i + 1) for i in count],
        "positions": [(50 + i / 100, 8) for i in count],
    } | fields
    demand = FixedDemand(np.zeros((len(capacities), 2), int))
    return NetworkScenario("city", list(capacities), demand, **fields)


def report(station_id, bikes, docks, **fields):
    flags = dict.fromkeys(("is_installed", "is_renting", "is_returning"), True)
    counts = {"num_bikes_available": bikes, "num_docks_available": docks}
    return {"station_id": station_id, **counts, **flags, "last_reported": SECONDS} | fields


REPORTS = [report("4", 20, 0), report("3", 0, 8), report("2", 5, 6), report("1", 3, 7)]
BIKES, FREE = [3, 5, 0, 20], [7, 6, 8, 0]


def feed(stations=REPORTS, time=SECONDS):
    return json.dumps({"last_updated": time, "ttl": 0, "data": {"stations": stations}})


def with_first(**fields):
    return feed([*REPORTS[:3], REPORTS[3] | fields])


def state(folder, content, scenario=None, **options):
    path = folder / "station_status.json"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_live_state(scenario or city(), path, **options)


VERSION_3 = feed(time="2024-07-01T08:30:00+02:00").replace("num_bikes", "num_vehicles")
VERSION_3 = VERSION_3.replace(str(SECONDS), '"2024-07-01T06:29:00.5Z"')


@pytest.mark.parametrize(
    "content",
    [
        feed(),
        feed().replace("true", "1"),
        VERSION_3,
        feed(time=1000 * SECONDS),
        feed(time=None),
        feed().replace(f'"last_reported": {SECONDS}', '"last_reported": 0'),
        feed().encode("utf-16"),
        gzip.compress(feed().encode()),
        with_first(station_id=1, num_bikes_available="3", num_docks_available=7.0),
        with_first(station_id="001", last_reported=SECONDS + 6),
        with_first(num_docks_available=None),
        with_first(num_docks_available=None, vehicle_docks_available=[{"count": 3}, {"count": 4}]),
        feed(REPORTS * 2),
    ],
    ids=range(13),
)
def test_every_version_and_spelling_gives_the_same_state(tmp_path, content):
    live = state(tmp_path, content)
    assert (live.bikes.tolist(), live.free_docks.tolist()) == (BIKES, FREE)
    assert (live.visitable.all(), live.time, live.local_time) == (True, NOW, None)


@pytest.mark.parametrize(
    ("content", "fault", "note"),
    [
        (with_first(is_installed=0), "closed", "1 station(s) are closed"),
        (with_first(is_renting=False), "closed", "are not visited: 1."),
        (with_first(is_returning="false"), "closed", "closed"),
        (with_first(station_id="9"), "missing", "1 station(s) of the feed are new"),
        (with_first(last_reported=86400), "silent", "silent for over a day"),
        (with_first(last_reported=SECONDS - 7200), "", "silent for over an hour"),
        (with_first(num_bikes_available=-1), "unreadable", "unreadable"),
        (with_first(num_docks_available=True), "unreadable", "unreadable"),
        (with_first(is_renting="perhaps"), "unreadable", "unreadable"),
        (feed([*REPORTS, report("1", 9, 1)]), "unreadable", "contradictory"),
    ],
    ids=range(10),
)
def test_a_station_that_cannot_be_relied_on_is_not_visited(tmp_path, content, fault, note):
    live = state(tmp_path, content)
    assert live.faults == (fault, "", "", "")
    assert live.visitable.tolist() == [not fault, True, True, True]
    assert (live.bikes[0], live.free_docks[0]) == (
        (0, 0) if fault in ("missing", "unreadable") else (3, 7)
    )
    assert note in " ".join(live.notes)


def test_broken_bikes_are_no_free_docks_and_a_station_may_overflow(tmp_path):
    uncounted = {"num_docks_available": None, "num_bikes_disabled": 2}
    assert state(tmp_path, with_first(**uncounted)).free_docks[0] == 5
    live = state(tmp_path, with_first(**uncounted, num_bikes_available=13))
    assert (live.bikes[0], live.free_docks[0]) == (13, 0)


def test_the_zone_is_the_callers_the_scenarios_or_the_feeds(tmp_path):
    (tmp_path / "system_information.json").write_text('{"data": {"timezone": "Europe/Oslo"}}')
    assert state(tmp_path, feed()).local_time.isoformat() == "2024-07-01T08:30:00+02:00"
    london = city(timezone="Europe/London")
    live = state(tmp_path, feed(), london)
    assert live.local_time.hour == 7
    assert "zone is Europe/Oslo, but Europe/London was used" in live.notes[-1]
    assert state(tmp_path, feed(), london, timezone="Asia/Tokyo").local_time.hour == 15


@pytest.mark.parametrize("stations", [4, 300])
def test_ids_that_are_other_stations_short_names_are_never_joined(tmp_path, stations):
    docks = np.resize([10, 14, 8, 20, 14], stations).tolist()
    ids, bikes = [str((i + 1) % stations + 1) for i in range(stations)], np.arange(stations) % 7
    status = feed([report(i, b, n - b) for i, b, n in zip(ids, bikes.tolist(), docks, strict=True)])
    assert (state(tmp_path, status, city(docks, feed_ids=ids)).bikes == bikes).all()
    with pytest.raises(InputError, match="seems to give its ids to other stations"):
        state(tmp_path, status, city(docks))

    rows = [
        {"station_id": feed_id, "short_name": str(i + 1), "lat": 50 + i / 100, "lon": 8}
        for i, feed_id in enumerate(ids)
    ]
    (tmp_path / "station_information.json").write_text(feed(rows))
    for scenario in (city(docks), city(docks, feed_ids=ids[::-1]), city(docks, positions=None)):
        assert (state(tmp_path, status, scenario).bikes == bikes).all()
    elsewhere = replace(city(docks, feed_ids=ids), positions=[(40, 8)] * stations)
    with pytest.raises(InputError, match="It has 0 of its"):
        state(tmp_path, status, elsewhere)


def test_a_station_without_a_feed_id_does_not_borrow_anothers(tmp_path):
    assert state(tmp_path, feed(), city(feed_ids=["", "2", "3", "4"])).faults[0] == "missing"


def test_names_find_stations_that_have_no_ids_or_new_ones(tmp_path):
    names = ["Hill", "Mill", "Quay", "Weir"]
    rows = [
        {"station_id": str(i + 1), "name": [{"text": name}], "lat": 50 + i / 100, "lon": 8}
        for i, name in enumerate(names)
    ]
    (tmp_path / "station_information.json").write_text(feed(rows))
    renumbered = city(station_ids=["7", "2", "3", "4"], station_names=names)
    for scenario in (city(station_ids=names), renumbered):
        assert state(tmp_path, feed(), scenario).bikes.tolist() == BIKES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("<!DOCTYPE html><p>Sign in", "is a page of HTML"),
        (feed()[:-9], "not valid JSON"),
        ("[" * 100_000, "lists no stations"),
        (feed([]), "lists no stations"),
        (feed([{"station_id": "1", "capacity": 9}]), "no readable num_bikes_available"),
        (feed(REPORTS[:1]), "It has 1 of its 4 stations, and lacks 1"),
        (feed().replace("true", "false"), "no station of city can be visited. Most are closed"),
        (feed().replace(str(SECONDS), '"2024-07-01 08:30"'), "last_updated must be"),
    ],
    ids=range(9),
)
def test_what_is_no_feed_of_this_city_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        state(tmp_path, content)


class Pages(BaseHTTPRequestHandler):
    """A page is its content, or a function that answers."""

    def do_GET(self):
        self.server.asked.append(self.path)
        self.server.keys.append(self.headers["X-Key"])
        page = self.server.pages.get(self.path)
        if page is None:
            return self.send_error(404)
        with suppress(OSError):
            page(self) if callable(page) else self.answer(page)

    def answer(self, content, status=200, **headers):
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content.encode() if isinstance(content, str) else content)

    def log_message(self, *_):
        pass


def serve(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with ThreadingHTTPServer(("127.0.0.1", 0), Pages) as own:
        own.pages, own.asked, own.over = {"/status": feed()}, [], threading.Event()
        own.url, own.keys = f"http://127.0.0.1:{own.server_port}", []
        threading.Thread(target=own.serve_forever, args=[0.01]).start()
        yield own
        own.over.set()
        own.shutdown()


server = pytest.fixture(serve, name="server")
other_host = pytest.fixture(serve, name="other_host")


def discovery(language="en", **links):
    feeds = {"feeds": [{"name": name, "url": url} for name, url in links.items()]}
    return json.dumps({"data": {language: feeds} if language else feeds})


def test_a_url_of_the_status_is_all_that_is_fetched(server):
    server.pages["/old%20place?key=1"] = lambda to: to.answer("", 302, Location="/status")
    live = read_live_state(city(), f"{server.url}/old place?key=1")
    assert (live.bikes.tolist(), server.asked[1:]) == (BIKES, ["/status"])
    assert live.notes[-1].endswith("old. It has not been updated since 2024-07-01 06:30 UTC.")


@pytest.mark.parametrize("language", ["nb", None])
def test_gbfs_json_leads_to_the_status_and_the_zone(server, language):
    paths = {"station_status": "status", "system_information": "system", "station_information": "x"}
    links = {name: f"{server.url}/{path}" for name, path in paths.items()}
    server.pages["/gbfs.json"] = discovery(language, **links)
    server.pages["/system"] = gzip.compress(b'{"data": {"timezone": "Europe/Oslo"}}')
    live = read_live_state(city(), f"{server.url}/gbfs.json")
    assert (live.bikes.tolist(), live.local_time.hour) == (BIKES, 8)
    assert "station_information was not used" in live.notes[0]


def test_a_saved_gbfs_json_fetches_nothing(server, tmp_path):
    (path := tmp_path / "gbfs.json").write_text(discovery(station_status=f"{server.url}/status"))
    with pytest.raises(InputError, match="or give its URL"):
        read_live_state(city(), path)
    (tmp_path / "station_status.json").write_text(feed())
    assert (read_live_state(city(), path).bikes.tolist(), server.asked) == (BIKES, [])


def test_a_link_does_not_lead_to_a_local_file(server, tmp_path):
    (path := tmp_path / "status.json").write_text(feed())
    server.pages["/gbfs.json"] = discovery(station_status=path.as_uri())
    with pytest.raises(InputError, match="give an http or https URL"):
        read_live_state(city(), f"{server.url}/gbfs.json")


def trickle(to):
    to.answer(" ")
    while not to.server.over.wait(0.01):
        to.wfile.write(b" ")


@pytest.mark.parametrize(
    ("page", "message"),
    [
        (None, "answered 404"),
        (lambda to: to.answer("", 302, Location=to.path), "answered 302"),
        (lambda to: None, "could not be fetched .*closed connection"),
        (lambda to: to.server.over.wait(), "did not arrive within 0.1 seconds"),
        (trickle, "did not arrive within 0.1 seconds"),
        (" " * 2**21, "larger than the limit of 1 MiB"),
        (gzip.compress(b" " * 2**21), "larger than the limit of 1 MiB"),
        ("<html>", "a page of HTML"),
        ("", "is empty"),
        (discovery(free_bike_status="/status"), "lists no station_status"),
    ],
    ids=range(10),
)
def test_a_failure_is_explained_without_the_key(server, monkeypatch, page, message):
    monkeypatch.setattr(feed_files, "MAX_BYTES", 2**20)
    server.pages["/feed?key=secret"] = page
    timeout = 0.1 if "seconds" in message else 20
    with pytest.raises(InputError, match=f"^{server.url}/feed: .*{message}"):
        read_live_state(city(), f"{server.url}/feed?key=secret", timeout=timeout)


KEY = {"X-Key": "hush-hush"}


def redirect(url):
    return lambda to: to.answer("", 302, Location=url)


def test_a_key_goes_to_the_feeds_own_host_and_to_no_other(server, other_host):
    server.pages["/gbfs.json?key=a%2Fb&v=1"] = discovery(
        station_status="old?v=2",
        station_information=f"{other_host.url}/stations?key=a/b&page=1",
        system_information=f"{server.url}/system",
    )
    server.pages["/old?v=2&key=a%2Fb"] = redirect("/status")
    server.pages["/system?key=a%2Fb&v=1"] = redirect(f"{other_host.url}/z?key=a%2Fb&k=hush-hush")
    other_host.pages["/z"] = '{"data": {"timezone": "Europe/Oslo"}}'
    live = read_live_state(city(), f"{server.url}/gbfs.json?key=a%2Fb&v=1", headers=KEY)
    assert (live.bikes.tolist(), live.local_time.hour) == (BIKES, 8)
    assert server.keys == ["hush-hush"] * 4
    assert (other_host.asked, other_host.keys) == (["/stations?page=1", "/z"], [None, None])
    assert "were not sent, since it leads to another host" in live.notes[0]


@pytest.mark.parametrize(
    ("link", "asked"),
    [
        ("/status?key=hu%2Bsh%2f99", ["/status"]),
        ("/status?next=%2Ffeed%3Fkey%3Dhu%252Bsh%252F99", ["/status"]),
        ("/hu+sh/99/status", []),
        ("/bergen/status", ["/bergen/status"]),
    ],
)
def test_a_key_reaches_no_other_host_in_any_spelling(server, other_host, link, asked):
    server.pages[path := "/feed?key=hu+sh/99&system=bergen"] = redirect(other_host.url + link)
    with suppress(InputError):
        read_live_state(city(), server.url + path)
    assert other_host.asked == asked


def test_a_blank_in_a_links_query_is_filled():
    filled = Access("http://a.test/?key=1").with_query("http://a.test/s?key=&v=")
    assert filled == "http://a.test/s?v=&key=1"


def test_the_links_of_a_feed_that_has_moved_are_the_new_hosts(server, other_host):
    server.pages["/gbfs.json?key=1"] = redirect(f"{other_host.url}/gbfs.json")
    other_host.pages["/gbfs.json"] = discovery(station_status="status")
    read_live_state(city(), f"{server.url}/gbfs.json?key=1", headers=KEY)
    assert (other_host.asked, other_host.keys) == (["/gbfs.json", "/status"], [None, None])


def test_the_own_host_has_the_same_port_and_is_no_less_encrypted():
    assert Access("https://a.test/x").is_own("HTTPS://A.test:443/y")
    assert Access("http://a.test/x").is_own("https://a.test")
    others = ("http://a.test", "https://a.test:8", "https://a.test.b.test", "https://a.test@b.test")
    assert not any(map(Access("https://a.test/x").is_own, others))


@pytest.mark.parametrize(
    "page",
    [
        lambda to: to.send_error(403, f"{to.path} hush-hush"),
        lambda to: to.wfile.write(b"hush-hush secret\r\n"),
        redirect("nothing://x?key=secret"),
        discovery(station_status="/secret/hush-hush"),
        discovery(station_status="http://[?key=secret"),
        feed(time="hush-hush").replace(str(SECONDS), "0"),
        json.dumps({"data": {"datasets": [{"versions": [{"url": "/a?key=secret"}]}]}}),
    ],
    ids=range(7),
)
def test_a_key_that_the_server_repeats_is_in_no_message(server, page):
    server.pages["/feed?key=secret"] = page
    with pytest.raises(InputError) as caught:
        read_live_state(city(), f"{server.url}/feed?key=secret", headers=KEY)
    told = repr((caught.value, caught.value.__context__))
    assert "secret" not in told and "hush" not in told


@pytest.mark.parametrize(
    ("source", "headers"),
    [
        ("a.test/gbfs.json?key=hush", None),
        ("ftp://a.test?key=a@hush", None),
        ("x", {"X-Key: hush": "1"}),
        ("x", {"X-Key": "hush\nhush"}),
        ("x", ["X-Key: hush"]),
    ],
)
def test_a_key_that_is_given_wrongly_is_in_no_message(source, headers):
    with pytest.raises(InputError, match=r"URL|header") as caught:
        read_live_state(city(), source, headers=headers)
    assert "hush" not in str(caught.value)


def test_the_command_sends_its_headers_and_prints_none(server):
    asked = ("advise", "town", "--status", f"{server.url}/none", "--van", "Station:0", "--header")
    assert "404" in bikeenv(*asked, "X-Key: a:b", "--header", "X-City: town", status=1)
    assert server.keys == ["a:b"]
    for wrong in (["hush"], ["X-Key:", "hush"], ["X-Key: hush", "--header", "x-key: hush"]):
        told = bikeenv(*asked, *wrong, status=1)
        assert "--header" in told and "hush" not in told
    assert "hush" not in bikeenv(*asked, "Authorization:Bearer", "hush", status=2)


def test_a_manifest_lists_its_systems(tmp_path):
    def system(name):
        versions = [
            {"version": v, "url": f"https://a.test/{v}?in={name}&key=a"} for v in ("2.3", "3.0")
        ]
        return {"system_id": name, "versions": versions}

    with pytest.raises(InputError, match=r"2 system.*\n  east: .*a.test/3.0\?in=east\n  west: "):
        state(tmp_path, json.dumps({"data": {"datasets": [system("east"), system("west")]}}))


@pytest.mark.real_data
def test_oslos_feeds_fit_its_trips_unless_their_ids_are_shuffled(data, tmp_path):
    found = import_network(data / "oslo-winter-2023-24", data / "oslo-winter-2023-24/stations.csv")
    oslo = city(found.capacities, station_ids=found.ids, positions=found.positions)
    for name in ("oslo_2020_v1", "oslo_2025_v2.3"):
        path = data / "gbfs" / f"{name}_station_status.json"
        rows, live = json.loads(path.read_text())["data"]["stations"], read_live_state(oslo, path)
        renting = {
            row["station_id"]: row["num_bikes_available"] for row in rows if row["is_renting"]
        }
        assert live.visitable.tolist() == [i in renting for i in found.ids]
        assert live.bikes.tolist() == [renting.get(i, 0) for i in found.ids]
    shuffled = [row | {"station_id": rows[at - 1]["station_id"]} for at, row in enumerate(rows)]
    with pytest.raises(InputError, match="ids to other stations"):
        state(tmp_path, feed(shuffled), oslo)


def test_a_station_that_is_only_empty_or_full_is_open(tmp_path):
    reports = [REPORTS[0] | {"is_returning": 0}, REPORTS[1] | {"is_renting": 0}, *REPORTS[2:]]
    assert state(tmp_path, feed(reports)).visitable.all()
    reports[1] |= {"is_returning": 0}
    assert state(tmp_path, feed(reports)).faults == ("", "", "closed", "")


def test_a_system_that_is_closed_for_the_night_still_has_closed_stations(tmp_path):
    reports = [report | {"is_renting": False} for report in REPORTS]
    reports[3] |= {"is_returning": False}
    live = state(tmp_path, feed(reports))
    assert live.faults == ("closed", "", "", "") and "system is closed" in " ".join(live.notes)


@pytest.mark.parametrize("renting", [True, False])
def test_empty_stations_say_nothing_of_whether_the_system_is_closed(tmp_path, renting):
    empty = [report(str(i), 0, n, is_renting=False) for i, n in ((2, 14), (3, 8), (4, 20))]
    live = state(tmp_path, feed([report("1", 3, 7, is_renting=renting), *empty]))
    assert live.visitable.all() and ("system is closed" in " ".join(live.notes)) != renting


def test_without_a_count_of_docks_a_station_is_full_or_has_no_limit(tmp_path):
    for bikes, returning, unlimited in ((10, False, False), (10, True, False), (15, True, True)):
        fields = {"num_bikes_available": bikes, "is_returning": returning}
        live = state(tmp_path, with_first(num_docks_available=None, **fields))
        assert (live.faults[0], live.free_docks[0], live.unlimited[0]) == ("", 0, unlimited)


def test_a_virtual_station_may_give_any_number_of_docks(tmp_path):
    rows = [{"station_id": str(i), "is_virtual_station": i == 1} for i in range(1, 5)]
    (tmp_path / "station_information.json").write_text(feed(rows))
    live = state(tmp_path, with_first(num_docks_available=999_999))
    assert (live.faults[0], live.bikes[0], live.unlimited[0]) == ("", 3, True)


def test_one_stations_wrong_clock_does_not_move_the_feeds_time(tmp_path):
    assert state(tmp_path, with_first(last_reported=SECONDS + 7200)).time == NOW
    stuck = feed([*REPORTS[:3], REPORTS[3] | {"last_reported": SECONDS + 7200}], SECONDS - 9000)
    assert state(tmp_path, stuck).time == NOW
    two = [report(str(i), 1, 9, last_reported=SECONDS + 300_000) for i in (5, 6)]
    assert state(tmp_path, feed(REPORTS + two)).time == NOW


def test_only_the_vans_types_of_vehicle_and_dock_count(tmp_path):
    forms = {"b": "bicycle", "c": "cargo_bicycle", "k": "scooter_standing"}
    rows = [{"vehicle_type_id": i, "form_factor": form} for i, form in forms.items()]
    (tmp_path / "vehicle_types.json").write_text(json.dumps({"data": {"vehicle_types": rows}}))
    vehicles = [{"vehicle_type_id": i, "count": n} for i, n in (("b", 1), ("c", 0), ("k", 2))]
    docks = [{"vehicle_type_ids": ids, "count": n} for ids, n in ((["b", "c"], 4), (["k"], 3))]
    mixed = with_first(vehicle_types_available=vehicles, vehicle_docks_available=docks)
    for types, counts in (((), (1, 4)), (["scooter"], (2, 3)), (["b", "k"], (3, 7))):
        live = state(tmp_path, mixed, vehicle_types=types)
        assert (live.bikes[0], live.free_docks[0]) == counts
    with pytest.raises(InputError, match=r"'moped'.*b \(bicycle\)"):
        state(tmp_path, mixed, vehicle_types=["moped"])


@pytest.mark.parametrize(("minutes", "told"), [(3, "The feed is 3 minutes old."), (11, "Warning")])
def test_a_fetched_feed_says_its_age(server, minutes, told):
    seconds = int(datetime.now(UTC).timestamp()) - 60 * minutes
    server.pages["/status"] = feed().replace(str(SECONDS), str(seconds))
    assert told in read_live_state(city(), f"{server.url}/status").notes[-1]


def test_a_fresh_feed_of_old_reports_gets_a_warning(server):
    server.pages["/status"] = feed(time=SECONDS + 3000)
    notes = read_live_state(city(), f"{server.url}/status").notes
    assert "Warning: no station had reported for 50 minutes before the feed." in notes
