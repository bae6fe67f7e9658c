"""Video files. The clips are made here, and are tiny."""

import errno
import os
import weakref
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import rms, sample

from sklr import FastDtNFM
from sklr.cli import main
from sklr.io import denoise_video, read_image
from sklr.io._video import denoising, runs, target
from sklr.io._video.source import planar_format, plane_views

MIN_LOG_SPREAD = [0, 40, 70, 130, 160, 200, 260, 300]


def scene(count, name="astronaut"):
    return np.array([sample(name)[90:138, 150 + i : 214 + i] for i in range(count)])


def spoilt(clean, sigma=10):
    return np.random.default_rng(0).normal(clean, sigma).clip(0, 255).astype("u1")


def make(name, frames=None, codec="ffv1", kind="yuv420p", times=None, sound=None):
    frames = spoilt(scene(8)) if frames is None else frames
    with av.open(name, "w", container_options={"strict": "unofficial"}) as file:
        options = {"crf": "5"} if "x26" in codec else {}
        video = file.add_stream(codec, 25, options | {"x265-params": "log-level=none"})
        video.height, video.width, video.pix_fmt = *frames.shape[1:3], kind
        base = video.codec_context.time_base = Fraction(1, 1000 if times else 25)
        if sound:
            video.set_display_rotation(90)
            video.codec_context.color_trc, video.codec_context.color_primaries = 18, 9
            audio = file.add_stream(sound, 8000, layout="mono")
            audio.metadata["language"], file.metadata["title"] = "fin", "A title"
            tone = av.AudioFrame.from_ndarray(
                np.sin(np.arange(2400, dtype="f4"))[None], "fltp", "mono"
            )
            tone.sample_rate, tone.pts = 8000, 0
            file.mux([*audio.encode(tone), *audio.encode()])
        for i, pixels in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(
                pixels, "rgb24" if pixels.ndim > 2 else "gray"
            )
            frame.time_base, frame.pts = base, times[i] if times else i
            file.mux(video.encode(frame))
        file.mux(video.encode())


def decoded(name):
    with av.open(name) as file:
        return list(file.decode(video=0))


def planes(name, index=0):
    frames = (own.reformat(format=planar_format(own.format)) for own in decoded(name))
    return np.array([plane_views(frame)[index] for frame in frames])


def described(name):
    with av.open(name) as file:
        sound = [(p.pts * p.time_base, bytes(p)) for p in file.demux(audio=0) if p.size]
        tags = file.metadata["title"], file.streams.audio[0].language
        codec = file.streams.video[0].codec_context.name
    frames = [
        (
            f.time,
            f.rotation,
            f.format.name,
            f.color_trc,
            f.color_primaries,
            f.color_range,
        )
        for f in decoded(name)
    ]
    return sound, tags, codec, frames


@pytest.mark.parametrize(
    ("name", "codec", "kind"),
    [
        ("a.mp4", "libx264", "yuv420p"),
        ("a.mov", "libx265", "yuv420p10le"),
        ("a.mkv", "ffv1", "yuv422p"),
    ],
)
def test_all_but_the_noise_is_kept(denoise, name, codec, kind):
    make(name, codec=codec, kind=kind, times=MIN_LOG_SPREAD, sound="aac")
    make("clean.mkv", scene(8).astype("u1"), kind=kind)
    assert denoise(f"{name} -o b{name}") == ""
    assert described(f"b{name}") == described(name)
    assert described(name)[3][3][:2] == (pytest.approx(0.13, abs=0.13), 90)
    for index in range(3):
        before, after = (
            rms(planes(own, index), planes("clean.mkv", index))
            for own in (name, f"b{name}")
        )
        assert after < 0.85 * before


@pytest.mark.parametrize(
    ("name", "codec", "kind", "flags"),
    [
        ("a.mkv", "ffv1", "yuva444p16le", ""),
        ("a.mkv", "ffv1", "bgr0", ""),
        ("a.mkv", "ffv1", "gray", ""),
        ("a.y4m", "rawvideo", "yuv420p10le", ""),
        ("a.mov", "png", "rgb24", ""),
        ("a.avi", "rawvideo", "yuyv422", ""),
        ("a.mp4", "libx264", "yuv420p", "--crf 0"),
        ("a.mp4", "libx265", "yuv420p10le", "--crf 0"),
    ],
)
def test_lossless_codecs_change_nothing_at_sigma_zero(
    denoise, name, codec, kind, flags
):
    make(name, codec=codec, kind=kind)
    assert denoise(f"{name} -o b{name} --sigma 0 {flags}") == ""
    assert denoise(f"{name} -o c.mkv --sigma 0 --codec ffv1") == ""
    for index in range(1 if kind == "gray" else 3):
        for result in f"b{name}", "c.mkv":
            assert_array_equal(planes(result, index), planes(name, index))


def test_what_a_file_cannot_hold_is_named(denoise):
    make("a.mp4", codec="libx264", times=MIN_LOG_SPREAD, sound="aac")
    said = denoise("a.mp4 -o b.y4m --sigma 0")
    assert all(word in said for word in ("audio", "rotation", "uneven times"))
    assert_array_equal(planes("b.y4m"), planes("a.mp4"))
    assert "--codec" in denoise("a.mp4 -o c.mp4 --codec nonsense", 1)
    assert "not for video" in denoise("a.mp4 -o c.mp4 --dtype float32", 1)
    assert "Cannot write a video" in denoise("a.mp4 -o c.png", 1)
    with pytest.raises(ValueError, match="denoise_video"):
        read_image("a.mp4")


