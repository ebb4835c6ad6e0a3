"""Keeps passwords, tokens and control characters out of anything that is shown or logged."""

import re
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]{0,30}://[^\s'\"]*")
# A colon that starts no port number, and an @ somewhere after it.
_USER_AND_PASSWORD = re.compile(r"[^/?#@\[]*:(?!\d*(?:[/?#]|$)).*@")
# Shorter values are formats and intervals, and hiding them would garble the message.
_SHORTEST_TOKEN = 6


def public_url(url: str) -> str:
    """The scheme and host alone: tokens travel in user names, paths and queries too."""
    scheme, _, rest = url.partition("://")
    if "@" in _authority(rest) or _USER_AND_PASSWORD.match(rest):
        # A password may hold any character, so the host is what follows the last @.
        rest = rest.rpartition("@")[2]
    host = _authority(rest)
    hidden = "/…" if rest.rstrip("/") != host else ""
    return f"{scheme}://{host}{hidden}"


def _authority(after_scheme: str) -> str:
    return re.split(r"[/?#]", after_scheme)[0]


def source_name(source: str) -> str:
    """Short, and fit for a report that is handed on: no token and no folder."""
    if "://" in source:
        return public_url(source)
    return "stdin" if source == "-" else Path(source).name


def scrub(text: str, *urls: str) -> str:
    """`text` with every URL cut to its host, and without the secret parts of `urls`."""
    for url in filter(None, urls):
        if "://" in url:
            text = text.replace(url, public_url(url))
            for secret in sorted(_secret_parts(url), key=len, reverse=True):
                text = text.replace(secret, "***")
    return _URL.sub(lambda match: public_url(match[0]), text)


def _secret_parts(url: str) -> set[str]:
    try:
        parts = urlsplit(url)
        tokens = {value for _, value in parse_qsl(parts.query) if len(value) >= _SHORTEST_TOKEN}
        return tokens | ({parts.password, unquote(parts.password)} if parts.password else set())
    except ValueError:
        return set()


def printable(text: object) -> str:
    """Without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))
