"""Fetching one file over HTTP, within limits of time and size."""

import io
import re
import time
from http.client import HTTPException, responses
from urllib import request
from urllib.error import HTTPError, URLError
from urllib.parse import quote

from bikeenv.errors import InputError
from bikeenv.trips.files.access import Access, public_name
from bikeenv.trips.files.sources import Source

# Other schemes have no handler, so neither a link nor a redirect leads to a local file.
_HANDLERS = (
    request.ProxyHandler,
    request.HTTPHandler,
    request.HTTPSHandler,
    request.HTTPRedirectHandler,
    request.HTTPDefaultErrorHandler,
    request.HTTPErrorProcessor,
    request.UnknownHandler,
)
_HEADERS = {"User-Agent": "bikeenv", "Accept": "application/json, */*", "Accept-Encoding": "gzip"}


def is_url(text: object) -> bool:
    return isinstance(text, str) and bool(re.match(r"(?i)\s*[a-z][a-z0-9+.-]+://", text))


class _KeyKeeper(request.BaseHandler):
    """Sees every request before it is sent, also each one that a redirect leads to."""

    handler_order = 0

    def __init__(self, access: Access) -> None:
        self.access, self.has_withheld = access, False

    def http_request(self, asked: request.Request) -> request.Request:
        if self.access.is_own(asked.full_url):
            for header in self.access.headers.items():
                asked.add_unredirected_header(*header)
        else:
            asked.full_url = self.access.without_query(asked.full_url)
            self.has_withheld = self.access.has_key
            if self.access.is_given_away_by(asked.full_url):
                raise URLError("its address holds your key")
        return asked

    https_request = http_request


def download(url: str, max_bytes: int, timeout: float, access: Access) -> tuple[Source, str]:
    """The file, whose name has no query, and the URL at which it was found after any redirects."""
    url, name, keeper = url.strip(), access.hidden_in(public_name(url)), _KeyKeeper(access)
    if not re.match(r"(?i)https?://[^/@?#]+($|[/?#])", url):
        raise InputError(f"{name}: give an http or https URL without a password, or a file.")
    fix = "Check the address, or try again later."
    try:
        url = quote(url, safe="%/:?#[]@!$&'()*+,;=~")
        content, url = _content(url, max_bytes + 1, timeout, keeper)
    except HTTPError as error:
        error.close()
        # The server's own words are left out, since they may repeat the key.
        fault = f"the server answered {error.code} ({responses.get(error.code, 'unknown')})"
        if error.code in (401, 403):
            fix = "If the feed needs a key, give the right one with --header or in the URL."
    except (OSError, HTTPException, ValueError) as error:
        cause = error.reason if isinstance(error, URLError) else error
        words = str(getattr(cause, "strerror", None) or cause).partition("?")[0].strip()
        fault = f"could not be fetched ({access.hidden_in(words)})"
        if isinstance(cause, TimeoutError):
            fault = f"did not arrive within {timeout:g} seconds"
    else:
        if len(content) > max_bytes:
            raise InputError(f"{name}: larger than the limit of {max_bytes // 2**20} MiB.")
        return Source(name, len(content), lambda: io.BytesIO(content), named=True), url
    if keeper.has_withheld:
        fix = (
            "Your headers and query were not sent, since it leads to another host or from https to "
            "http. If it needs them and you trust it, give its own URL."
        )
    raise InputError(f"{name}: {fault}. {fix}")


def _content(url: str, most: int, timeout: float, keeper: _KeyKeeper) -> tuple[bytes, str]:
    opener, content = request.OpenerDirector(), bytearray()
    for handler in (keeper, *(kind() for kind in _HANDLERS)):
        opener.add_handler(handler)
    deadline = time.monotonic() + timeout
    with opener.open(request.Request(url, headers=_HEADERS), timeout=timeout) as response:
        # The socket's timeout starts again with each byte, so a trickle would never end.
        while len(content) < most and (block := response.read1(2**16)):
            content += block
            if time.monotonic() > deadline:
                raise TimeoutError
        return bytes(content), response.url
