"""The bytes of a FITS file that astropy would refuse or change."""

import re

#: Headers and data are padded to a multiple of this many bytes.
BLOCK = 2880
#: The bytes in one line of a header.
_CARD = 80
#: The standard allows only printable ASCII in a header, but real files have more.
_ODD = re.compile(rb"[^ -~]")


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
