"""Reading a video: its frames as arrays of their own planes, and its other packets."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._request import Request
from .containers import import_av, reading

if TYPE_CHECKING:
    import av

COLOUR_TAGS = "color_range", "color_primaries", "color_trc", "colorspace"
#: WebM stores alpha beside the frames. FFmpeg's own decoders ignore it; these read it.
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}


class Frame(NamedTuple):
    """A frame's planes at their own sizes and depth, and PyAV's frame for the rest."""

    planes: list[np.ndarray]
    original: "av.VideoFrame"


def planar_format(given: "av.VideoFormat") -> "av.VideoFormat":
    """Return the pixel format that holds the same values, with a plane for each."""
    parts = given.components
    if given.is_bayer or re.search("f16|f32", given.name):
        raise ValueError(f"Video with the pixel format {given.name} is not supported.")
    if len({part.plane for part in parts}) == len(parts) and not (
        given.is_big_endian or given.has_palette or given.is_bit_stream
    ):
        return given
    bits, alpha = max(part.bits for part in parts), "a" * any(p.is_alpha for p in parts)
    depth = f"{bits}le" if bits > 8 else ""
    if given.is_rgb or given.has_palette:
        name = f"gbr{alpha}p{depth}"
    elif len(parts) == 1:
        name = f"gray{depth}"
    else:
        halved = given.chroma_width(4) < 4, given.chroma_height(4) < 4
        name = f"yuv{alpha}{(444, 422, 420)[sum(halved)]}p{depth}"
    return import_av().VideoFormat(name)


def plane_views(frame: "av.VideoFrame") -> list[np.ndarray]:
    """View the planes of a planar frame, without the slack after each row."""
    dtype = np.dtype("<u2" if frame.format.components[0].bits > 8 else "u1")
    return [
        np.frombuffer(plane, dtype).reshape(plane.height, -1)[:, : plane.width]
        for plane in frame.planes
    ]


def is_cover(track: "av.VideoStream") -> bool:
    return bool(track.disposition & import_av().stream.Disposition.attached_pic)


def main_track(
    file: "av.container.InputContainer", path: Path, max_pixels: float | None
) -> "av.VideoStream":
    """Return the first video track that is not a cover picture, ready to decode."""
    track = next((s for s in file.streams.video if not is_cover(s)), None)
    try:
        if track is None or track.codec_context is None:
            raise ValueError("it has no video that can be decoded")
        Request(max_pixels).check_size(
            track.codec_context.width * track.codec_context.height
        )
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {error}.") from None
    # Otherwise the decoders hide damage, and a header could understate the size.
    limit = (
        {"max_pixels": str(int(min(2 * max_pixels + 2**16, 2**31 - 1)))}
        if max_pixels
        else {}
    )
    track.codec_context.options = {"err_detect": "explode"} | limit
    return track


def decoder_of(track: "av.VideoStream") -> "av.VideoCodecContext":
    """Return a decoder that gives all the planes of a track."""
    usual, tags = track.codec_context, {k.lower(): v for k, v in track.metadata.items()}
    if tags.get("alpha_mode") != "1" or usual.name not in _ALPHA_DECODERS:
        return usual
    decoder = import_av().CodecContext.create(_ALPHA_DECODERS[usual.name], "r")
    decoder.options = dict(usual.options)
    for name in COLOUR_TAGS:  # which the container holds, and not the frames
        setattr(decoder, name, getattr(usual, name))
    return decoder


def planes_of(frame: "av.VideoFrame") -> list[np.ndarray]:
    """Return the planes of a frame of any pixel format."""
    return plane_views(frame.reformat(format=planar_format(frame.format)))


def frame_count(track: "av.VideoStream") -> int | None:
    """Return about how many frames there are, if the file says."""
    seconds = (track.container.duration or 0) / import_av().time_base
    return track.frames or round(seconds * (track.guessed_rate or 0)) or None


def _guesses_times(track: "av.VideoStream") -> bool:
    """AVI has only the order of decoding, from which FFmpeg guesses wrongly."""
    return track.container.format.name == "avi"


def frames_of(
    track: "av.VideoStream", path: Path, other: Callable[["av.Packet"], None]
) -> Iterator[Frame]:
    """Decode a track. ``other`` gets the packets of the others, as they come."""
    packets, layout, end = track.container.demux(), None, 0
    decoder, start, last = decoder_of(track), None, -1
    while True:
        with reading(path):
            if (packet := next(packets, None)) is None:
                break
            is_ours = packet.stream.index == track.index
            if is_ours and packet.pts is not None and not _guesses_times(track):
                start = packet.pts if start is None else start
                if packet.pts < start:  # it refers to frames that were cut off
                    continue
            decoded = decoder.decode(packet) if is_ours else None
        if packet.is_corrupt or any(frame.is_corrupt for frame in decoded or ()):
            raise ValueError(f"Cannot read {path}: it is damaged or cut off.")
        if decoded is None and packet.size:
            other(packet)
        end = max(end, (packet.pos or 0) + packet.size)
        for frame in decoded or ():
            current = frame.width, frame.height, frame.format.name
            if current != (layout := layout or current):
                raise ValueError(f"The size or kind of the frames changes in {path}.")
            if _guesses_times(track):
                late = frame.dts is not None and frame.dts - decoder.reorder_depth
                frame.pts = last = max(late, last + 1)
            yield Frame(planes_of(frame), frame)
    is_raw = track.container.format.name == "yuv4mpegpipe"  # which declares no size
    if layout is None or (is_raw and end < path.stat().st_size):
        raise ValueError(f"Cannot read {path}: it is cut off, or has no frames.")
