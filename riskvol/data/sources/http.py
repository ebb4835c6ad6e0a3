"""HTTP requests that end on time and within a size, whatever the server does."""

import contextlib
import datetime as dt
import email.utils
import socket
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import httpx

from riskvol.common.deadline import within
from riskvol.version import __version__

Result = TypeVar("Result")

_MOST_REDIRECTS = 10


class ProxySettingError(httpx.HTTPError):
    pass


def exchange(
    method: str,
    url: str,
    seconds: float,
    read: Callable[[httpx.Response], Result],
    *,
    json: object = None,
    headers: Mapping[str, str] | None = None,
) -> Result:
    """What `read` makes of the reply. A GET follows redirects, without reading their bodies.

    httpx's own timeouts are for each read, so a server that drips its headers would never trip them.
    """
    sockets: list[socket.socket] = []

    def note_socket(event: str, details: dict[str, Any]) -> None:
        if event.endswith(("connect_tcp.complete", "start_tls.complete")):
            sockets.append(details["return_value"].get_extra_info("socket"))

    def perform() -> Result:
        with _client(seconds) as client:
            request = client.build_request(
                method, url, json=json, headers=headers, extensions={"trace": note_socket}
            )
            for _ in range(1 + _MOST_REDIRECTS):
                with contextlib.closing(client.send(request, stream=True)) as reply:
                    if method != "GET" or reply.next_request is None:
                        return read(reply)
                    request = reply.next_request
        raise httpx.TooManyRedirects(f"it redirects more than {_MOST_REDIRECTS} times")

    try:
        return within(seconds, perform)
    except TimeoutError:
        for each in sockets:  # which ends the abandoned thread too
            with contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)
        raise httpx.ReadTimeout("") from None


def _client(seconds: float) -> httpx.Client:
    try:
        return httpx.Client(timeout=seconds, headers={"User-Agent": f"riskvol/{__version__}"})
    except ImportError:
        cause = "a proxy variable names a SOCKS proxy, which needs `pip install 'httpx[socks]'`"
    except (ValueError, httpx.InvalidURL):  # its text would quote the proxy's password
        cause = "HTTP_PROXY, HTTPS_PROXY, ALL_PROXY or NO_PROXY is malformed. Correct or unset it"
    except OSError:
        cause = "SSL_CERT_FILE or SSL_CERT_DIR names no certificates. Correct or unset it"
    raise ProxySettingError(cause)


def header_time(text: str) -> dt.datetime | None:
    try:
        moment = email.utils.parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=dt.UTC)


def retry_after(reply: httpx.Response) -> float:
    """The seconds that the server asks for. A date counts from its own clock, if it tells that."""
    text = reply.headers.get("Retry-After", "").strip()
    if text.isdecimal():
        return float(text)
    now = header_time(reply.headers.get("Date", "")) or dt.datetime.now(dt.UTC)
    return max(((header_time(text) or now) - now).total_seconds(), 0.0)
