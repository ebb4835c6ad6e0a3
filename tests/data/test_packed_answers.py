"""Answers with a Content-Encoding are unpacked whole or not at all, and within the limit."""

import gzip
import tracemalloc
import zlib

import pytest

from riskvol.data.sources import download as downloading
from riskvol.data.sources.download import download
from riskvol.errors import SourceError
from tests.web import reply

PACKERS = {
    "gzip": gzip.compress,
    "GZIP, gzip": lambda text: gzip.compress(gzip.compress(text)),
    "x-gzip": lambda text: gzip.compress(text[:999]) + gzip.compress(text[999:]) + b"\n",
    "deflate": zlib.compress,
    "identity, deflate": lambda text: zlib.compress(text, wbits=-15),
}


@pytest.mark.parametrize("encoding", PACKERS)
def test_a_packed_answer_is_whole_or_refused(web, closes, encoding):
    text = closes.to_csv().encode()
    packed = PACKERS[encoding](text)
    web.routes["/p"] = reply(packed, headers={"Content-Encoding": encoding})
    assert download(web.url("/p")).content == text
    for kept in len(packed) // 2, len(packed) - 3:
        web.routes["/p"] = reply(packed[:kept], headers={"Content-Encoding": encoding})
        with pytest.raises(SourceError, match="broke off"):
            download(web.url("/p"))


@pytest.mark.parametrize("encoding", ["gzip", "GZIP, gzip"])
def test_the_limit_trips_before_the_memory_is_taken(web, monkeypatch, encoding):
    monkeypatch.setattr(downloading, "MAX_BYTES", 2**20)
    packed = PACKERS[encoding](bytes(40 * 2**20))
    web.routes["/p"] = reply(packed, headers={"Content-Encoding": encoding})
    tracemalloc.start()
    try:
        with pytest.raises(SourceError, match="over the limit"):
            download(web.url("/p"))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 20 * 2**20
