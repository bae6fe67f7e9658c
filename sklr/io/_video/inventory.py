"""All that FFmpeg shows of a video, for comparing a draft with its input."""

import io
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._verify import Inventory, Roughly
from .containers import import_av, opened, outer_parts
from .source import COLOUR_TAGS, frames_of, is_cover, main_track, planar_format

if TYPE_CHECKING:
    import av

#: Tags that say how a file was made, and not what it holds.
_MUXER_TAGS = re.compile(
    "encoder|software|(major|compatible)_brands?|minor_version|handler_name|vendor_id"
    "|duration|bps|number_of_.*|_statistics.*|alpha_mode",
    re.IGNORECASE,
)
#: Tags whose numbers a muxer writes in its own way.
_REFORMATTED_TAGS = re.compile("creation_time|location", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?")
#: Side data that is an encoder's own, or that a decoder has already applied.
_CODEC_SIDE_DATA = re.compile("SEI_UNREG|PANSCAN|GOP_TIME|FILM_GRAIN|DOVI_RPU|DISPLAYM")
#: Plainer names for some of the rest.
_SIDE_DATA = {"DOVI_METADATA": "Dolby Vision metadata", "A53_CC": "closed captions"}
#: The outermost parts of each kind of file that FFmpeg reads.
_READ = re.compile(
    rb"ftyp|moov|mdat|wide|free|skip|moof|mfra|s[it][dy][xp]|RIFF|[\x18\x1a]"
)
#: FFmpeg's value of each colour tag when a file has none.
_UNSPECIFIED = dict(color_range=0, color_primaries=2, color_trc=2, colorspace=2)
#: Matroska's two numbers for the place of chroma, and FFmpeg's name for them.
_SITINGS = {(1, 2): "left", (2, 2): "center", (1, 1): "topleft"}


def chroma_siting(track: "av.VideoStream") -> str | None:
    """Return where chroma lies. PyAV shows that only by writing a Matroska header."""
    av, stream = import_av(), io.BytesIO()
    with (
        suppress(av.FFmpegError, ValueError),
        av.open(stream, "w", "matroska", {"allow_raw_vfw": "1"}) as file,
    ):
        file.add_stream_from_template(track, opaque=True)
        file.start_encoding()
    found = re.search(rb"\x55\xb7\x81(.)\x55\xb8\x81(.)", stream.getvalue())
    return _SITINGS.get((found[1][0], found[2][0])) if found else None


def mastering_display(frame: "av.VideoFrame") -> list[float] | None:
    """Return x and y of red, green, blue and white, then the least and most light."""
    if (data := frame.side_data.get("MASTERING_DISPLAY_METADATA")) is None:
        return None
    numerators, denominators = np.frombuffer(bytes(data), "i4", 20).reshape(10, 2).T
    return (numerators / denominators.clip(1)).tolist()


def is_remade(track: "av.VideoStream") -> bool:
    """Tell a track that a muxer makes again, from the timecode or the chapters."""
    has_chapters = track.name == "bin_data" and bool(track.container.chapters())
    return track.type == "data" and ("timecode" in track.metadata or has_chapters)


def _tags(metadata: dict[str, str], owner: str = "") -> Inventory:
    return {
        f"the tag {name.lower()}{owner}": [float(n) for n in _NUMBER.findall(value)]
        if _REFORMATTED_TAGS.match(name)
        else value
        for name, value in metadata.items()
        if not _MUXER_TAGS.fullmatch(name) and value not in ("", "und")
    }


def _tags_of_track(track: "av.VideoStream") -> dict[str, str]:
    """Return the tags of a track that do not just repeat the file's."""
    shared = _tags(track.container.metadata).items()
    return {
        name: value
        for name, value in track.metadata.items()
        if not all(item in shared for item in _tags({name: value}).items())
    }


def _of_other_tracks(track: "av.VideoStream") -> Inventory:
    """Name tracks by their type and their number among such, which a copy keeps."""
    found: Inventory = {}
    counts = Counter[str]()
    for other in track.container.streams:
        if other.index != track.index and not is_remade(other):
            counts[kind := "cover" if is_cover(other) else other.type] += 1
            name = f"{kind} track {counts[kind]}"
            found |= {name: getattr(other, "name", None) or True}
            found |= _tags(_tags_of_track(other), f" of {name}")
    return found


def _of_first_frame(frame: "av.VideoFrame", track: "av.VideoStream") -> Inventory:
    kind = planar_format(frame.format)
    has_chroma = len(kind.components) > 2 and not kind.is_rgb
    matrix, siting = frame.side_data.get("DISPLAYMATRIX"), chroma_siting(track)
    turn = np.frombuffer(bytes(matrix), "i4") if matrix else np.diag([1, 1, 0]).ravel()
    colours = {
        name.replace("color", "the colour ").replace("_", ""): value
        for name in COLOUR_TAGS
        if (value := getattr(frame, name)) != _UNSPECIFIED[name] and not kind.is_rgb
    }
    if has_chroma:  # a player takes the limited range if it is told nothing
        colours["the colour range"] = frame.color_range or 1
    display = mastering_display(frame)
    return colours | {
        "the size of the frames": (frame.width, frame.height),
        "the depth": kind.components[0].bits,
        "alpha": any(part.is_alpha for part in kind.components) or None,
        "the size of chroma": (kind.chroma_width(4), kind.chroma_height(4))
        if has_chroma
        else None,
        "the siting of chroma": siting or "left"
        if has_chroma and kind.chroma_width(4) < 4
        else None,
        "the aspect of the pixels": Roughly(
            float(track.sample_aspect_ratio or 1), 0.005
        ),
        "the rotation": np.sign(turn[[0, 1, 3, 4]]).tolist(),
        "the interlacing": frame.interlaced_frame or None,
        "the mastering display": display and Roughly(display, 0.01),
    }


class Survey:
    """Builds a video's inventory, from its header and from each frame as it passes."""

    def __init__(self, track: "av.VideoStream", path: Path) -> None:
        file, self._track, self._times = track.container, track, list[float]()
        parts = outer_parts(path, file.format.name.partition(",")[0])
        chapters = [
            (c["metadata"].get("title"), round(c["start"] * c["time_base"], 2))
            for c in file.chapters()
        ]
        self._found: Inventory = {
            **_tags(file.metadata | track.metadata),
            **_of_other_tracks(track),
            **{f"the box {n.decode()}": True for n, _ in parts if not _READ.match(n)},
            "the data after the video": (parts and parts[-1][1] < path.stat().st_size)
            or None,
            "the chapters": chapters or None,
        }

    def see(self, frame: "av.VideoFrame") -> None:
        if not self._times:
            self._found |= _of_first_frame(frame, self._track)
        for kind in frame.side_data:
            if not _CODEC_SIDE_DATA.match(kind.name):
                name = _SIDE_DATA.get(kind.name, kind.name.lower().replace("_", " "))
                self._found[name] = True
        self._times.append(float((frame.pts or 0) * self._track.time_base))

    @property
    def frames(self) -> int:
        return len(self._times)

    def inventory(self) -> Inventory:
        times, sounds = np.array(self._times), self._track.container.streams.audio
        step = float(1 / (self._track.guessed_rate or 25))
        starts = [float((s.start_time or 0) * s.time_base) for s in sounds[:1]]
        return self._found | {
            "some frames": self.frames,
            "the uneven times of the frames": Roughly(times - times[0], step / 2),
            "the start of the sound": Roughly(times[0] - starts[0], 2 * step)
            if starts
            else None,
        }


def inventory_of_video(path: Path) -> Inventory:
    """Decode all of a file."""
    with opened(path) as file:
        survey = Survey(track := main_track(file, path, None), path)
        for frame in frames_of(track, path, lambda _: None):
            survey.see(frame.original)
        return survey.inventory()
