"""Fetching a feed, with its links and its key, from a server of the test's own."""

import gzip
import json
import threading
from contextlib import suppress
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from bikeenv import InputError
from bikeenv.network.live_state import read_live_state
from bikeenv.trips.files.access import Access
from bikeenv.trips.stations import feed_files
from commands import bikeenv
from status_feeds import BIKES, SECONDS, city, feed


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


@pytest.mark.parametrize(("minutes", "told"), [(3, "The feed is 3 minutes old."), (11, "Warning")])
def test_a_fetched_feed_says_its_age(server, minutes, told):
    seconds = int(datetime.now(UTC).timestamp()) - 60 * minutes
    server.pages["/status"] = feed().replace(str(SECONDS), str(seconds))
    assert told in read_live_state(city(), f"{server.url}/status").notes[-1]


def test_a_fresh_feed_of_old_reports_gets_a_warning(server):
    server.pages["/status"] = feed(time=SECONDS + 3000)
    notes = read_live_state(city(), f"{server.url}/status").notes
    assert "Warning: no station had reported for 50 minutes before the feed." in notes
