"""Who may ask: loopback is trusted by its Host header, and any other address needs a token."""

import base64
import binascii
import hmac
import ipaddress
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from riskvol.errors import UsageError

TOKEN_VARIABLE = "RISKVOL_WEB_TOKEN"
SHORTEST_TOKEN = 16


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.casefold() == "localhost"


@dataclass(frozen=True)
class Access:
    host: str  # that the server listens on
    token: str | None = field(default=None, repr=False)
    allowed_hosts: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        is_private = all(map(is_loopback, [self.host, *self.allowed_hosts]))
        if not self.token and not is_private:
            raise UsageError(
                f"Others could reach the board at that address, so it needs a token. Set {TOKEN_VARIABLE} "
                f"to {SHORTEST_TOKEN} or more random characters, or serve on 127.0.0.1 alone."
            )
        if self.token and len(self.token) < SHORTEST_TOKEN:
            raise UsageError(
                f"{TOKEN_VARIABLE} is too short to keep anyone out. Use {SHORTEST_TOKEN} or more characters."
            )

    def allows_host(self, header: str) -> bool:
        """A page elsewhere can point its own name at this machine, but cannot change the Host header."""
        try:
            name = urlsplit(f"//{header}").hostname or ""
        except ValueError:
            return False
        if "@" in header:
            return False
        if is_loopback(name) or name in (each.casefold() for each in self.allowed_hosts):
            return True
        # On another address, its names are unknown unless they were listed. The token guards it.
        return not is_loopback(self.host) and not self.allowed_hosts

    def allows_credentials(self, header: str) -> bool:
        """The token as a bearer's, or as the password of any user, which a browser asks for."""
        if not self.token:
            return True
        scheme, _, value = header.partition(" ")
        given = value.strip().encode("latin-1", "replace")
        if scheme.casefold() == "basic":
            try:
                given = base64.b64decode(given).partition(b":")[2]
            except binascii.Error:
                return False
        elif scheme.casefold() != "bearer":
            return False
        return hmac.compare_digest(given, self.token.encode())
