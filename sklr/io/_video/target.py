"""Writing a video: the encoder, and the tracks and tags that are copied."""

import io
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from ..._support.warning import warn
from .containers import Container, import_av
from .encoders import encoder_of, options_for, pixel_format, quality_options
from .inventory import is_remade
from .source import (
    COLOUR_TAGS,
    Frame,
    decoder_of,
    is_cover,
    planar_format,
    plane_views,
    planes_of,
)

if TYPE_CHECKING:
    import av

#: What is written if the input's codec cannot be.
_FALLBACK_CODECS = {"webm": "vp9", "yuv4mpegpipe": "rawvideo"}
#: FFmpeg's AVCOL_RANGE_JPEG.
_FULL_RANGE = 2


def open_for_writing(
    stream: BinaryIO, kind: Container
) -> "av.container.OutputContainer":
    """Start a file of that kind."""
    options = {"movflags": "use_metadata_tags"}  # a phone's own tags
    # Y4M needs this for deep frames. AVI and MOV would then give raw frames a tag that
    # no player knows.
    if kind.muxer not in ("avi", "mov"):
        options["strict"] = "unofficial"
    return import_av().open(stream, "w", kind.muxer, container_options=options)


def _copy_of(frame: "av.VideoFrame") -> "av.VideoFrame":
    """Return a planar frame with the same pixels and colour tags."""
    new = import_av().VideoFrame(
        frame.width, frame.height, planar_format(frame.format).name
    )
    for view, plane in zip(plane_views(new), planes_of(frame), strict=True):
        view[:] = plane
    for name in COLOUR_TAGS:
        setattr(new, name, getattr(frame, name))
    return new


