"""The key to a feed, which goes to the feed's own host and nowhere else."""

import re
from collections.abc import Mapping
from urllib.parse import quote, quote_plus, unquote_plus

from bikeenv.errors import InputError

_ORIGIN = re.compile(r"(?i)\s*(https?)://([^/?#]*)")
_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
# A shorter value is no key, and hiding it would garble messages.
_SHORTEST_KEY = 6


class Access:
    """The user's headers, and the query of the user's URL, any part of which may be a key."""

    def __init__(self, url: str, headers: Mapping[str, str] | None = None) -> None:
        self.headers = _checked({} if headers is None else headers)
        self._origin, self._query = _origin(url), _split(url)[1]
        values = [_pair(part)[1] for part in self._query]
        # In "Bearer abc", the key is the last word.
        values += [v for value in self.headers.values() for v in (value, value.split()[-1])]
        self._keys = {value for value in values if len(value) >= _SHORTEST_KEY}

    @property
    def has_key(self) -> bool:
        return bool(self.headers or self._query)

    def is_own(self, url: str) -> bool:
        """Whether it has the same host and port, and is no less encrypted."""
        scheme, host = self._origin
        return _origin(url) in ((scheme, host), ("https", host))

    def with_query(self, link: str) -> str:
        """A link on the own host gets those parts of the query that it does not set itself."""
        address, query = _split(link)
        names = {_pair(part)[0] for part in query}
        lacking = [part for part in self._query if _pair(part)[0] not in names]
        return _joined(address, query + lacking) if self.is_own(link) else link

    def without_query(self, url: str) -> str:
        """Servers copy the query into their links and redirects, even those to other hosts."""
        address, query = _split(url)
        own = set(map(_pair, self._query))
        kept = [p for p in query if _pair(p) not in own and _pair(p)[1] not in self._keys]
        return _joined(address, kept)

    def hidden_in(self, message: str) -> str:
        """A message may quote a server, which may quote the key."""
        spellings = {s for key in self._keys for s in (key, quote(key), quote_plus(key))}
        for spelling in sorted(spellings, key=len, reverse=True):
            message = message.replace(spelling, "***")
        return message


def public_name(url: str) -> str:
    """Without the query and the password."""
    return re.sub(r"(?s)(?<=://)[^/]*@|[?#].*", "", re.sub(r"(?s)\?[^@]*=.*", "", url.strip()))


def _checked(headers: Mapping[str, str]) -> dict[str, str]:
    """No message quotes a name either, since a key may have been given in its place."""
    if not isinstance(headers, Mapping):
        raise InputError("headers: give a dict, such as {'X-Key': '...'}.")
    for number, (name, value) in enumerate(headers.items(), 1):
        if not isinstance(name, str) or not _HEADER_NAME.fullmatch(name):
            raise InputError(f"header {number}: its name must be one word, such as X-Key.")
        if not isinstance(value, str) or not re.fullmatch(r"[ -~]+", value.strip()):
            raise InputError(f"header {number}: its value must be one line of ASCII text.")
    return {name: value.strip() for name, value in headers.items()}


def _origin(url: str) -> tuple[str, str]:
    if not (found := _ORIGIN.match(url)):
        return "", ""
    scheme = found[1].lower()
    return scheme, found[2].lower().removesuffix(":443" if scheme == "https" else ":80")


def _split(url: str) -> tuple[str, list[str]]:
    """The parts of the query stay as they are written, for a server may be strict about that."""
    address, _, query = url.strip().partition("#")[0].partition("?")
    return address, list(filter(None, query.split("&")))


def _joined(address: str, query: list[str]) -> str:
    return f"{address}?{'&'.join(query)}" if query else address


def _pair(part: str) -> tuple[str, str]:
    """A part without "=" is both its name and its value."""
    pieces = part.split("=", 1)
    return unquote_plus(pieces[0]), unquote_plus(pieces[-1])
