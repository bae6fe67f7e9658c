"""FFmpeg's encoders: their settings of quality, and what they must be told to keep."""

import struct
from typing import TYPE_CHECKING

from .containers import import_av
from .inventory import chroma_siting, mastering_display
from .source import planar_format

if TYPE_CHECKING:
    import av

#: Encoders by their codec's name, with the setting of quality that hides their loss.
_ENCODERS = {
    "h264": ("libx264", 16),
    "hevc": ("libx265", 18),
    "vp8": ("libvpx", 8),
    "vp9": ("libvpx-vp9", 18),
    "av1": ("libsvtav1", 18),
    "prores": ("prores_ks", None),
}
#: The step of the older codecs, such as MJPEG and MPEG-4, which have no such setting.
_STEP = 2
#: The profiles of ProRes, by their tag, in the order of their numbers.
_PRORES = "apco", "apcs", "apcn", "apch", "ap4h", "ap4x"


def encoder_of(name: str) -> "av.Codec":
    try:
        codec = import_av().Codec(_ENCODERS.get(name, (name,))[0], "w")
    except ValueError:
        return None
    return codec if codec.type == "video" else None


def quality_options(codec: "av.Codec", crf: float | None) -> dict[str, str]:
    _, usual = _ENCODERS.get(codec.canonical_name, (None, None))
    if usual is None:
        if crf is not None and codec.lossless and not codec.lossy:
            raise ValueError(f"{codec.name} is lossless, and takes no crf.")
        step = str(max(round(_STEP if crf is None else crf), 1))
        return {"qmin": step, "qmax": step} if codec.lossy else {}
    options = {"crf": f"{usual if crf is None else crf:g}"}
    if codec.name.startswith("libvpx"):  # its crf holds only with no limit on the rate
        options["b"] = "0" if "vp9" in codec.name else "1G"
    at_zero = {
        "h264": {"qp": "0"},  # at 10 bits, a crf of 0 is not lossless
        "hevc": options | {"x265-params": "lossless=1"},
        "av1": {"crf": "1"},  # it takes 0 as none given
    }
    return (
        at_zero.get(codec.canonical_name, options | {"lossless": "1"})
        if crf == 0
        else options
    )


def _hdr_parameters(codec: "av.Codec", first: "av.VideoFrame") -> list[str]:
    """Return HDR10's levels as x264, x265 or SVT-AV1 takes them."""
    display_name, light_name = {
        "libx264": ("mastering-display", "cll"),
        "libx265": ("master-display", "max-cll"),
    }.get(codec.name, ("mastering-display", "content-light"))
    found = []
    if display := mastering_display(first):
        # The first two count in steps of 0.00002, and of 0.0001 for light.
        scaled = [
            round(v * (50_000 if i < 8 else 10_000)) for i, v in enumerate(display)
        ]
        form = "G({2},{3})B({4},{5})R({0},{1})WP({6},{7})L({9},{8})"
        numbers = scaled if codec.name in ("libx264", "libx265") else display
        found.append(f"{display_name}={form.format(*numbers)}")
    if light := first.side_data.get("CONTENT_LIGHT_LEVEL"):
        found.append("{}={},{}".format(light_name, *struct.unpack("II", bytes(light))))
    return found


def options_for(
    codec: "av.Codec",
    crf: float | None,
    track: "av.VideoStream",
    first: "av.VideoFrame",
) -> dict[str, str]:
    """Return the options that give this quality, and keep what the first frame has."""
    options = quality_options(codec, crf)
    if codec.name in ("libx264", "libx265", "libsvtav1"):
        name = f"{codec.name.removeprefix('lib')}-params"
        quiet = ["log-level=none"] * (codec.name == "libx265")
        parameters = [*quiet, options.get(name), *_hdr_parameters(codec, first)]
        options[name] = ":".join(filter(None, parameters))
    if codec.name == "prores_ks" and track.codec_context.codec_tag in _PRORES:
        options["profile"] = str(_PRORES.index(track.codec_context.codec_tag))
    if first.interlaced_frame:
        options["flags"] = "+ildct+ilme" if codec.name.startswith("mpeg") else "+ildct"
    if siting := chroma_siting(track):
        options["chroma_sample_location"] = siting
    return options


def pixel_format(codec: "av.Codec", given: "av.VideoFormat") -> str | None:
    """Return a format of the encoder that holds the frames as they are."""
    planar = planar_format(given).name
    same = [] if given.has_palette else [given.name]
    same += planar, planar.replace("yuvj", "yuv"), planar.replace("yuv", "yuvj")
    same += {"gbrp": ["bgr0", "rgb24"], "gbrap": ["bgra"]}.get(planar, [])
    if codec.name == "prores_ks":  # 4444 is decoded to 12 bits, and encoded from 10
        same.append(planar.replace("444p12", "444p10"))
    names = [f.name for f in codec.video_formats or ()] or same[:1]
    return next((name for name in same if name in names), None)
