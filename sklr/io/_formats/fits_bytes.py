"""The bytes of a FITS file that astropy would refuse or change."""

import re

import numpy as np

#: Headers and data are padded to a multiple of this many bytes.
BLOCK = 2880
#: The bytes in one line of a header.
_CARD = 80
#: The standard allows only printable ASCII in a header, but real files have more.
_ODD = re.compile(rb"[^ -~]")
#: A checksum's characters avoid the punctuation between digits and letters.
_PUNCTUATION = b":;<=>?@[\\]^_`"


def cards(header: bytes) -> list[bytes]:
    return [header[i : i + _CARD] for i in range(0, len(header), _CARD)]


def printable(header: bytes) -> bytes:
    """Put a space for each control character, and a question mark for the others."""
    return _ODD.sub(lambda odd: b" " if odd[0] < b" " else b"?", header)


def with_odd_cards(header: bytes, original: bytes) -> bytes:
    """Put back the cards that `printable` has changed."""
    new = cards(header)
    for card in filter(_ODD.search, cards(original)):
        if printable(card) in new:
            new[new.index(printable(card))] = card
    return b"".join(new)


def with_checksum(header: bytes, data: bytes) -> bytes:
    """Renew the header's CHECKSUM, if it has one, by appendix J of the standard."""
    keys = [card[:11] for card in cards(header)]
    if b"CHECKSUM= '" not in keys:
        return header
    start = keys.index(b"CHECKSUM= '") * _CARD + 11
    before, after = header[:start], header[start + 16 :]
    parts = before + b"0" * 16 + after, data
    total = sum(int(np.frombuffer(part, ">u4").sum(dtype="u8")) for part in parts)
    while total >> 32:  # in ones' complement, the carry comes round
        total = (total >> 32) + total % 2**32
    columns = []
    for byte in (2**32 - 1 - total).to_bytes(4):
        quarters = np.full((2, 2), ord("0") + byte // 4)
        quarters[0, 0] += byte % 4
        for pair in quarters:
            while any(int(code) in _PUNCTUATION for code in pair):
                pair += [1, -1]
        columns.append(quarters.ravel())
    return (
        before
        + np.roll(np.transpose(columns).ravel(), 1).astype("u1").tobytes()
        + after
    )
