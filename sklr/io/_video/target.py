"""Writing a video: the encoder, and the tracks and tags that are copied."""

import io
import warnings
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np

from .containers import Container, import_av
from .source import (
    COLOUR_TAGS,
    Frame,
    decoder_of,
    planar_format,
    plane_views,
    planes_of,
)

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
#: What is written if the input's codec cannot be.
_USUAL = {"webm": "vp9", "yuv4mpegpipe": "rawvideo"}
#: FFmpeg's AVCOL_RANGE_JPEG.
_FULL_RANGE = 2
_TIMES = "the uneven times of the frames"
#: Side data of a frame that matters to viewers, and that PyAV cannot pass on.
_NOT_PASSED_ON = {
    "DOVI_METADATA": "Dolby Vision metadata",
    "DYNAMIC_HDR_PLUS": "HDR10+ metadata",
    "MASTERING_DISPLAY_METADATA": "the mastering display's metadata",
    "SPHERICAL": "the spherical projection",
    "STEREO3D": "the stereo layout",
}


def open_for_writing(stream: BinaryIO, kind: Container) -> Any:
    """Start a file of that kind."""
    options = {"movflags": "use_metadata_tags"}  # a phone's own tags
    # Y4M needs this for deep frames. AVI and MOV would then give raw frames a tag that
    # no player knows.
    if kind.muxer not in ("avi", "mov"):
        options["strict"] = "unofficial"
    return import_av().open(stream, "w", kind.muxer, container_options=options)


def _new_frame(frame: Frame) -> Any:
    """Return PyAV's frame for these planes, with the colour tags of their original."""
    original = frame.original
    new = import_av().VideoFrame(
        original.width, original.height, planar_format(original.format).name
    )
    for view, plane in zip(plane_views(new), frame.planes, strict=True):
        view[:] = plane
    for name in COLOUR_TAGS:
        setattr(new, name, getattr(original, name))
    return new


def _encoder(name: str) -> Any:
    av = import_av()
    try:
        codec = av.Codec(_ENCODERS.get(name, (name,))[0], "w")
    except ValueError:
        return None
    return codec if codec.type == "video" else None


def _options(codec: Any, crf: float | None) -> dict[str, str]:
    _, usual = _ENCODERS.get(codec.canonical_name, (None, None))
    if usual is None:
        if crf is not None and codec.lossless and not codec.lossy:
            raise ValueError(f"{codec.name} is lossless, and takes no crf.")
        step = str(max(round(_STEP if crf is None else crf), 1))
        return {"qmin": step, "qmax": step} if codec.lossy else {}
    options = {"crf": f"{usual if crf is None else crf:g}"}
    if codec.name == "libx265":
        return options | {"x265-params": "log-level=none" + ":lossless=1" * (crf == 0)}
    if codec.name.startswith("libvpx"):  # its crf holds only with no limit on the rate
        return (
            options
            | {"b": "0" if "vp9" in codec.name else "1G"}
            | ({"lossless": "1"} if crf == 0 else {})
        )
    return options


def _pixel_format(codec: Any, given: Any) -> str | None:
    """Return a format of the encoder that holds the frames as they are."""
    planar = planar_format(given).name
    names = [own.name for own in codec.video_formats or [given]]
    same = [
        given.name,
        planar,
        planar.replace("yuvj", "yuv"),
        planar.replace("yuv", "yuvj"),
    ]
    same += (
        ["bgr0", "rgb24"] if planar == "gbrp" else ["bgra"] if planar == "gbrap" else []
    )
    return next((name for name in same if name in names), None)


