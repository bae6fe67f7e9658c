"""``sklr demo``."""

from argparse import Namespace

from skimage.data import astronaut

from .._support.atomic import check_free
from ..io import Page, write_image
from ..lowrank import FastDtNFM
from ..metrics import psnr
from ..model_selection._running import timed
from ..noise import add_noise, estimate_noise
from ._figure import side_by_side


def run(args: Namespace) -> int:
    # The demo may replace its own default figure, so that it can be run again.
    path, overwrite = args.output or "sklr-demo.png", args.overwrite or not args.output
    check_free(path, overwrite)
    clean = astronaut()
    noisy = add_noise(clean, 25, random_state=0)
    print(f"Added noise of 25 to a 512 x 512 picture. Found: {estimate_noise(noisy)}")
    result, seconds = timed(FastDtNFM().transform, noisy, warm_up=True)
    before, after = psnr(clean, noisy), psnr(clean, result.clip(0, 255))
    print(f"PSNR {before:.2f} dB -> {after:.2f} dB with FastDtNFM() in {seconds:.2f} s")
    captions = f"noisy, {before:.1f} dB", f"FastDtNFM(), {after:.1f} dB"
    versions = dict(zip(captions, (noisy, result), strict=True))
    write_image(path, side_by_side(Page(clean, "rgb"), versions), overwrite=overwrite)
    print(f"Wrote {path}")
    return 0
