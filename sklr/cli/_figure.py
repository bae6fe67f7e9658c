"""Pictures side by side, each above an enlarged crop."""

from dataclasses import replace

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy.ndimage import gaussian_gradient_magnitude, uniform_filter

from ..io import Page
from ..io._convert import plain
from ..io._metadata import Storage
from ..io._page import storage_of, top_of

#: The width of a panel, in pixels.
_WIDTH = 400
#: The side of the crop that is shown enlarged.
_CROP = 100
#: The height of a caption.
_CAPTION = 30
#: The space between panels.
_GAP = 6


def _for_display(page: Page, pixels: np.ndarray, limits: np.ndarray) -> Image.Image:
    """Show ``pixels``, a version of the page's, in 8-bit RGB."""
    if page.pixels.dtype == np.uint8:
        limits = np.array([0, top_of(page)])
    shares = np.ma.filled(np.atleast_3d(pixels).astype(np.float32) - limits[0], 0)
    shares /= np.ptp(limits) or 1
    samples = np.rint(255 * shares.clip(0, 1)).astype(np.uint8)
    storage = Storage(zero_is_white=storage_of(page).zero_is_white)
    page = replace(page, pixels=samples, alpha=None, _storage=storage)
    shown = np.atleast_3d(plain(page, 8).pixels)
    if page.mode == "cmyk":
        shown = ((255 - shown[..., :3]) * (1 - shown[..., 3:] / 255)).astype(np.uint8)
    shown = shown[..., :3] if shown.shape[2] >= 3 else shown[..., 0]
    return Image.fromarray(shown).convert("RGB")


def _detailed_box(picture: Image.Image) -> tuple[int, int, int, int]:
    """Find a square with many edges, near the middle."""
    side, factor = min(_CROP, *picture.size), max(max(picture.size) // 512, 1)
    small = np.asarray(picture.convert("F").reduce(factor))
    edges = gaussian_gradient_magnitude(small, 2)
    centred = np.outer(*(np.hanning(n + 2)[1:-1] for n in edges.shape))
    score = uniform_filter(edges**0.5, max(side // factor, 1)) * centred**0.25
    y, x = np.array(np.unravel_index(score.argmax(), score.shape)) * factor - side // 2
    x = int(np.clip(x, 0, picture.width - side))
    y = int(np.clip(y, 0, picture.height - side))
    return x, y, x + side, y + side


def side_by_side(page: Page, versions: dict[str, np.ndarray]) -> np.ndarray:
    """Draw versions of a page, by caption. The last one chooses the crop."""
    some = next(iter(versions.values()))[::3, ::3].astype(float)
    limits = np.nanquantile(np.ma.filled(some, np.nan), [0.001, 0.999])
    pictures = [_for_display(page, pixels, limits) for pixels in versions.values()]
    box = _detailed_box(pictures[-1])
    aspect = pictures[0].height / pictures[0].width
    height = int(np.clip(_WIDTH * aspect, 1, 2 * _WIDTH))
    size = len(pictures) * (_WIDTH + _GAP) - _GAP, _CAPTION + height + _GAP + _WIDTH
    figure = Image.new("RGB", size, "white")
    draw, font = ImageDraw.Draw(figure), ImageFont.load_default(18)
    for i, (caption, picture) in enumerate(zip(versions, pictures, strict=True)):
        left = i * (_WIDTH + _GAP)
        draw.text((left + 4, 4), caption, "black", font)
        whole = picture.resize((_WIDTH, height), Image.Resampling.BILINEAR)
        figure.paste(whole, (left, _CAPTION))
        scale = [_WIDTH / picture.width, height / picture.height] * 2
        outline = np.multiply(box, scale) + [left, _CAPTION] * 2
        draw.rectangle(list(outline), outline="yellow")
        crop = picture.crop(box).resize((_WIDTH, _WIDTH), Image.Resampling.NEAREST)
        figure.paste(crop, (left, _CAPTION + height + _GAP))
    return np.asarray(figure)
