"""Camera raw files are refused by name, and never replaced."""

from pathlib import Path

import numpy as np
import pytest
import tifffile

from sklr.cli import main
from sklr.io import write_image

PREVIEW = np.random.default_rng(0).integers(0, 256, (24, 32, 3), np.uint8)


def with_sensor_below(path):
    with tifffile.TiffWriter(path) as file:
        file.write(PREVIEW, subifds=1, subfiletype=1, metadata=None)
        file.write(np.ones((48, 64), np.uint16), photometric="cfa", metadata=None)


def dng(path):
    tifffile.imwrite(path, PREVIEW, extratags=[(50706, "B", 4, (1, 4, 0, 0))])


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("a.tif", with_sensor_below),
        ("a.jpg", dng),
        ("a.NEF", lambda path: tifffile.imwrite(path, PREVIEW)),
        ("a", lambda path: path.write_bytes(b"II*\0\x10\0\0\0CR\x02\0" + bytes(99))),
        ("a.raf", lambda path: path.write_bytes(b"FUJIFILMCCD-RAW " + bytes(99))),
    ],
)
def test_raw_files_are_left_alone(name, make, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    make(Path(name))
    before = Path(name).read_bytes()
    assert main(["denoise", ".", "-o", ".", "--overwrite"]) == 1
    assert "camera raw" in capsys.readouterr().err
    with pytest.raises(ValueError, match="camera raw"):
        write_image(name, PREVIEW, format="TIFF", overwrite=True)
    assert Path(name).read_bytes() == before