def test_runs_leave_no_step_and_memory_does_not_grow(denoise, monkeypatch):
    clean = scene(70)[..., 1]
    make("a.mkv", spoilt(clean, 15), kind="gray")
    monkeypatch.setattr(runs, "_LENGTHS", (20, 20))
    seen, held, stacked = [], [], denoising.stacked

    def counting(run, planes):
        seen.extend(weakref.ref(own.planes[0]) for own in run.frames[run.shared :])
        held.append(sum(own() is not None for own in seen))
        return stacked(run, planes)

    monkeypatch.setattr(denoising, "stacked", counting)
    assert denoise_video("a.mkv", "b.mkv", FastDtNFM(effort="fast")) == 70
    assert len(held) > 4 and max(held) <= 41
    errors = np.std(planes("b.mkv") - clean, axis=(1, 2))[3:-3]
    assert errors.max() < 6 and np.abs(np.diff(errors)).max() < 0.15 * errors.mean()


def test_each_shot_has_its_own_noise(denoise, capsys):
    quiet, loud = scene(8)[..., 1], scene(8, "coffee")[..., 1]
    make("a.mkv", np.concatenate([spoilt(quiet, 3), spoilt(loud, 20)]), kind="gray")
    assert main(["estimate", "a.mkv"]) == 0
    first, second = capsys.readouterr().out.splitlines()
    assert "from frame 1, Y" in first and "from frame 9, Y" in second
    denoise("a.mkv -o b.mkv")
    assert rms(planes("b.mkv")[:8], quiet) < 3 and rms(planes("b.mkv")[8:], loud) < 8


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("a.mp4", "libx264"),
        ("a.mkv", "ffv1"),
        ("a.avi", "mpeg4"),
        ("a.y4m", "rawvideo"),
    ],
)
def test_bad_files_get_one_line(denoise, name, codec):
    make(name, codec=codec)
    assert "over the limit" in denoise(f"{name} -o b{name} --max-pixels 3000", 1)
    denoise(f"{name} -o b{name} --max-pixels 3100 --sigma 0")
    Path(f"b{name}").unlink()
    os.truncate(name, Path(name).stat().st_size * 4 // 5)
    (line,) = denoise(f"{name} -o b{name}", 1).splitlines()
    assert "cut off" in line and [own.name for own in Path().iterdir()] == [name]


def test_playlists_and_addresses_are_not_followed(denoise):
    make("a.mp4", codec="libx264")
    Path("list.mp4").write_text("ffconcat version 1.0\nfile a.mp4\n")
    assert "Cannot read" in denoise("list.mp4 -o b.mp4", 1)
    for name in "list.mp4", "file:a.mp4", "concat:a.mp4":
        with pytest.raises((ValueError, FileNotFoundError)):
            denoise_video(name, "b.mp4")


@pytest.mark.parametrize(
    "error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space")], ids=repr
)
def test_a_failed_run_leaves_nothing(denoise, monkeypatch, error):
    def fail(writer):
        raise error

    make("a.mp4", codec="libx264")
    monkeypatch.setattr(target.Writer, "finish", fail)
    denoise("a.mp4 -o b.mp4 --sigma 0", 1 if isinstance(error, OSError) else 130)
    assert [own.name for own in Path().iterdir()] == ["a.mp4"]


@pytest.mark.parametrize("name", ["a.avi", "a.mov", "a.mkv"])
@pytest.mark.parametrize("kind", ["bgr24", "rgb24", "gray", "yuv420p10le"])
def test_uncompressed_video_can_be_played_afterwards(denoise, name, kind):
    make("raw.mkv", scene(8).astype("u1"), "rawvideo", kind)
    denoise(f"raw.mkv -o {name} --sigma 0")
    denoise(f"{name} -o {name} --overwrite --sigma 0")
    before, after = (
        [frame.to_ndarray(format="rgb24") for frame in decoded(path)]
        for path in ("raw.mkv", name)
    )
    # What a container cannot hold raw becomes H.264.
    assert rms(after, np.array(before)) < 5


@pytest.mark.parametrize("codec", ["libvpx", "libvpx-vp9"])
@pytest.mark.parametrize("name", ["a.webm", "b.mkv", "b.mp4"])
def test_the_alpha_of_a_webm_is_kept(denoise, codec, name):
    alpha = np.tile(np.linspace(0, 255, 64).astype("u1"), (48, 1))
    with av.open("a.webm", "w") as file:
        video = file.add_stream(codec, 25, {"auto-alt-ref": "0"})
        video.width, video.height, video.pix_fmt = 64, 48, "yuva420p"
        for pixels in spoilt(scene(4)):
            frame = av.VideoFrame.from_ndarray(np.dstack([pixels, alpha]), "rgba")
            file.mux(video.encode(frame))
        file.mux(video.encode())
    denoise(f"a.webm -o {name} --overwrite --sigma 5 --effort draft")
    with av.open(name) as file:
        track = file.streams.video[0]
        readers = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
        decoder = track.codec_context
        if decoder.name in readers:
            decoder = av.CodecContext.create(readers[decoder.name], "r")
        (frame,) = decoder.decode(next(file.demux(track)))
    assert rms(frame.to_ndarray(format="rgba")[..., 3], alpha) < 3
