"""PNG masks of a ring, whose true outline is known."""

import io

import numpy as np
import pytest
import shapely
from outline_helpers import region
from PIL import Image

from eulerfsi import CaseError

X, Y = np.meshgrid(np.arange(120) + 0.5, 100 - np.arange(100) - 0.5)
DEPTH = 12 - np.abs(np.hypot(X - 50.3, Y - 60.2) - 22)
INSIDE = DEPTH > 0
RING = shapely.Point(5.03, 6.02).buffer(3.4, 64) - shapely.Point(5.03, 6.02).buffer(1, 64)


def png(pixels, mode=None):
    picture, stream = Image.fromarray(pixels), io.BytesIO()
    (picture.convert(mode) if mode else picture).save(stream, "PNG")
    return stream.getvalue()


def colours(inside, outside):
    return np.where(INSIDE[..., None], inside, outside).astype(np.uint8)


MASKS = {
    "one bit": png(INSIDE),
    "black on white": png(~INSIDE, "RGB"),
    "labels 0 and 1": png(INSIDE.astype(np.uint8)),
    "16 bits": png((300 + 5000 * INSIDE).astype(np.uint16)),
    "soft edges": png((255 * np.clip(0.5 + DEPTH / 2, 0, 1)).astype(np.uint8)),
    "palette": png(colours([255, 0, 0], [0, 0, 0]), "P"),
    "black on transparent": png(colours([0, 0, 0, 255], [0, 0, 0, 0])),
    "white on transparent": png(colours([255, 255, 255, 255], [255, 255, 255, 0])),
}


@pytest.mark.parametrize("kind", MASKS)
def test_the_outline_is_right_to_half_a_pixel_and_upright(load, kind):
    shape = region(load(MASKS[kind], "scan.png", scale=0.1))
    assert shape.area == pytest.approx(RING.area, rel=5e-3)
    assert shapely.hausdorff_distance(shape, RING) < 0.05
    assert shape.length == pytest.approx(RING.length, rel=0.015)  # a staircase is 27% longer


def test_inside_chooses_the_tone(load):
    assert region(load(MASKS["one bit"], "a.png", scale=0.05, inside="black")).area == pytest.approx(
        (120 - RING.area) / 4, rel=5e-3
    )
    half = png(X < 60)
    with pytest.raises(CaseError, match=r"shape\.inside: .*either may be the shape"):
        load(half, "a.png")
    assert region(load(half, "a.png", scale=0.1, inside="White")).bounds == pytest.approx((0, 0, 6, 10))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (png(INSIDE & False), "one tone"),
        (png((INSIDE * (1 + (X > 50))).astype(np.uint8)), "third tone"),
        (png((2 * X).astype(np.uint8)), "third tone"),
        (png(np.pad(np.indices((400, 400)).sum(axis=0) % 2 > 0, 2)), "limit is 100,000"),
        (png(np.pad([[True]], 5)), "only specks"),
        (png(np.zeros((3000, 4000), bool)), "limit of 10,000,000 pixels"),
        (MASKS["one bit"][:100], "not a whole PNG"),
        (b"0 0\n1 1\n", "not a whole PNG"),
    ],
    ids=range(8),
)
def test_refusals(load, data, message):
    with pytest.raises(CaseError, match=rf"a\.png: .*{message}"):
        load(data, "a.png")
