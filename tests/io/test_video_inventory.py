"""What a video has besides its pixels: it is carried over, or its loss is named."""

from fractions import Fraction
from pathlib import Path

import av
import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklr.io._video import target

HDR10 = (
    "log-level=none:max-cll=900,300:master-display="
    "G(8500,39850)B(6550,2300)R(35400,14600)WP(15635,16450)L(10000000,50)"
)


@pytest.fixture(autouse=True)
def _quiet_av1(monkeypatch):
    monkeypatch.setenv("SVT_LOG", "1")


def grain(*shape):
    return np.random.default_rng(1).integers(90, 160, shape, dtype="u1")


def track_in(file, codec, layout="yuv420p", **options):
    track = file.add_stream(codec, 25, options)
    track.width, track.height, track.pix_fmt = 64, 64, layout
    return track


def encoded(track, count=5, first=0):
    found = []
    for time, pixels in enumerate(grain(count, 64, 64, 4), first):
        frame = av.VideoFrame.from_ndarray(pixels, "rgba")
        frame.pts, frame.time_base = time, Fraction(1, 25)
        found += track.encode(frame)
    return found + track.encode()


def clip(name, codec, layout="yuv420p", count=5, tags=None, **options):
    with av.open(name, "w") as file:
        track = track_in(file, codec, layout, **options)
        track.metadata.update(tags or {})
        file.mux(encoded(track, count))