class Writer:
    """Gives an open file the tracks of another, with new frames for one of them."""

    def __init__(
        self,
        file: Any,
        kind: Container,
        track: Any,
        first: Any,
        codec: str | None,
        crf: float | None,
    ) -> None:
        self._file, self._kind, self._track, self._first = file, kind, track, first
        self._rate = track.guessed_rate or track.average_rate or Fraction(25)
        self._time_base = (
            track.time_base
            if kind.timed or track.container.format.name == "avi"
            else 1 / self._rate
        )
        self._durations: dict[int, int] = {}
        self._last: int | None = None
        self._copies: dict[int, Any] = {}
        #: What the new file lacks, and whether that includes a whole track.
        present = {kind.name for kind in first.side_data}
        self.lost = [text for name, text in _NOT_PASSED_ON.items() if name in present]
        self.lacks_tracks = False

        encoder = self._choose(codec, crf)
        for own in track.container.streams:
            if own.index == track.index:
                self._video = self._add_video(file, encoder, crf)
            elif kind.muxer != "yuv4mpegpipe" and self._can_copy(own):
                self._copies[own.index] = _add_copy(file, own)
            else:
                self.lost.append(f"track {own.index} ({own.type})")
                self.lacks_tracks = True
        file.metadata.update(track.container.metadata)
        for sound in track.container.streams.audio[
            :1
        ]:  # or it would start on a whole millisecond
            file.container_options["movie_timescale"] = str(sound.time_base.denominator)
        if chapters := track.container.chapters():
            file.set_chapters(chapters)
        file.start_encoding()

    def _can_copy(self, track: Any) -> bool:
        """Try a track in a file in memory. Muxers refuse only once they start."""
        try:
            with open_for_writing(io.BytesIO(), self._kind) as trial:
                _add_copy(trial, track)
                trial.start_encoding()
        except (import_av().FFmpegError, ValueError):
            return False
        return True

    def _plays_back(self, codec: Any, crf: float | None) -> bool:
        """Write the first frame to a file in memory, and see that it comes back.

        Muxers also take frames that no player can read, and drop alpha in silence.
        """
        av, stream, planes = import_av(), io.BytesIO(), planes_of(self._first)
        frame = _new_frame(Frame(planes, self._first))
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

    def _choose(self, wanted: str | None, crf: float | None) -> Any:
        """Return the wanted encoder, or else the input's, or else the usual one."""
        own = self._track.codec_context.codec.canonical_name
        names = (
            [wanted] if wanted else [own, _USUAL.get(self._kind.muxer, "h264"), "ffv1"]
        )
        for codec in filter(None, map(_encoder, names)):
            _options(codec, crf if wanted else None)
            if self._plays_back(codec, crf):
                has_choice = not wanted and self._kind.muxer != "yuv4mpegpipe"
                if has_choice and codec.canonical_name != own != "rawvideo":
                    warnings.warn(
                        f"This file cannot have {own}, so it has {codec.name}.",
                        stacklevel=2,
                    )
                return codec
        frames = f"{self._first.width} x {self._first.height} {self._first.format.name}"
        raise ValueError(
            f"{wanted or own} cannot hold {frames} frames in this kind of file. Choose "
            "another --codec (in Python, codec), such as ffv1 in a .mkv."
        )

    def _add_video(self, file: Any, codec: Any, crf: float | None) -> Any:
        first, source = self._first, self._track.codec_context
        if (pixel_format := _pixel_format(codec, first.format)) is None:
            raise ValueError
        video = file.add_stream(codec.name, self._rate, _options(codec, crf))
        context = video.codec_context
        context.width = first.width
        context.height = first.height
        context.pix_fmt = pixel_format
        video.time_base = context.time_base = self._time_base
        context.bit_rate, context.thread_type = 0, "AUTO"
        for name in COLOUR_TAGS:
            setattr(context, name, getattr(first, name))
        if pixel_format.startswith("gray") and codec.lossy and not first.color_range:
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
            if not self._kind.timed and first.rotation and file is self._file:
                self.lost.append("the rotation")
        return _like(video, self._track)

    def copy(self, packet: Any) -> None:
        """Write a packet of another track as it is."""
        if packet.stream.index in self._copies:
            packet.stream = self._copies[packet.stream.index]
            self._file.mux(packet)

    def write(self, frame: Frame) -> None:
        """Encode a frame at the time of its original."""
        new, original = _new_frame(frame), frame.original
        new.time_base, new.pts = self._time_base, self._time(original)
        track, duration = self._track, original.duration or 0
        if track.duration and original.pts is not None:
            # An edit may end within a frame.
            left = (track.start_time or 0) + track.duration - original.pts
            duration = left if 0 < left < duration else duration
        self._durations[new.pts] = round(duration * track.time_base / self._time_base)
        self._mux(self._video.encode(new))

    def _time(self, original: Any) -> int:
        """Return a frame's time in the new file. It is always after the last one's."""
        step = max(round(1 / (self._rate * self._time_base)), 1)
        following = 0 if self._last is None else self._last + step
        if original.pts is None:
            time = following
        elif self._time_base == self._track.time_base:
            time = (
                original.pts
                if self._last is None
                else max(original.pts, self._last + 1)
            )
        else:
            time = following
            own = (original.pts - (self._first.pts or 0)) * self._track.time_base
            if abs(own / self._time_base - time) > 1 / 2 and _TIMES not in self.lost:
                self.lost.append(_TIMES)
        self._last = time
        return time

    def _mux(self, packets: list[Any]) -> None:
        for packet in packets:
            packet.duration = self._durations.pop(packet.pts, 0) or packet.duration or 0
            self._file.mux(packet)

    def finish(self) -> None:
        """Write the frames that the encoder still holds."""
        self._mux(self._video.encode())


def _add_copy(file: Any, track: Any) -> Any:
    return _like(file.add_stream_from_template(track, opaque=True), track)


def _like(new: Any, old: Any) -> Any:
    new.metadata.update(old.metadata)
    new.disposition = old.disposition.value
    return new
