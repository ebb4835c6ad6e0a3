"""Fetches the bytes of a file or URL, whole or not at all."""

import datetime as dt
import os
import stat
import sys
from dataclasses import dataclass
from pathlib import Path

from riskvol.common.deadline import within
from riskvol.common.redaction import public_url, scrub
from riskvol.errors import SourceError
from riskvol.options.defaults import DEFAULT_TIMEOUT

MAX_BYTES = 200 * 2**20
_LONGEST_RETRY_AFTER = 6 * 3600.0


@dataclass(frozen=True)
class Download:
    name: str  # safe to show
    content: bytes
    written_at: dt.datetime | None = None


def is_url(source: str) -> bool:
    return "://" in source


def download(source: str, timeout: float = DEFAULT_TIMEOUT, unattended: bool = False) -> Download:
    """`unattended` gives a file the timeout too: a network drive or a pipe can hang for ever."""
    if source == "-":
        found = Download("standard input", sys.stdin.buffer.read(MAX_BYTES + 1))
    elif is_url(source):
        found = _from_url(source, timeout)
    else:
        path = Path(os.path.expanduser(source))
        try:
            found = within(timeout, lambda: _from_file(path)) if unattended else _from_file(path)
        except TimeoutError:
            raise timed_out(str(path), timeout) from None
    if len(found.content) > MAX_BYTES:
        raise _too_large(found.name)
    if not found.content or found.content.isspace():
        raise SourceError("empty", f"{found.name} is empty. Check what writes it.")
    return found


def _too_large(name: str) -> SourceError:
    return SourceError(
        "too_large",
        f"{name} is over the limit of {MAX_BYTES // 2**20} MB. Keep only the columns that you need.",
    )


def _from_file(path: Path) -> Download:
    try:
        with path.open("rb") as file:
            before = os.fstat(file.fileno())
            if before.st_size > MAX_BYTES:
                raise _too_large(str(path))
            content = file.read(before.st_size + 1 if before.st_size else MAX_BYTES + 1)
            after = os.fstat(file.fileno())
    except FileNotFoundError:
        raise SourceError("missing", f"The file {path} does not exist. Check the path.") from None
    except (OSError, ValueError) as error:
        raise SourceError(
            "unreadable", f"Cannot read {path}: {getattr(error, 'strerror', error)}."
        ) from None
    if not stat.S_ISREG(after.st_mode):
        return Download(str(path), content)
    if (before.st_mtime_ns, before.st_size) != (after.st_mtime_ns, len(content)):
        raise SourceError(
            "incomplete", f"{path} is half-written: it changed while being read. Try again."
        )
    return Download(str(path), content, dt.datetime.fromtimestamp(after.st_mtime, dt.UTC))


def _from_url(url: str, timeout: float) -> Download:
    import httpx  # slow to load, and a file needs none of it

    from riskvol.data.sources import body, http

    name = public_url(url)
    if not url.lower().startswith(("http://", "https://")):
        raise SourceError(
            "unreadable", f"Cannot fetch {name}. Use a file, https:// or yahoo:SYMBOL."
        )

    def read(reply: httpx.Response) -> Download:
        if reply.status_code != httpx.codes.OK:
            message = f"{name} answered HTTP {reply.status_code}"
            wait = min(http.retry_after(reply), _LONGEST_RETRY_AFTER)
            if reply.status_code == httpx.codes.TOO_MANY_REQUESTS:
                raise SourceError("rate_limited", f"{message}: rate limit reached.", wait)
            raise SourceError("http_error", f"{message}.", wait)
        content = body.read_body(reply, MAX_BYTES)
        return Download(name, content, http.header_time(reply.headers.get("Last-Modified", "")))

    try:
        headers = {"Accept-Encoding": body.ACCEPTED_ENCODINGS}
        return http.exchange("GET", url, timeout, read, headers=headers)
    except body.TooLargeError:
        raise _too_large(name) from None
    except httpx.TimeoutException:
        raise timed_out(name, timeout) from None
    except (httpx.RemoteProtocolError, httpx.ReadError, httpx.DecodingError):
        raise SourceError(
            "incomplete", f"{name} broke off before its answer was complete."
        ) from None
    except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
        # The text of an invalid URL's error quotes the part at fault, which may be a password.
        cause = (
            scrub(str(error), url) if isinstance(error, httpx.HTTPError) else "the URL is malformed"
        )
        raise SourceError("unreachable", f"Cannot reach {name}: {cause}.") from None


def timed_out(name: str, timeout: float) -> SourceError:
    return SourceError("timeout", f"{name} timed out: no complete answer in {timeout:g} s.")
