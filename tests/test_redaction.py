import pytest

from riskvol.common.redaction import public_url, scrub


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://host", "https://host"),
        ("https://user:secret@host:8443/a/secret?key=secret#secret", "https://host:8443/…"),
        ("https://host?key=secret", "https://host/…"),
        ("https://host:8080/x?mail=a@secret", "https://host:8080/…"),
        ("postgresql://user:sec/ret@host/db", "postgresql://host/…"),
        ("postgresql://user:se@cret@host/db", "postgresql://host/…"),
        ("http://[::1]:80/secret", "http://[::1]:80/…"),
    ],
)
def test_only_the_host_is_shown(url, shown):
    assert public_url(url) == shown
    assert scrub(f"cannot open '{url}' now") == f"cannot open '{shown}' now"


def test_a_secret_quoted_on_its_own_is_hidden():
    assert scrub("bad p@ss or abcdef12", "https://u:p%40ss@host/?key=abcdef12") == "bad *** or ***"
