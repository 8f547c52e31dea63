"""The outline of a black-and-white picture, in pixels from its lower left corner."""

from __future__ import annotations

import io
import warnings

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps
from scipy import ndimage

from eulerfsi.reading import limits
from eulerfsi.reading.messages import Problem
from eulerfsi.shapes.readers.contours import negative_region
from eulerfsi.shapes.regions import Region, areas_of

Tones = NDArray[np.float32]  # from 0, the darkest in the picture, to 1

# In pixels.
_BLUR = 0.7  # takes the staircase off an outline, and leaves a line of one pixel
_SIMPLIFICATION = 0.1

_CLEAR_MAJORITY = 0.6


def read_mask(data: bytes, inside: str | None) -> Region:
    """`inside` is "black" or "white". By default the shape has the tone that the picture's border has less of."""
    tones, background = _tones(_load(data))
    _check_two_tones(tones)
    if inside is None:
        inside = "black" if (background or _border_tone(tones)) == "white" else "white"
    depth = np.flipud(0.5 - tones if inside == "white" else tones - 0.5)
    steps = sum(np.count_nonzero(np.diff(depth < 0, axis=axis)) for axis in (0, 1))
    if steps > limits.POINTS:
        raise Problem(
            f"has {steps:,} pixel edges between black and white and the limit is {limits.POINTS:,}; "
            "remove its speckle, or scale it down"
        )
    # The outermost pixels reach to the picture's sides.
    x, y = (np.concatenate([[0], np.arange(size) + 0.5, [size]]) for size in depth.shape[::-1])
    smooth = np.pad(ndimage.gaussian_filter(depth, _BLUR, mode="nearest"), 1, mode="edge")
    region = areas_of(negative_region(x, y, smooth).simplify(_SIMPLIFICATION))
    if region.is_empty:
        raise Problem(f"has only specks of {inside}; give a picture in which the shape is many pixels across")
    return region


def _load(data: bytes) -> Image.Image:
    too_large = Problem(f"has more than the limit of {limits.MASK_PIXELS:,} pixels; crop it, or scale it down")
    try:
        with warnings.catch_warnings(action="ignore"):
            picture = Image.open(io.BytesIO(data), formats=["PNG"])
        if picture.width * picture.height <= limits.MASK_PIXELS:
            picture.load()
            return ImageOps.exif_transpose(picture) or picture
    except Image.DecompressionBombError:
        pass
    except (OSError, ValueError, SyntaxError):
        raise Problem("is not a whole PNG picture; save it as PNG again") from None
    raise too_large


def _tones(picture: Image.Image) -> tuple[Tones, str | None]:
    """Also the tone of the background, if transparency shows which that is."""
    background = None
    if picture.mode.startswith("I"):  # 16 bits, which a conversion would clip
        grey = np.asarray(picture, np.float32)
    else:
        grey, opacity = (np.asarray(band, np.float32) for band in picture.convert("RGBA").convert("LA").split())
        if opacity.min() < 128 <= opacity.max():
            background = "black" if grey[opacity >= 128].min() >= 128 else "white"
            grey += (255 * (background == "white") - grey) * (1 - opacity / 255)
    if grey.min() == grey.max():
        raise Problem("has one tone all over; paint the shape black on white, or white on black")
    return (grey - grey.min()) / np.ptp(grey), background


def _check_two_tones(tones: Tones) -> None:
    """Grey may soften an edge. A patch of it is a third label, or a photograph."""
    stride = max(1, min(tones.shape) // 500)
    sample = tones[::stride, ::stride]
    flat = ndimage.maximum_filter(sample, 3) == ndimage.minimum_filter(sample, 3)
    patches = flat & (np.abs(sample - 0.5) < 0.45) | ndimage.minimum_filter(np.abs(sample - 0.5) < 0.3, 7)
    if np.count_nonzero(patches) > 2e-4 * sample.size:
        row, column = np.argwhere(patches)[0] * stride
        raise Problem(
            f"has a third tone, as at pixel ({column}, {row}) from the top left; threshold it to black and white"
        )


def _border_tone(tones: Tones) -> str:
    white = np.mean(np.concatenate([tones[0], tones[-1], tones[:, 0], tones[:, -1]]) > 0.5)
    if max(white, 1 - white) < _CLEAR_MAJORITY:
        raise Problem('has both tones along its border, so either may be the shape; set "black" or "white"', "inside")
    return "white" if white > 0.5 else "black"
