"""The body of an HTTP reply, unpacked a piece at a time.

httpx would take a packed body that breaks off for a whole one, and unpack any amount at once.
"""

import itertools
import zlib
from collections.abc import Iterator

import httpx

ACCEPTED_ENCODINGS = "gzip, deflate"
_PACKED = ("gzip", "x-gzip", "deflate")
_MOST_LAYERS = 4
_PIECE_BYTES = 2**16
_PADDING = b"\0\r\n "


class TooLargeError(Exception):
    pass


def read_body(reply: httpx.Response, most_bytes: int) -> bytes:
    """The limit holds for what is sent, and for what each layer unpacks to."""
    size = reply.headers.get("Content-Length", "")
    if size.isdecimal() and float(size) > most_bytes:
        raise TooLargeError
    encodings = reply.headers.get_list("Content-Encoding", split_commas=True)
    layers = sum(each.strip().lower() in _PACKED for each in encodings)
    if layers > _MOST_LAYERS:
        raise httpx.DecodingError("it is packed too many times")
    pieces = _limited(reply.iter_raw(), most_bytes)
    for _ in range(layers):
        pieces = _limited(_unpacked(pieces), most_bytes)
    try:
        return b"".join(pieces)
    except zlib.error as error:
        raise httpx.DecodingError(str(error)) from None


def _limited(pieces: Iterator[bytes], most_bytes: int) -> Iterator[bytes]:
    total = 0
    for piece in filter(None, pieces):
        total += len(piece)
        if total > most_bytes:
            raise TooLargeError
        yield piece


def _unpacked(pieces: Iterator[bytes]) -> Iterator[bytes]:
    first = next(pieces, b"")
    if not first:
        return
    # Servers that say "deflate" send it with a header or without.
    has_header = first[0] == 0x1F or first[0] & 0x0F == zlib.DEFLATED
    window_bits = 32 + zlib.MAX_WBITS if has_header else -zlib.MAX_WBITS
    unpacker = zlib.decompressobj(window_bits)
    for piece in itertools.chain([first], pieces):
        while piece.strip(_PADDING) if unpacker.eof else piece:
            if unpacker.eof:  # gzip files may be joined end to end
                unpacker = zlib.decompressobj(window_bits)
            yield unpacker.decompress(piece, _PIECE_BYTES)
            piece = unpacker.unused_data if unpacker.eof else unpacker.unconsumed_tail
    yield unpacker.flush()
    if not unpacker.eof:
        raise httpx.DecodingError("it breaks off")
