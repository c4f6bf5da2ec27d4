"""Fetching one file over HTTP, within limits of time and size."""

import io
import re
import time
from http.client import HTTPException
from urllib import request
from urllib.error import HTTPError, URLError
from urllib.parse import quote

from bikeenv.errors import InputError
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


def download(url: str, max_bytes: int, timeout: float) -> Source:
    """Its name is the URL without the query, which may hold a key."""
    url = url.strip()
    name = re.sub(r"(?<=://)[^/]*@|[?#].*", "", url)
    if not re.match(r"(?i)https?://[^/@?#]+($|[/?#])", url):
        raise InputError(f"{name}: give an http or https URL without a password, or a file.")
    try:
        content = _content(quote(url, safe="%/:?#[]@!$&'()*+,;=~"), max_bytes + 1, timeout)
    except HTTPError as error:
        error.close()
        fault = f"the server answered {error.code} ({' '.join(error.reason.split())[:80]})"
    except (OSError, HTTPException, ValueError) as error:
        cause = error.reason if isinstance(error, URLError) else error
        fault = f"could not be fetched ({getattr(cause, 'strerror', None) or cause})"
        if isinstance(cause, TimeoutError):
            fault = f"did not arrive within {timeout:g} seconds"
    else:
        if len(content) > max_bytes:
            raise InputError(f"{name}: larger than the limit of {max_bytes // 2**20} MiB.")
        return Source(name, len(content), lambda: io.BytesIO(content), named=True)
    raise InputError(f"{name}: {fault}. Check the address, or try again later.")


def _content(url: str, most: int, timeout: float) -> bytes:
    opener, content = request.OpenerDirector(), bytearray()
    for handler in _HANDLERS:
        opener.add_handler(handler())
    deadline = time.monotonic() + timeout
    with opener.open(request.Request(url, headers=_HEADERS), timeout=timeout) as response:
        # The socket's timeout starts again with each byte, so a trickle would never end.
        while len(content) < most and (block := response.read1(2**16)):
            content += block
            if time.monotonic() > deadline:
                raise TimeoutError
    return bytes(content)
