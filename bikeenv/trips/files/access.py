"""The key to a feed, which goes to the feed's own host and nowhere else."""

import re
from collections.abc import Iterable, Mapping
from urllib.parse import unquote_plus

from bikeenv.errors import InputError

_ORIGIN = re.compile(r"(?i)\s*(https?)://([^/?#]*)")
_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
# A shorter value is no key, and hiding it would garble messages.
_SHORTEST_KEY = 6
_NAME_OF_A_KEY = re.compile(r"(?i)key|token|secret|auth|pass|sig|code")


class Access:
    """The user's headers, and the query of the user's URL, any part of which may be a key."""

    def __init__(self, url: str, headers: Mapping[str, str] | None = None) -> None:
        self.headers = _checked({} if headers is None else headers)
        self._origin, self._query = _origin(url), _split(url)[1]
        pairs = list(map(_pair, self._query))
        # In "Bearer abc", the key is the last word.
        pairs += [(n, v) for n, value in self.headers.items() for v in (value, value.split()[-1])]
        pairs = [(name, value) for name, value in pairs if len(value) >= _SHORTEST_KEY]
        self._keys = _in_any_spelling(value for _, value in pairs)
        # The word in "system=bergen" may well be part of another host's address.
        self._secrets = _in_any_spelling(
            value for name, value in pairs if _NAME_OF_A_KEY.search(name) or not value.isalpha()
        )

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
        names = {name for name, value in map(_pair, query) if value}
        lacking = [part for part in self._query if _pair(part)[0] not in names]
        blanks = {(_pair(part)[0], "") for part in lacking}
        kept = [part for part in query if _pair(part) not in blanks]
        return _joined(address, kept + lacking) if self.is_own(link) else link

    def without_query(self, url: str) -> str:
        """Servers copy the query into their links and redirects, even those to other hosts."""
        address, query = _split(url)
        own = set(map(_pair, self._query))
        kept = [p for p in query if _pair(p) not in own and not self._keys.search(p)]
        return _joined(address, kept)

    def is_given_away_by(self, url: str) -> bool:
        return bool(self._secrets.search(url))

    def shown(self, url: str) -> str:
        """For a message: with the parts of its query that are no key, such as a system's name."""
        query = _split(self.without_query(url))[1]
        kept = [part for part in query if not _NAME_OF_A_KEY.search(_pair(part)[0])]
        return _joined(public_name(url), kept)

    def hidden_in(self, message: str) -> str:
        """A message may quote a server, which may quote the key."""
        return self._keys.sub("***", message)


def public_name(url: str) -> str:
    """Without the query and the password."""
    return re.sub(r"(?s)(?<=://)[^/]*@|[?#].*", "", re.sub(r"(?s)\?[^@]*=.*", "", url.strip()))


def _in_any_spelling(keys: Iterable[str]) -> re.Pattern[str]:
    """A URL may escape any letter, also twice, and a plus in it may stand for a space."""

    def spellings(letter: str) -> str:
        letters = "+ " if letter in "+ " else letter
        coded = (one.encode(errors="replace") for one in letters)
        escaped = ("".join(f"%(?:25)*(?i:{byte:02x})" for byte in code) for code in coded)
        return f"(?:{'|'.join([*escaped, *map(re.escape, letters)])})"

    longest_first = sorted(set(keys), key=len, reverse=True)
    return re.compile("|".join("".join(map(spellings, key)) for key in longest_first) or "(?!)")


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
