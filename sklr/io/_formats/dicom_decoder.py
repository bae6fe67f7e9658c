"""A plugin for pydicom that decodes with imagecodecs what Pillow cannot."""

from functools import cache
from typing import TYPE_CHECKING

import imagecodecs

if TYPE_CHECKING:
    from pydicom.pixels.decoders.base import DecodeRunner

#: The names of the codecs, by the UIDs of their transfer syntaxes.
_CODECS = {
    f"1.2.840.10008.1.2.4.{number}": codec
    for codec, numbers in {
        "jpeg8": (51, 57, 70),  # of 12 bits, and lossless
        "jpegls": (80, 81),
        "jpeg2k": (90, 91, 201, 202, 203),  # in deep colour, and of high throughput
    }.items()
    for number in numbers
}
#: This and `is_available` are what pydicom asks of a plugin.
DECODER_DEPENDENCIES = dict.fromkeys(_CODECS, ("imagecodecs",))


def is_available(uid: str) -> bool:
    return uid in _CODECS


def decode(data: bytes, runner: "DecodeRunner") -> bytes:
    """Return the samples of a frame, in the colour space that they were stored in."""
    codec = _CODECS[runner.transfer_syntax]
    as_stored = dict(colorspace="RGB", outcolorspace="RGB")
    is_colour_jpeg = codec == "jpeg8" and runner.samples_per_pixel == 3
    samples = getattr(imagecodecs, f"{codec}_decode")(
        data, **as_stored if is_colour_jpeg else {}
    )
    if runner.samples_per_pixel > 1:
        runner.set_option("planar_configuration", int(samples.shape[-1] != 3))
    return samples.astype(f"<u{runner.bits_allocated // 8}").tobytes()


@cache
def register() -> None:
    from pydicom.pixels import get_decoder

    for uid in _CODECS:
        get_decoder(uid).add_plugin("sklr", (__name__, "decode"))