def raw_clip(name, header, frame_bytes=64 * 64 * 3 // 2):
    frame = b"FRAME\n" + (grain(frame_bytes) % 4).tobytes()
    Path(name).write_bytes(
        f"YUV4MPEG2 W64 H64 F25:1 Ip {header}\n".encode() + frame * 3
    )


def frames(name):
    with av.open(name) as file:
        return list(file.decode(video=0))


def pixels(name):
    return np.array([frame.to_ndarray(format="rgb48le") for frame in frames(name)], int)


def test_hdr_levels_are_carried(denoise):
    clip("a.mp4", "libx265", "yuv420p10le", **{"x265-params": HDR10})
    assert denoise("a.mp4 -o b.mp4 --sigma 0") == ""
    (old, *_), (new, *_) = frames("a.mp4"), frames("b.mp4")
    for name in "CONTENT_LIGHT_LEVEL", "MASTERING_DISPLAY_METADATA":
        assert bytes(new.side_data.get(name)) == bytes(old.side_data.get(name))


def test_a_timecode_is_carried(denoise):
    clip("a.mov", "libx264", tags={"timecode": "10:20:30:04"})
    assert denoise("a.mov -o a.mov --overwrite --sigma 0") == ""
    with av.open("a.mov") as file:
        assert file.streams.video[0].metadata["timecode"] == "10:20:30:04"
        assert len(file.streams.data) == 1


def test_prores_4444_stays_so_with_its_alpha(denoise):
    clip("a.mov", "prores_ks", "yuva444p10le", profile="4")
    assert denoise("a.mov -o b.mov --sigma 0") == ""
    with av.open("b.mov") as file:
        assert file.streams.video[0].codec_context.codec_tag == "ap4h"
    old, new = (frames(n)[0].to_ndarray(format="rgba") for n in ("a.mov", "b.mov"))
    assert_allclose(new[..., 3], old[..., 3], atol=1)


def test_interlacing_is_carried(denoise):
    clip("a.mp4", "libx264", flags="+ildct")
    assert denoise("a.mp4 -o b.mp4 --sigma 0") == ""
    assert all(frame.interlaced_frame for frame in frames("b.mp4"))


@pytest.mark.parametrize("siting", ["C420mpeg2", "C420jpeg", "C420paldv"])
def test_the_siting_of_chroma_is_carried(denoise, siting):
    raw_clip("a.y4m", siting)
    assert denoise("a.y4m -o b.y4m --sigma 0") == ""
    assert siting.encode() in Path("b.y4m").read_bytes()[:80]


@pytest.mark.parametrize("suffix", ["mp4", "mov", "mkv", "webm", "avi", "y4m"])
def test_the_aspect_of_pixels_is_named_exactly_when_it_is_lost(denoise, suffix):
    raw_clip("a.y4m", "A4:3 C420mpeg2")
    said = denoise(f"a.y4m -o b.{suffix} --sigma 0")
    with av.open(f"b.{suffix}") as file:
        is_kept = file.streams.video[0].sample_aspect_ratio == Fraction(4, 3)
    assert is_kept != ("aspect" in said)
    assert is_kept or suffix not in ("mp4", "mov")


def test_a_loss_that_no_code_expects_is_found(denoise, monkeypatch):
    clip("a.mkv", "ffv1", tags={"lens": "50 mm"})
    before = Path("a.mkv").read_bytes()
    monkeypatch.setattr(target, "_like", lambda new, old: new)
    assert "the tag lens" in denoise("a.mkv -o b.mkv --sigma 0")
    assert "not replaced" in denoise("a.mkv -o a.mkv --overwrite --sigma 0", 1)
    assert Path("a.mkv").read_bytes() == before


def test_a_range_that_the_file_cannot_state_is_named(denoise):
    clip("a.avi", "mjpeg", "yuvj420p")
    assert "colour range" in denoise("a.avi -o b.avi --codec ffv1 --sigma 0")


def test_a_late_start_that_the_file_cannot_state_is_named(denoise):
    with av.open("a.mkv", "w") as file:
        video = track_in(file, "ffv1")
        sound = file.add_stream("pcm_s16le", 8000, layout="mono")
        silence = av.AudioFrame.from_ndarray(np.zeros((1, 8000), "i2"), "s16", "mono")
        silence.sample_rate, silence.pts = 8000, 0
        file.mux(sound.encode(silence) + encoded(video, first=15))
    said = denoise("a.mkv -o b.avi --sigma 0")
    assert "start" in said or frames("b.avi")[0].time == pytest.approx(0.6)


def test_covers_stay_covers(denoise):
    cover, attached = (
        imagecodecs.png_encode(grain(8, 8, 3)),
        av.stream.Disposition.attached_pic,
    )
    with av.open("a.mkv", "w") as file:
        video = track_in(file, "ffv1")
        file.add_attachment("cover.png", "image/png", cover)
        file.mux(encoded(video))
    with av.open("a.mp4", "w") as file:
        video, still = track_in(file, "libx264"), track_in(file, "png", "rgb24")
        still.disposition = attached.value
        packet = av.Packet(cover)
        packet.stream, packet.pts, packet.dts = still, 0, 0
        file.mux([packet, *encoded(video)])
    for name in "a.mkv", "a.mp4":
        assert denoise(f"{name} -o {name} --overwrite --sigma 0") == ""
        assert cover in Path(name).read_bytes()
        with av.open(name) as file:
            assert attached in file.streams.video[1].disposition


def test_chapters_are_carried(denoise):
    with av.open("a.mp4", "w") as file:
        video = track_in(file, "libx264")
        span = dict(id=0, start=0, end=5, time_base=Fraction(1, 25))
        file.set_chapters([span | {"metadata": {"title": "Opening"}}])
        file.mux(encoded(video))
    assert denoise("a.mp4 -o a.mp4 --overwrite --sigma 0") == ""
    with av.open("a.mp4") as file:
        assert file.chapters()[0]["metadata"]["title"] == "Opening"


def test_a_crf_of_zero_is_the_best(denoise):
    clip("a.mp4", "libx264", "yuv420p10le", qp="0")
    denoise("a.mp4 -o b.mp4 --crf 0 --sigma 0")
    assert_array_equal(pixels("b.mp4"), pixels("a.mp4"))
    errors = []
    for flag in "--crf 0", "":
        denoise(f"a.mp4 -o b.mp4 --overwrite --codec av1 --sigma 0 {flag}")
        errors.append((pixels("b.mp4") - pixels("a.mp4")).std())
    assert errors[0] < errors[1]


def test_a_codec_that_the_file_cannot_have_is_replaced_aloud(denoise):
    raw_clip("a.y4m", "C420p10", 64 * 64 * 3)
    denoise("a.y4m -o b.avi --sigma 0")
    assert len(frames("b.avi")) == 3
    clip("c.avi", "rawvideo", "bgra")
    assert "its codec is ffv1" in denoise("c.avi -o d.mp4 --sigma 0")


def test_frames_out_of_order_in_an_avi_get_even_times(denoise):
    clip("a.avi", "libx264", count=10, **{"x264-params": "bframes=2:b-adapt=0"})
    denoise("a.avi -o b.mp4 --sigma 0")
    assert_allclose([frame.time for frame in frames("b.mp4")], np.arange(10) / 25)


def test_a_palette_is_expanded(denoise):
    palette = np.column_stack([np.full(256, 255), *[np.arange(256)] * 3]).astype("u1")
    with av.open("a.avi", "w") as file:
        track = track_in(file, "png", "pal8")
        for indices in grain(3, 64, 64):
            frame = av.VideoFrame.from_ndarray((indices, palette), "pal8")
            file.mux(track.encode(frame))
        file.mux(track.encode())
    denoise("a.avi -o b.avi --sigma 0")
    assert_array_equal(frames("b.avi")[2].to_ndarray(format="rgb24")[..., 0], indices)


def test_a_clip_that_was_cut_from_an_open_group_of_pictures_is_whole(denoise):
    group = "keyint=8:min-keyint=8:open-gop=1:scenecut=0:bframes=3:b-adapt=0"
    clip("all.mkv", "libx264", count=24, **{"x264-params": group})
    with av.open("all.mkv") as whole, av.open("a.mkv", "w") as cut:
        track = cut.add_stream_from_template(whole.streams.video[0])
        packets = [packet for packet in whole.demux() if packet.size]
        second = [i for i, packet in enumerate(packets) if packet.is_keyframe][1]
        for packet in packets[second:]:
            packet.stream = track
            cut.mux(packet)
    denoise("a.mkv -o b.mkv --sigma 0")
    assert len(frames("b.mkv")) == len(frames("a.mkv")) == 16


def test_a_tag_that_is_only_spelt_anew_is_no_loss(denoise):
    with av.open("a.mkv", "w") as file:
        file.metadata.update(
            location="+60.17+024.94/", creation_time="2020-01-02 03:04:05"
        )
        file.mux(encoded(track_in(file, "libx264")))
    assert denoise("a.mkv -o b.mp4 --sigma 0") == ""