class Writer:
    """Gives an open file the tracks of another, with new frames for one of them."""

    def __init__(
        self,
        file: "av.container.OutputContainer",
        kind: Container,
        track: "av.VideoStream",
        first: "av.VideoFrame",
        early: Sequence["av.Packet"],
        codec: str | None,
        crf: float | None,
    ) -> None:
        """``early`` are the other tracks' packets that came before the first frame."""
        self._file, self._kind, self._track, self._first = file, kind, track, first
        self._rate = track.guessed_rate or track.average_rate or Fraction(25)
        self._time_base = (
            track.time_base
            if kind.timed or track.container.format.name == "avi"
            else 1 / self._rate
        )
        self._durations: dict[int, int] = {}
        self._last: int | None = None
        self._copies: dict[int, av.stream.Stream] = {}
        #: The types of the tracks that the file cannot take.
        self.refused: list[str] = []

        encoder = self._choose(codec, crf)
        covers = {p.stream.index: bytes(p) for p in early if is_cover(p.stream)}
        for other in track.container.streams:
            if other.index == track.index:
                self._video = self._add_video(file, encoder, crf)
            elif other.index in covers and kind.muxer == "matroska":
                name, mime = (
                    other.metadata.get("filename"),
                    f"image/{other.name}".replace("mjpeg", "jpeg"),
                )
                file.add_attachment(name or "cover", mime, covers[other.index])
            elif is_remade(other):
                continue
            elif kind.muxer != "yuv4mpegpipe" and self._can_copy(other):
                self._copies[other.index] = _add_copy(file, other)
            else:
                self.refused.append(f"a track of {other.type}")
        if covers:  # FFmpeg writes either the cover of an MP4, or tags of any name
            file.container_options.pop("movflags")
        file.metadata.update(track.container.metadata)
        # Without this, the sound would start on a whole millisecond.
        for sound in track.container.streams.audio[:1]:
            file.container_options["movie_timescale"] = str(sound.time_base.denominator)
        if chapters := track.container.chapters():
            file.set_chapters(chapters)
        file.start_encoding()
        for packet in early:
            self.copy(packet)

    def _can_copy(self, track: "av.stream.Stream") -> bool:
        """Try a track in a file in memory. Muxers refuse only once they start."""
        try:
            with open_for_writing(io.BytesIO(), self._kind) as trial:
                _add_copy(trial, track)
                trial.start_encoding()
        except (import_av().FFmpegError, ValueError):
            return False
        return True

    def _plays_back(self, codec: "av.Codec", crf: float | None) -> bool:
        """Write the first frame to a file in memory, and see that it comes back.

        Muxers also take frames that no player can read, and drop alpha in silence.
        """
        av, stream, planes = import_av(), io.BytesIO(), planes_of(self._first)
        frame = _copy_of(self._first)
        frame.time_base, frame.pts = self._time_base, 0
        try:
            with open_for_writing(stream, self._kind) as trial:
                video = self._add_video(trial, codec, crf)
                for packet in *video.encode(frame), *video.encode():
                    packet.dts = 0  # which x265 leaves undefined for a single frame
                    trial.mux(packet)
            stream.seek(0)
            with av.open(stream, "r", self._kind.demuxer) as trial:
                track = trial.streams.video[0]
                if track.codec_context is None:
                    return False
                decode = decoder_of(track).decode
                (back,) = (f for packet in trial.demux(track) for f in decode(packet))
        except (av.FFmpegError, ValueError):
            return False
        found = planes_of(back)
        if codec.name == "rawvideo":  # whose layout a reader can only guess from a tag
            return len(found) == len(planes) and all(map(np.array_equal, found, planes))
        return len(found) >= len(planes)

    def _choose(self, wanted: str | None, crf: float | None) -> "av.Codec":
        """Return the wanted encoder, or else the input's, or else the usual one."""
        old = self._track.codec_context.codec.canonical_name
        names = (
            [wanted]
            if wanted
            else [old, _FALLBACK_CODECS.get(self._kind.muxer, "h264"), "ffv1"]
        )
        for codec in filter(None, map(encoder_of, names)):
            quality_options(codec, crf if wanted else None)
            if self._plays_back(codec, crf):
                is_expected = codec.canonical_name == (
                    names[1] if old == "rawvideo" and not wanted else old
                )
                if not (wanted or is_expected or codec.name == "rawvideo"):
                    warn(f"This file cannot have {old}, so its codec is {codec.name}.")
                return codec
        frames = f"{self._first.width} x {self._first.height} {self._first.format.name}"
        raise ValueError(
            f"{wanted or old} cannot hold {frames} frames in this kind of file. Choose "
            "another --codec (in Python, codec), such as ffv1 in a .mkv."
        )

    def _add_video(
        self, file: "av.container.OutputContainer", codec: "av.Codec", crf: float | None
    ) -> "av.VideoStream":
        first, source = self._first, self._track.codec_context
        if (layout := pixel_format(codec, first.format)) is None:
            raise ValueError
        video = file.add_stream(
            codec.name, self._rate, options_for(codec, crf, self._track, first)
        )
        context = video.codec_context
        context.width = first.width
        context.height = first.height
        context.pix_fmt = layout
        video.time_base = context.time_base = self._time_base
        context.bit_rate, context.thread_type = 0, "AUTO"
        for name in COLOUR_TAGS:
            setattr(context, name, getattr(first, name))
        if layout.startswith("gray") and codec.lossy and not first.color_range:
            context.color_range = _FULL_RANGE  # or it is played as limited-range YUV
        context.field_order = source.field_order
        if shape := self._track.sample_aspect_ratio:
            context.sample_aspect_ratio = shape
        if (
            source.codec_tag == "hvc1"
            and codec.name == "libx265"
            and self._kind.demuxer == "mov"
        ):
            context.codec_tag = "hvc1"  # Apple's players take no other
        if (matrix := first.side_data.get("DISPLAYMATRIX")) is not None:
            video.set_display_matrix(np.frombuffer(bytes(matrix), "i4"))
        return _like(video, self._track)

    def copy(self, packet: "av.Packet") -> None:
        """Write a packet of another track as it is."""
        if packet.stream.index in self._copies:
            packet.stream = self._copies[packet.stream.index]
            self._file.mux(packet)

    def write(self, frame: Frame) -> None:
        """Encode a frame at the time of its original."""
        original, track = frame.original, self._track
        time, duration = self._time(original), original.duration or 0
        if track.duration and original.pts is not None:
            # An edit may end within a frame.
            left = (track.start_time or 0) + track.duration - original.pts
            duration = left if 0 < left < duration else duration
        self._durations[time] = round(duration * track.time_base / self._time_base)
        # The original is filled anew, as PyAV can set no field order or side data.
        new = original.reformat(format=planar_format(original.format))
        new.make_writable()
        for view, plane in zip(plane_views(new), frame.planes, strict=True):
            view[:] = plane
        new.time_base, new.pts, new.pict_type = self._time_base, time, 0
        self._mux(self._video.encode(new))

    def _time(self, original: "av.VideoFrame") -> int:
        """Return a frame's time in the new file. It is always after the last one's."""
        step = max(round(1 / (self._rate * self._time_base)), 1)
        following = 0 if self._last is None else self._last + step
        time = following
        if original.pts is not None and self._time_base == self._track.time_base:
            time = (
                original.pts
                if self._last is None
                else max(original.pts, self._last + 1)
            )
        self._last = time
        return time

    def _mux(self, packets: list["av.Packet"]) -> None:
        for packet in packets:
            packet.duration = self._durations.pop(packet.pts, 0) or packet.duration or 0
            self._file.mux(packet)

    def finish(self) -> None:
        """Write the frames that the encoder still holds."""
        self._mux(self._video.encode())


def _add_copy(
    file: "av.container.OutputContainer", track: "av.stream.Stream"
) -> "av.stream.Stream":
    return _like(file.add_stream_from_template(track, opaque=True), track)


def _like(new: "av.stream.Stream", old: "av.stream.Stream") -> "av.stream.Stream":
    new.metadata.update(old.metadata)
    new.disposition = old.disposition.value
    return new
