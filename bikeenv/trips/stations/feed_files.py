"""Finding the files of a GBFS feed: by the links of its gbfs.json, or beside a saved file."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urljoin

from bikeenv.errors import InputError
from bikeenv.trips.files.access import Access, public_name
from bikeenv.trips.files.decoding import Decoder
from bikeenv.trips.files.downloads import download, is_url
from bikeenv.trips.files.sources import Source, single_source
from bikeenv.trips.stations.feeds import parse_json
from bikeenv.trips.text.options import OnNote

# A system of 2,000 stations takes about 1 MiB.
MAX_BYTES = 2**25
WANTED = "Give the station_status file of the operator's GBFS feed, or its gbfs.json."
_STATUS, _SYSTEMS_LISTED = "station_status", 40
Content = TypeVar("Content")


class FeedFiles:
    """A file is read with those beside it. Links are followed only from a URL.

    Attributes:
        status: the content of station_status, and `name` what messages call it.
    """

    def __init__(self, source: str | os.PathLike[str], timeout: float, access: Access) -> None:
        self._timeout, self._access = timeout, access
        given = str(source) if is_url(source) else Path(source)
        if isinstance(given, Path) and "?" in str(given) and not given.exists():
            raise InputError(
                f"{public_name(str(given))}: no such file. A URL starts with https://."
            )
        self.name, self.status, self._base = self._read(given)
        _refuse_manifest(self.name, self.status, access)
        self._links = _links(self.status)
        if not self._links:
            return
        if _STATUS not in self._links:
            raise InputError(
                f"{self.name}: lists no station_status, so the system may have no stations."
            )
        if not (place := self._place(_STATUS)):
            raise InputError(
                f"{self.name}: only links to the feed, and a file's links are not followed. Save "
                "station_status.json beside it, or give its URL, "
                f"{public_name(self._links[_STATUS])[:200]!r}."
            )
        self.name, self.status, _ = self._read(place)

    def optional(self, feed: str, content: Callable[[Any], Content], on_note: OnNote) -> Content:
        """What `content` makes of another file, or of None if that cannot be had."""
        try:
            return content(self._read(place)[1] if (place := self._place(feed)) else None)
        except InputError as error:
            on_note(f"The feed's {feed} was not used. {error}")
            return content(None)

    def _place(self, feed: str) -> str | Path | None:
        if isinstance(self._base, Path):
            return _beside(self._base, feed)
        if link := self._links.get(feed):
            with suppress(ValueError):  # The download explains a link that is no URL.
                link = self._access.with_query(urljoin(self._base, link))
        return link

    def _read(self, place: str | Path) -> tuple[str, Any, str | Path]:
        if isinstance(place, Path):
            found = single_source(place)
        else:
            found, place = download(place, MAX_BYTES, self._timeout, self._access)
        return found.name, document_in(found), place


def _beside(path: Path, feed: str) -> Path | None:
    """oslo_station_status.json goes with oslo_station_information.json."""
    names = re.sub(f"{_STATUS}|gbfs", feed, path.name), f"{feed}.json"
    return next((p for p in map(path.with_name, names) if p != path and p.is_file()), None)


def document_in(source: Source) -> Any:
    if len(source.head(MAX_BYTES + 1)) > MAX_BYTES:
        raise InputError(f"{source.name}: larger than the limit of {MAX_BYTES // 2**20} MiB.")
    decoder = Decoder(source, None, lambda _: None)
    text = decoder.text(b"".join(decoder.blocks(MAX_BYTES))).lstrip()
    if not text.startswith(("{", "[")):
        what = "a page of HTML or XML" if text.startswith("<") else "text"
        raise InputError(f"{source.name}: is {what}, and not a feed in JSON. {WANTED}")
    return parse_json(source.name, text)


def _links(document: Any) -> dict[str, str]:
    """The files that a gbfs.json lists. Before version 3, it lists them for each language."""
    links: dict[str, str] = {}
    match document:
        case {"data": dict(data)}:
            for part in (data, data.get("en"), *data.values()):
                feeds = part.get("feeds") if isinstance(part, dict) else None
                for feed in feeds if isinstance(feeds, list) else ():
                    match feed:
                        case {"name": str(name), "url": str(url)}:
                            links.setdefault(name.removesuffix(".json"), url)
    return links


def _refuse_manifest(name: str, document: Any, access: Access) -> None:
    match document:
        case {"data": {"datasets": list(datasets)}}:
            systems = [_system(entry, access) for entry in datasets if isinstance(entry, dict)]
            more = ["..."] * (len(systems) > _SYSTEMS_LISTED)
            first = f"{name}: is a manifest of {len(systems):,} system(s). Give the URL of yours."
            raise InputError("\n  ".join([first, *systems[:_SYSTEMS_LISTED], *more]))


def _system(dataset: dict[str, Any], access: Access) -> str:
    """Its id and its newest gbfs.json, which a manifest lists last."""
    match dataset:
        case {"versions": [*_, {"url": str(url)}]}:
            return f"{dataset.get('system_id')!s:.80}: {access.shown(url):.200}"
    return f"{dataset.get('system_id')!s:.80}"
